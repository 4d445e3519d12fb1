//! Takes an [`Error`] through other middleware and out again.

use reqwest_middleware::Error as Carried;
use reqwest_retry::RetryError;
use url::Url;

use crate::{Cause, Error, Outcome};

/// Wraps `error` so that it is a link of the source chain, since `RetryError` hides the head.
pub(super) fn carry(error: Error) -> Carried {
    let text = error.to_string();
    match Carried::middleware(error) {
        Carried::Middleware(head) => Carried::Middleware(head.context(text)),
        other => other,
    }
}

/// A Payment Assist query holds all that a capture needs, so no error may quote one.
pub(super) fn scrub(url: &mut Url) {
    url.set_query(None);
    url.set_fragment(None);
}

impl From<reqwest::Error> for Error {
    fn from(mut error: reqwest::Error) -> Self {
        error.url_mut().map(scrub);
        if error.is_builder() {
            let cause = std::error::Error::source(&error);
            Self::setting("request", cause.map_or_else(|| error.to_string(), |c| c.to_string()))
        } else if error.is_connect() {
            Self::Connect { timed_out: error.is_timeout(), source: Cause::new(error) }
        } else if error.is_timeout() {
            Self::Timeout { source: Cause::new(error) }
        } else {
            Self::Transport { source: Cause::new(error) }
        }
    }
}

/// Recovers the typed error, from behind reqwest-retry too.
///
/// reqwest-retry reports only its last attempt. An earlier one may have arrived, so an error that
/// follows a retry never has the outcome [`Outcome::NotSent`].
impl From<Carried> for Error {
    fn from(error: Carried) -> Self {
        let error = match error {
            Carried::Reqwest(error) => return error.into(),
            Carried::Middleware(error) => error,
        };
        match error.downcast() {
            Ok(RetryError::Error(only)) => only.into(),
            Ok(RetryError::WithRetries { err, .. }) => match Self::from(err) {
                last if last.outcome() != Outcome::NotSent => last,
                last if last.is_timeout() => Self::Timeout { source: Cause::new(last) },
                last => Self::Transport { source: Cause::new(last) },
            },
            Err(error) => {
                let ours = error.chain().find_map(|link| link.downcast_ref::<Self>()).cloned();
                ours.unwrap_or_else(|| Self::Transport { source: Cause::new(error) })
            }
        }
    }
}
