//! The judgement of what may be sent again.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use http::{HeaderMap, StatusCode, header::RETRY_AFTER};
use reqwest::Response;
use reqwest_middleware::Error as MiddlewareError;
use reqwest_retry::{Retryable, RetryableStrategy};

use super::notes;
use crate::{Error, common::saved_text::is_digits, rule::Time};

/// A strategy for reqwest-retry that never pays twice.
///
/// It repeats a request that never left. After a time-out, a broken connection, a 408, a 429 or
/// a 5xx it repeats only what the scheme calls [repeatable](crate::scheme::Scheme::is_repeatable).
/// It goes by what the signing layer saw, so an error of other middleware is never repeated.
///
/// ```
/// # use paysign::{SafeRetries, Secret, Signing, praxis::Praxis};
/// use paysign::reqwest_retry::{RetryTransientMiddleware, policies::ExponentialBackoff};
///
/// let policy = ExponentialBackoff::builder().build_with_max_retries(2);
/// let http = paysign::reqwest_middleware::ClientBuilder::new(paysign::http_client().build()?)
///     .with(RetryTransientMiddleware::new_with_policy_and_strategy(policy, SafeRetries::new()))
///     .with(Signing::new("https://gateway.example", Praxis::new(Secret::new("secret")?))?)
///     .build();
/// # Ok::<(), paysign::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SafeRetries {}

impl SafeRetries {
    /// The strategy. Put its middleware before [`Signing`](crate::Signing).
    pub fn new() -> Self {
        Self {}
    }
}

impl RetryableStrategy for SafeRetries {
    fn handle(&self, result: &Result<Response, MiddlewareError>) -> Option<Retryable> {
        let again = match result {
            Ok(response) if response.status().is_success() => return None,
            Ok(response) => {
                response.extensions().get::<Repeatable>().is_some()
                    && is_transient(response.status())
            }
            Err(error) => notes::says_again(error),
        };
        Some(if again { Retryable::Transient } else { Retryable::Fatal })
    }
}

/// Tells a strategy, which does not see the request, that the response answers a repeatable one.
#[derive(Clone)]
pub(super) struct Repeatable;

/// Whether another attempt could end differently.
pub(crate) fn is_passing(error: &Error) -> bool {
    match error {
        Error::Connect { .. }
        | Error::Timeout { .. }
        | Error::Transport { .. }
        | Error::Inconclusive(_) => true,
        other => other.failure().is_some_and(|failure| is_transient(failure.status())),
    }
}

pub(crate) fn is_transient(status: StatusCode) -> bool {
    status.is_server_error()
        || matches!(status, StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS)
}

/// The wait that a `Retry-After` header asks for, as a number of seconds or as a date.
pub(crate) fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get(RETRY_AFTER)?.to_str().ok()?.trim();
    if is_digits(text) {
        return Some(text.parse().map_or(Duration::MAX, Duration::from_secs));
    }
    // `httpdate` reads the three forms of RFC 9110, up to the end of the year 9999. Some servers
    // send another form of RFC 2822, such as one with a numeric offset.
    let date = match httpdate::parse_http_date(text) {
        Ok(date) => date,
        Err(_) => UNIX_EPOCH.checked_add(Time::HttpDate.read(text)?)?,
    };
    Some(date.duration_since(SystemTime::now()).unwrap_or_default())
}
