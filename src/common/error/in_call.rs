//! What only a call does with an error.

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

    /// The same failure in a call of which something may have left.
    pub(crate) fn into_unknown(self) -> Self {
        match self.outcome() {
            Outcome::Unknown => self,
            _ if self.is_timeout() => Self::Timeout { source: Cause::new(self) },
            _ => Self::Transport { source: Cause::new(self) },
        }
    }

    /// Keeps a fault of a lookup's answer from being laid at the callback's door.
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
