//! Carries the decision about a failed call up through other middleware, inside the error value.
//!
//! A retry strategy and `Error::from` see only an error, not the call's attempt log. Our own
//! errors have room for the decision. A `reqwest::Error` has none, and must stay a
//! `reqwest::Error` so that other retry strategies recognise it. For that one, the decision is
//! written into the fragment of the error's URL, such as `#paysign-retry-unsent-1`.
//!
//! An error with no verdict belongs to someone else. It is not retried, and its outcome is unknown.

use std::fmt;

use reqwest_middleware::Error as MiddlewareError;
use url::Url;

use super::{decision::RetryDecision, log::AttemptLog};
use crate::{Error, Outcome};

const RETRY: &str = "paysign-retry";
/// Followed by the number of attempts, none of which was sent.
const RETRY_UNSENT: &str = "paysign-retry-unsent-";

pub(super) fn write_on_url(url: &mut Url, decision: RetryDecision, log: &AttemptLog) {
    match decision {
        RetryDecision { may_retry: false, .. } => url.set_fragment(None),
        RetryDecision { outcome: Outcome::NotSent, .. } => {
            url.set_fragment(Some(&format!("{RETRY_UNSENT}{}", log.attempts)));
        }
        RetryDecision { .. } => url.set_fragment(Some(RETRY)),
    }
}

/// How many attempts the call had made when `error` ended one, if none of them was sent.
pub(super) fn unsent_attempts(error: &reqwest::Error) -> Option<u32> {
    error.url()?.fragment()?.strip_prefix(RETRY_UNSENT)?.parse().ok()
}

/// Puts the advice above `error`, so that `error` is a link of the source chain. reqwest-retry
/// hides the first link.
pub(super) fn wrap(error: Error, may_retry: bool) -> MiddlewareError {
    let advice = RetryAdvice { message: error.to_string(), may_retry };
    match MiddlewareError::middleware(error) {
        MiddlewareError::Middleware(link) => MiddlewareError::Middleware(link.context(advice)),
        other => other,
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

/// The verdict on a failing response, among its extensions.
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
