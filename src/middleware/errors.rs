//! Turns the errors of reqwest and of other middleware into an [`Error`].

use std::error::Error as _;

use reqwest_middleware::Error as MiddlewareError;
use reqwest_retry::RetryError;

use super::{query, verdict};
use crate::{Cause, Error, fields::model::without_values};

/// A failure to connect is [`NotSent`](crate::Outcome::NotSent) only if the signing layer saw
/// that nothing was sent.
impl From<reqwest::Error> for Error {
    fn from(error: reqwest::Error) -> Self {
        if !error.is_builder() || may_follow_a_redirect(&error) {
            return after_retries(error, 0);
        }
        let cause = error.source().map(ToString::to_string);
        Self::setting("request", cause.unwrap_or_else(|| error.without_url().to_string()))
    }
}

/// reqwest reports a redirect to a scheme such as `shopapp://` as a builder error, just as it does
/// a request that starts with such a URL. The first request has then arrived.
fn may_follow_a_redirect(error: &reqwest::Error) -> bool {
    match error.url() {
        Some(url) => !matches!(url.scheme(), "http" | "https"),
        // After `without_url`, only the words of a private type are left. reqwest does not document
        // them, so `tests/it/stacks/cases.rs` tests them.
        None => error.source().is_some_and(|cause| cause.to_string().contains("URL scheme")),
    }
}

/// Recovers the typed error, from behind reqwest-retry too.
///
/// An error that the signing layer did not see has the outcome `Unknown`, since other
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
    if let Some(ours) = error.chain().find_map(|link| link.downcast_ref::<Error>()) {
        return if retries > 0 { ours.clone().into_unknown() } else { ours.clone() };
    }
    let error = match error.downcast() {
        Ok(error) => return after_retries(error, retries),
        Err(error) => error,
    };
    if let Some(unfit) = error.chain().find_map(|link| link.downcast_ref()) {
        return Error::Transport { source: Cause::new(without_values(unfit)) };
    }
    let source = query::replacement(error.as_ref(), None).unwrap_or_else(|| Cause::new(error));
    Error::Transport { source }
}

/// `retries` is how many retries reqwest-retry reports. If the attempt log has seen fewer
/// attempts than that, it does not know the whole call.
fn after_retries(mut error: reqwest::Error, retries: u32) -> Error {
    let not_sent = verdict::unsent_attempts(&error).is_some_and(|attempts| attempts > retries);
    if let Some(url) = error.url_mut() {
        *url = query::without_query(url);
    }
    let (not_sent, timed_out) = (not_sent && error.is_connect(), error.is_timeout());
    let source = match error.source().and_then(|source| source.downcast_ref()) {
        // serde quotes the value that did not fit.
        Some(unfit) => Cause::new(format!("the body does not decode: {}", without_values(unfit))),
        None => Cause::new(error),
    };
    Error::of_http(not_sent, timed_out, source)
}
