//! The judgement of what may be sent again.

use std::time::{Duration, SystemTime};

use http::{HeaderMap, StatusCode, header::RETRY_AFTER};
use reqwest::Response;
use reqwest_middleware::Error as Carried;
use reqwest_retry::{Retryable, RetryableStrategy};

use crate::Error;

/// A strategy for reqwest-retry that never pays twice.
///
/// It repeats a request that never left. After a time-out, a broken connection, a 408, a 429 or
/// a 5xx it repeats only what the scheme calls [repeatable](crate::scheme::Scheme::is_repeatable).
/// reqwest-retry's default strategy repeats payments too.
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
    fn handle(&self, result: &Result<Response, Carried>) -> Option<Retryable> {
        let again = match result {
            Ok(response) if response.status().is_success() => return None,
            Ok(response) => {
                response.extensions().get::<Repeatable>().is_some()
                    && is_transient(response.status())
            }
            Err(Carried::Reqwest(error)) => {
                error.is_connect() || error.url().and_then(|url| url.fragment()) == Some(REPEATABLE)
            }
            Err(Carried::Middleware(error)) => error.downcast_ref().is_some_and(|error: &Error| {
                may_repeat(error, error.failure().is_some_and(|failure| failure.repeatable))
            }),
        };
        Some(if again { Retryable::Transient } else { Retryable::Fatal })
    }
}

/// A strategy sees the result and not the request, so the result has to say that the request was
/// repeatable: a response by this extension.
#[derive(Clone)]
pub(super) struct Repeatable;

/// A `reqwest::Error` says it by this fragment, as its URL is the only part that can be set.
pub(super) const REPEATABLE: &str = "repeatable";

/// Whether another attempt is both safe and worth making.
pub(crate) fn may_repeat(error: &Error, repeatable: bool) -> bool {
    match error {
        Error::Connect { .. } => true,
        Error::Timeout { .. } | Error::Transport { .. } | Error::Inconclusive(_) => repeatable,
        other => repeatable && other.failure().is_some_and(|f| is_transient(f.status())),
    }
}

pub(crate) fn is_transient(status: StatusCode) -> bool {
    status.is_server_error()
        || matches!(status, StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS)
}

pub(crate) fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get(RETRY_AFTER)?.to_str().ok()?.trim();
    text.parse().map(Duration::from_secs).ok().or_else(|| {
        let date = httpdate::parse_http_date(text).ok()?;
        Some(date.duration_since(SystemTime::now()).unwrap_or_default())
    })
}
