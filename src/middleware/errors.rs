//! An error's way up through other middleware, and back into an [`Error`].
//!
//! A retry strategy and `Error::from` see only an error, not the call's attempt log. Our own
//! errors have room for the decision about the call. A `reqwest::Error` has none, and must stay a
//! `reqwest::Error` so that other retry strategies recognise it. For that one, the decision is
//! written into the fragment of the error's URL, such as `#paysign-retry-unsent-1`.
//!
//! An error with no decision belongs to someone else. It is not retried, and its outcome is
//! unknown.

use std::{error::Error as StdError, fmt};

use reqwest_middleware::Error as MiddlewareError;
use reqwest_retry::RetryError;
use url::Url;

use super::{
    attempt::Attempt,
    base::same_path,
    decision::{self, LastResult, RetryDecision},
    log::AttemptLog,
};
use crate::{Cause, Error, Outcome, fields::model::without_values};

const RETRY: &str = "paysign-retry";
/// Followed by the number of attempts, none of which was sent.
const RETRY_UNSENT: &str = "paysign-retry-unsent-";

/// Why an attempt has no response to hand on.
///
/// Another crate's error cannot be cloned, so it comes with a `summary` for the log and the hook.
pub(crate) enum AttemptError {
    /// reqwest failed on this attempt's own request.
    Http { error: reqwest::Error, summary: Error },
    /// The response was rejected, or could not be read within the limits.
    Own(Error),
    /// Middleware below ours failed. Nothing is known about what it did first.
    Foreign { error: MiddlewareError, summary: Error },
}

impl Attempt<'_> {
    /// `error`, which belongs to this attempt's request, under a URL that is safe to print.
    pub(crate) fn http_error(&self, error: reqwest::Error, never_connected: bool) -> AttemptError {
        let error = error.with_url(without_query(&self.url));
        let cause = Cause::new(error.to_string());
        let summary = Error::of_http(never_connected, error.is_timeout(), cause);
        AttemptError::Http { error, summary }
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
                None => AttemptError::foreign(error.into()),
            },
            // Below the verifying half, the signing half's account of the request stands.
            error if has_decision(&error) && !signs => AttemptError::Own(error.into()),
            // It may be about a second request, or hide earlier attempts.
            error if has_decision(&error) => AttemptError::Own(Error::from(error).into_unknown()),
            error => match without_quoted_queries(&error, self.sent_query()) {
                Some(source) => AttemptError::Own(Error::Transport { source }),
                None => AttemptError::foreign(error),
            },
        }
    }
}

/// Whether `Error::from` could find an outcome other than unknown in `error`.
fn has_decision(error: &MiddlewareError) -> bool {
    let MiddlewareError::Middleware(error) = error else { return true };
    error.is::<RetryError>()
        || error.is::<reqwest::Error>()
        || error.chain().any(|link| link.is::<Error>())
}

impl AttemptError {
    fn foreign(error: MiddlewareError) -> Self {
        let summary = Error::Transport { source: Cause::new("other middleware failed") };
        Self::Foreign { error, summary }
    }

    pub(super) fn summary(&self) -> &Error {
        match self {
            Self::Http { summary, .. } | Self::Own(summary) | Self::Foreign { summary, .. } => {
                summary
            }
        }
    }

    /// The error for a caller that has the log.
    pub(crate) fn into_error(self) -> Error {
        match self {
            Self::Http { error, summary } => {
                let never_connected = matches!(summary, Error::Connect { .. });
                Error::of_http(never_connected, error.is_timeout(), Cause::new(error))
            }
            Self::Own(error) => error,
            Self::Foreign { error, .. } => error.into(),
        }
    }

    /// The error for the middleware above, which carries the decision about the whole call.
    pub(crate) fn with_decision(self, log: &AttemptLog) -> MiddlewareError {
        match self {
            Self::Http { mut error, .. } => {
                if let Some(url) = error.url_mut() {
                    write_on_url(url, decision::decide(log, LastResult::Error, true), log);
                }
                error.into()
            }
            Self::Own(error) => {
                let (error, may_retry) = decision::conclude(log, LastResult::Error, error);
                with_advice(error, may_retry)
            }
            Self::Foreign { error, .. } => error,
        }
    }
}

impl From<Error> for AttemptError {
    fn from(error: Error) -> Self {
        Self::Own(error)
    }
}

