use std::{sync::Arc, time::Duration};

use reqwest_middleware::ClientWithMiddleware;

use super::pools::Pools;
use crate::{
    Clock, Exchange,
    middleware::{Hook, Limits},
};

/// The settings of a typed client's calls: HTTP client, time-out, retries, size limit and clock.
///
/// A call is retried only if it was provably never sent, is read-only, or is idempotent.
///
/// Clones share one connection pool, also after you change their other settings. Each tokio
/// runtime gets a pool of its own.
///
/// ```
/// use std::time::Duration;
///
/// let shared = paysign::http_client().https_only(true).build()?;
/// let transport = paysign::Transport::new().http(shared).timeout(Duration::from_secs(10));
/// # Ok::<(), paysign::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Transport {
    pub(super) http: Option<ClientWithMiddleware>,
    pub(super) pools: Arc<Pools>,
    pub(super) timeout: Option<Duration>,
    pub(super) max_retries: u32,
    backoff: Duration,
    pub(super) limits: Limits,
    pub(super) clock: Option<Clock>,
    pub(super) hook: Option<Hook>,
}

/// The longest pause between attempts. A longer `Retry-After` ends the call instead.
const MAX_PAUSE: Duration = Duration::from_secs(30);

impl Transport {
    /// The defaults: [`http_client`](crate::http_client), and two retries.
    pub fn new() -> Self {
        Self {
            http: None,
            pools: Arc::default(),
            timeout: None,
            max_retries: 2,
            backoff: Duration::from_millis(250),
            limits: Limits::default(),
            clock: None,
            hook: None,
        }
    }

    /// Uses your own `reqwest::Client` or `ClientWithMiddleware`, with its connection pool and
    /// time-outs. Requests are signed after your middleware has run.
    ///
    /// A payment is booked at most once, whatever your middleware does. Still, build the client
    /// from [`http_client`](crate::http_client). On any other, more failures have an unknown
    /// outcome: a failure to connect, and in HTTP/2 each payment that the server's GOAWAY turns
    /// back.
    ///
    /// Use such a client on one tokio runtime only, since its connections belong to the runtime
    /// that opened them. Limit the rate of your calls outside it, and not in its middleware.
    ///
    /// # Which response a call reads
    ///
    /// The client recognises its own request by any of these:
    ///
    /// - It has the same method and path.
    /// - It is the original or its `try_clone`, and has the same method or the same path.
    /// - It has the same body, which is not empty, and has not been turned into a GET.
    ///
    /// If several qualify, one of the call's own kind, a lookup or a payment, comes first. Next
    /// comes the one that was changed least, and then the one whose response your middleware
    /// returns. After a failure, that may be a second try, such as one with a new token. If you
    /// send only a copy, such as a validation, and return its response, the call reads that one.
    ///
    /// The call fails with an unknown outcome if:
    ///
    /// - no request qualifies;
    /// - middleware answers by itself, as a cache does, and has not sent the lookup unchanged;
    /// - middleware sends a payment that it made from a lookup, and does not return the lookup's
    ///   response.
    #[must_use]
    pub fn http(mut self, client: impl Into<ClientWithMiddleware>) -> Self {
        self.http = Some(client.into());
        self
    }

    /// The time allowed for each attempt, in place of the HTTP client's own.
    ///
    /// On the default client and on one from [`http_client`](crate::http_client), connecting may
    /// take at most three quarters of it. A connection that stalls is then known to have sent
    /// nothing, and the call is retried.
    #[must_use]
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.timeout = Some(limit);
        self.limits.time = limit;
        self
    }

    /// The number of retries of a call that is safe to retry. The default is 2, and 0 turns retries
    /// off.
    #[doc(alias = "retry")]
    #[must_use]
    pub fn max_retries(mut self, retries: u32) -> Self {
        self.max_retries = retries;
        self
    }

    /// The pause before the first retry. The default is 250 ms.
    ///
    /// Retries use exponential backoff up to 30 s, and jitter shortens each pause by up to 50%. A
    /// `Retry-After` header can lengthen a pause. If it asks for more than 30 s, the call fails
    /// instead.
    #[must_use]
    pub fn backoff(mut self, first: Duration) -> Self {
        self.backoff = first;
        self
    }

    /// The most bytes that a response may have once decompressed. The default is 8 MiB.
    #[must_use]
    pub fn max_response_size(mut self, bytes: usize) -> Self {
        self.limits.size = bytes;
        self
    }

    /// The source of request timestamps.
    #[must_use]
    pub fn clock(mut self, clock: Clock) -> Self {
        self.clock = Some(clock);
        self
    }

    /// Calls `hook` with the request and the response of each attempt, for your exchange log. The
    /// hook must not block.
    #[doc(alias = "logging", alias = "audit log")]
    #[must_use]
    pub fn on_exchange(mut self, hook: impl Fn(&Exchange) + Send + Sync + 'static) -> Self {
        self.hook = Some(Hook(Arc::new(hook)));
        self
    }

    /// The wait after `retries` earlier retries, unless it is time to give up.
    pub(super) fn pause(&self, retries: u32, asked: Option<Duration>) -> Option<Duration> {
        let full = self.backoff.saturating_mul(2_u32.saturating_pow(retries)).min(MAX_PAUSE);
        let pause = full.mul_f64(1.0 - fastrand::f64() / 2.0).max(asked.unwrap_or_default());
        (retries < self.max_retries && pause <= MAX_PAUSE).then_some(pause)
    }
}

impl Default for Transport {
    fn default() -> Self {
        Self::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pause_doubles_with_jitter_up_to_a_cap() {
        let transport = Transport::new().max_retries(u32::MAX);
        for (retries, most) in [(0, 250), (1, 500), (2, 1000), (500, 30_000)] {
            let most = Duration::from_millis(most);
            let pauses: Vec<_> = (0..50).map(|_| transport.pause(retries, None).unwrap()).collect();
            assert!(pauses.iter().all(|pause| (most / 2..=most).contains(pause)));
            assert!(pauses.iter().any(|pause| *pause != pauses[0]));
        }
    }

    #[test]
    fn retry_after_is_obeyed_or_the_call_ends() {
        let pause =
            |retries, asked| Transport::new().pause(retries, Some(Duration::from_secs(asked)));
        assert_eq!(pause(0, 7), Some(Duration::from_secs(7)));
        assert_eq!(pause(0, 31), None);
        assert_eq!(pause(2, 1), None);
    }
}
