//! Retries: the strategy for reqwest-retry, and the `Retry-After` header.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use http::{HeaderMap, header::RETRY_AFTER};
use reqwest::Response;
use reqwest_middleware::Error as MiddlewareError;
use reqwest_retry::{Retryable, RetryableStrategy};

use super::errors::{self, MayRetry};
use crate::common::{saved_text::is_digits, time_format::Time};

/// A strategy for reqwest-retry that never pays twice.
///
/// It retries any request that was provably never sent. After a time-out, a broken connection, a
/// 408, a 429 or a 5xx, it retries only what the scheme calls
/// [idempotent](crate::scheme::Scheme::is_repeatable). It depends on what the signing middleware
/// saw, so an error of other middleware is never retried.
///
/// **It retries nothing outside a provider's base URL.** On a client that also calls other hosts,
/// keep your own strategy, and let [`Providers`](crate::Providers) stop what is not safe.
///
/// ```
/// # use paysign::{Providers, SafeRetries, Secret, Signing, praxis::Praxis};
/// use paysign::reqwest_retry::{RetryTransientMiddleware, policies::ExponentialBackoff};
///
/// let praxis = Signing::new("https://gateway.example", Praxis::new(Secret::new("secret")?))?;
/// let policy = ExponentialBackoff::builder().build_with_max_retries(2);
/// let http = paysign::reqwest_middleware::ClientBuilder::new(paysign::http_client().build()?)
///     .with(RetryTransientMiddleware::new_with_policy_and_strategy(policy, SafeRetries::new()))
///     .with(Providers::new().with(praxis))
///     .build();
/// # Ok::<(), paysign::Error>(())
/// ```
#[doc(alias = "retry", alias = "idempotent")]
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SafeRetries {}

impl SafeRetries {
    /// The strategy. Put its middleware before the one that signs.
    pub fn new() -> Self {
        Self {}
    }
}

impl RetryableStrategy for SafeRetries {
    fn handle(&self, result: &Result<Response, MiddlewareError>) -> Option<Retryable> {
        let may_retry = match result {
            Ok(response) if response.status().is_success() => return None,
            Ok(response) => matches!(response.extensions().get(), Some(MayRetry(true))),
            Err(error) => errors::may_retry(error),
        };
        Some(if may_retry { Retryable::Transient } else { Retryable::Fatal })
    }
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