fn write_on_url(url: &mut Url, decision: RetryDecision, log: &AttemptLog) {
    match decision {
        RetryDecision { may_retry: false, .. } => url.set_fragment(None),
        RetryDecision { outcome: Outcome::NotSent, .. } => {
            url.set_fragment(Some(&format!("{RETRY_UNSENT}{}", log.records.len())));
        }
        RetryDecision { .. } => url.set_fragment(Some(RETRY)),
    }
}

/// How many attempts the call had made when `error` ended one, if none of them was sent.
fn unsent_attempts(error: &reqwest::Error) -> Option<u32> {
    error.url()?.fragment()?.strip_prefix(RETRY_UNSENT)?.parse().ok()
}

/// Puts the advice above `error`, so that `error` is a link of the source chain. reqwest-retry
/// hides the first link.
fn with_advice(error: Error, may_retry: bool) -> MiddlewareError {
    let advice = RetryAdvice { message: error.to_string(), may_retry };
    match MiddlewareError::middleware(error) {
        MiddlewareError::Middleware(link) => MiddlewareError::Middleware(link.context(advice)),
        other => other,
    }
}

/// The decision about a failing response, among its extensions.
#[derive(Clone, Copy)]
pub(super) struct MayRetry(pub(super) bool);

#[derive(Debug)]
struct RetryAdvice {
    message: String,
    may_retry: bool,
}

impl fmt::Display for RetryAdvice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

pub(super) fn may_retry(error: &MiddlewareError) -> bool {
    match error {
        MiddlewareError::Reqwest(error) => {
            error.url().and_then(Url::fragment).is_some_and(|mark| mark.starts_with(RETRY))
        }
        MiddlewareError::Middleware(error) => {
            error.downcast_ref::<RetryAdvice>().is_some_and(|advice| advice.may_retry)
        }
    }
}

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
    let source = without_quoted_queries(error.as_ref(), None).unwrap_or_else(|| Cause::new(error));
    Error::Transport { source }
}

/// `retries` is how many retries reqwest-retry reports. If the attempt log has seen fewer
/// attempts than that, it does not know the whole call.
fn after_retries(mut error: reqwest::Error, retries: u32) -> Error {
    let not_sent = unsent_attempts(&error).is_some_and(|attempts| attempts > retries);
    if let Some(url) = error.url_mut() {
        *url = without_query(url);
    }
    let (not_sent, timed_out) = (not_sent && error.is_connect(), error.is_timeout());
    let source = match error.source().and_then(|source| source.downcast_ref()) {
        // serde quotes the value that did not fit.
        Some(unfit) => Cause::new(format!("the body does not decode: {}", without_values(unfit))),
        None => Cause::new(error),
    };
    Error::of_http(not_sent, timed_out, source)
}

/// A signed Payment Assist query holds all that a capture needs, so no error may show a query.
fn without_query(url: &Url) -> Url {
    let mut url = url.clone();
    url.set_query(None);
    url.set_fragment(None);
    url
}

/// A replacement for another crate's `error`, if that quotes `known_query` or any URL's query.
///
/// Such an error cannot be edited, so the replacement holds only its messages, without the queries.
fn without_quoted_queries(error: &dyn StdError, known_query: Option<&str>) -> Option<Cause> {
    let links = std::iter::successors(Some(error), |link| (*link).source());
    let quotes_a_query = links.clone().any(|link| {
        let shown = format!("{link} {link:?}");
        remove_queries(&shown, known_query) != shown
    });
    quotes_a_query.then(|| {
        let messages: Vec<_> = links.map(ToString::to_string).collect();
        Cause::new(remove_queries(&messages.join(": "), known_query))
    })
}

fn remove_queries(text: &str, known_query: Option<&str>) -> String {
    let text = match known_query {
        // A query with no value, such as `?v`, could match any text.
        Some(query) if query.contains('=') => text.replace(query, ""),
        _ => text.to_owned(),
    };
    let mut kept = String::with_capacity(text.len());
    for word in text.split_inclusive([' ', '\n', '"']) {
        match word.split_once('?') {
            Some((url, query)) if url.contains("://") => {
                kept.push_str(url);
                kept.extend(query.matches([' ', '\n', '"']));
            }
            _ => kept.push_str(word),
        }
    }
    kept
}
