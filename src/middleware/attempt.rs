//! One attempt between its signing and its end.

use std::borrow::Cow;

use http::{HeaderValue, Method};
use reqwest::Response;
use reqwest_middleware::Error as MiddlewareError;
use reqwest_retry::RetryError;
use url::Url;

use super::{
    base::same_path,
    credentials::Credentials,
    decision::{self, LastResult},
    exchange::Observer,
    log::AttemptLog,
    query::{self, without_query},
    verdict,
};
use crate::{Cause, Error};

pub(crate) struct Attempt<'a> {
    pub(super) method: Method,
    /// As the caller wrote it, without anything that the scheme added to the query.
    pub(crate) url: Url,
    /// How much of the path belongs to the base URL.
    pub(super) base_length: usize,
    /// The query that was sent, if the scheme changed it.
    pub(super) signed_query: Option<String>,
    /// The response is verified with the keys that signed its request.
    pub(super) credentials: Cow<'a, Credentials>,
    /// Whether the scheme calls the request idempotent, whatever its key.
    pub(crate) is_idempotent: bool,
    /// Whether sending the request a second time could move money again.
    pub(super) is_payment: bool,
    pub(super) idempotency_key: Option<HeaderValue>,
    pub(super) observer: Observer,
}

/// Why an attempt has no response to hand on.
pub(crate) enum AttemptError {
    /// reqwest failed on this attempt's own request.
    Http { error: reqwest::Error, never_connected: bool },
    /// The response was rejected, or could not be read within the limits.
    Own(Error),
    /// Middleware below ours failed. Nothing is known about what it did first.
    Foreign(MiddlewareError),
}

impl Attempt<'_> {
    pub(crate) fn is_lookup_by_get(&self) -> bool {
        self.is_idempotent && matches!(self.method, Method::GET | Method::HEAD)
    }

    pub(super) fn sent_query(&self) -> Option<&str> {
        self.signed_query.as_deref().or(self.url.query())
    }

    /// Whether `response` comes from the URL that was called, and not from a redirect's target.
    pub(super) fn is_answered_by(&self, response: &Response) -> bool {
        same_path(response.url(), &self.url) && response.url().query() == self.sent_query()
    }

    /// `error`, which belongs to this attempt's request, under a URL that is safe to print.
    pub(crate) fn http_error(&self, error: reqwest::Error, never_connected: bool) -> AttemptError {
        AttemptError::Http { error: error.with_url(without_query(&self.url)), never_connected }
    }

    /// Sorts an error from the rest of the middleware stack. `was_connecting` comes from
    /// [`observe_connection`](super::observe_connection).
    pub(super) fn error_from_below(
        &self,
        error: MiddlewareError,
        was_connecting: bool,
        signs: bool,
    ) -> AttemptError {
        match error {
            MiddlewareError::Reqwest(error) => match error.url() {
                Some(url) if same_path(url, &self.url) => {
                    let never_connected = was_connecting && error.is_connect();
                    self.http_error(error, never_connected)
                }
                // reqwest calls a redirect to an unknown scheme a builder error.
                Some(_) if error.is_builder() || error.is_redirect() => {
                    AttemptError::Own(Error::Redirected {})
                }
                Some(_) => AttemptError::Own(Error::from(error).into_unknown()),
                None => AttemptError::Foreign(error.into()),
            },
            // Below the verifying half, the signing half's account of the request stands.
            error if has_verdict(&error) && !signs => AttemptError::Own(error.into()),
            // It may be about a second request, or hide earlier attempts.
            error if has_verdict(&error) => AttemptError::Own(Error::from(error).into_unknown()),
            error => match query::replacement(&error, self.sent_query()) {
                Some(source) => AttemptError::Own(Error::Transport { source }),
                None => AttemptError::Foreign(error),
            },
        }
    }
}

/// Whether `Error::from` could find an outcome other than unknown in `error`.
fn has_verdict(error: &MiddlewareError) -> bool {
    let MiddlewareError::Middleware(error) = error else { return true };
    error.is::<RetryError>()
        || error.is::<reqwest::Error>()
        || error.chain().any(|link| link.is::<Error>())
}

impl AttemptError {
    /// A copy for the log and the hook, since neither kind of foreign error can be cloned.
    pub(super) fn summary(&self) -> Error {
        match self {
            Self::Http { error, never_connected } => {
                Error::of_http(*never_connected, error.is_timeout(), Cause::new(error.to_string()))
            }
            Self::Own(error) => error.clone(),
            Self::Foreign(_) => Error::Transport { source: Cause::new("other middleware failed") },
        }
    }

    /// The error for a caller that has the log.
    pub(crate) fn into_error(self) -> Error {
        match self {
            Self::Http { error, never_connected } => {
                Error::of_http(never_connected, error.is_timeout(), Cause::new(error))
            }
            Self::Own(error) => error,
            Self::Foreign(error) => error.into(),
        }
    }

    /// The error for the middleware above, which carries the decision about the whole call.
    pub(crate) fn with_verdict(self, log: &AttemptLog) -> MiddlewareError {
        match self {
            Self::Http { mut error, .. } => {
                if let Some(url) = error.url_mut() {
                    verdict::write_on_url(url, decision::decide(log, LastResult::Error, true), log);
                }
                error.into()
            }
            Self::Own(error) => {
                let (error, may_retry) = decision::conclude(log, LastResult::Error, error);
                verdict::wrap(error, may_retry)
            }
            Self::Foreign(error) => error,
        }
    }
}

impl From<Error> for AttemptError {
    fn from(error: Error) -> Self {
        Self::Own(error)
    }
}
