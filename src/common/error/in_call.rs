//! How a call reclassifies its errors.

use super::{Cause, Error, Failure, Outcome};
use crate::HttpMessage;

impl Error {
    /// With the `response` that it rejects, if it is about a signature.
    pub(crate) fn with_response(mut self, response: impl FnOnce() -> HttpMessage) -> Self {
        if let Self::SignatureMismatch { untrusted, .. }
        | Self::SignatureMissing { untrusted, .. } = &mut self
        {
            *untrusted = Some(Box::new(response()));
        }
        self
    }

    /// A failure of the HTTP client.
    pub(crate) fn of_http(never_connected: bool, timed_out: bool, source: Cause) -> Self {
        if never_connected {
            Self::Connect { timed_out, source }
        } else if timed_out {
            Self::Timeout { source }
        } else {
            Self::Transport { source }
        }
    }

    /// The same failure, in a call that is known to have sent nothing.
    pub(crate) fn into_not_sent(self) -> Self {
        let timed_out = self.is_timeout();
        match self {
            Self::Timeout { source } | Self::Transport { source } => {
                if source.downcast_ref().is_some_and(reqwest::Error::is_connect) {
                    Self::Connect { timed_out, source }
                } else {
                    Self::Stopped { source }
                }
            }
            other => Self::Stopped { source: Cause::new(other) },
        }
    }

    /// The same failure, in a call that may have reached the provider.
    pub(crate) fn into_unknown(self) -> Self {
        match self.outcome() {
            Outcome::Unknown => self,
            _ if self.is_timeout() => Self::Timeout { source: Cause::new(self) },
            _ => Self::Transport { source: Cause::new(self) },
        }
    }

    /// Keeps a bad response to a lookup from being reported as a bad webhook, which gets a 4xx.
    pub(crate) fn in_lookup(self) -> Self {
        match self {
            Self::Malformed(_) | Self::TooLarge { .. } => {
                Self::Unconfirmed { source: Cause::new(self) }
            }
            other => other,
        }
    }
}

impl Failure {
    /// Whether the message has any of these lower-case `phrases`, for providers that give no code.
    pub(crate) fn says(&self, phrases: &[&str]) -> bool {
        let message = self.message().unwrap_or_default().to_ascii_lowercase();
        phrases.iter().any(|phrase| message.contains(phrase))
    }
}
