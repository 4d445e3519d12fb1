//! Turns the errors of reqwest and of other middleware into an [`Error`].

use std::error::Error as _;

use reqwest_middleware::Error as MiddlewareError;
use reqwest_retry::RetryError;
use url::Url;

use super::notes;
use crate::{Cause, Error, Outcome, fields::model::without_values};

/// A Payment Assist query holds all that a capture needs, so no error may quote one.
pub(super) fn scrub(url: &mut Url) {
    url.set_query(None);
    url.set_fragment(None);
}

/// A failure to connect is [`Outcome::NotSent`] only where the signing layer saw that nothing left.
impl From<reqwest::Error> for Error {
    fn from(error: reqwest::Error) -> Self {
        if !error.is_builder() {
            return after_retries(error, 0);
        }
        let cause = error.source().map(ToString::to_string);
        Self::setting("request", cause.unwrap_or_else(|| error.without_url().to_string()))
    }
}

/// Recovers the typed error, from behind reqwest-retry too.
///
/// An error that the signing layer did not see has the outcome [`Outcome::Unknown`], since other
/// middleware can fail after the payment in the very ways that a request fails before it.
impl From<MiddlewareError> for Error {
    fn from(error: MiddlewareError) -> Self {
        unwrapped(error, 0)
    }
}

fn unwrapped(error: MiddlewareError, retries: u32) -> Error {
    let error = match error {
        MiddlewareError::Reqwest(error) => return after_retries(error, retries),
        MiddlewareError::Middleware(error) => error,
    };
    let error = match error.downcast() {
        Ok(RetryError::Error(only)) => return unwrapped(only, retries),
        Ok(RetryError::WithRetries { err, retries }) => return unwrapped(err, retries),
        Err(error) => error,
    };
    match error.chain().find_map(|link| link.downcast_ref::<Error>()).cloned() {
        Some(ours) if retries > 0 && ours.outcome() != Outcome::Unknown => ours.into_unknown(),
        Some(ours) => ours,
        None => match error.downcast() {
            Ok(error) => after_retries(error, retries),
            Err(error) => match error.chain().find_map(|link| link.downcast_ref()) {
                Some(unfit) => Error::Transport { source: Cause::new(without_values(unfit)) },
                None => Error::Transport { source: Cause::new(error) },
            },
        },
    }
}

fn after_retries(mut error: reqwest::Error, retries: u32) -> Error {
    let unsent = notes::on(&error).all_unsent.is_some_and(|attempts| attempts > retries);
    error.url_mut().map(scrub);
    let (timed_out, unsent) = (error.is_timeout(), unsent && error.is_connect());
    let source = match error.source().and_then(|source| source.downcast_ref()) {
        // serde quotes the value that did not fit.
        Some(unfit) => Cause::new(format!("the body does not decode: {}", without_values(unfit))),
        None => Cause::new(error),
    };
    match (unsent, timed_out) {
        (true, _) => Error::Connect { timed_out, source },
        (false, true) => Error::Timeout { source },
        (false, false) => Error::Transport { source },
    }
}
