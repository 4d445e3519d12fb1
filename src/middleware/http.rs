//! The reqwest client that is safe to sign on, and the observer of its connections.
//!
//! Nothing below the attempt log may send a request again. reqwest does so for a redirect, and when
//! an HTTP/2 server says that it did not process a stream. That word is no proof: HAProxy sends
//! `REFUSED_STREAM` for requests that it has forwarded. So redirects and retries are off.
//!
//! With retries off, HTTP/2 would leave every stream that a routine GOAWAY turns back with an
//! unknown outcome, and one hung connection would fail every call. So the client speaks HTTP/1.1.
//!
//! # Proof that an attempt never had a connection
//!
//! `reqwest::Error::is_connect` is not enough. When a client follows a redirect and the new host
//! is down, reqwest reports the same error under the same URL as when the first host is down, but
//! the payment has arrived. So the error is proof only on a client that follows no redirects, and
//! reqwest has no way to ask a client for its policy.
//!
//! `http_client()` therefore adds a connector layer that tells the attempt in progress about each
//! connection. A mark on the connector's error would be simpler, but reqwest applies
//! `connect_timeout` outside our layer, and that error would carry no mark.
//!
//! The call's own time-out is no proof either, even if it comes while a connection is being made: a
//! pooled connection may have come free meanwhile and taken the request. So the same layer stops
//! connecting before the call's time is up. reqwest reports the connector's error only if the
//! request was still waiting for it.
//!
//! This relies on something that reqwest does not document: it polls the connector from the
//! request's own future. If that changes, no attempt sees a connection begin, and every failure
//! to connect becomes `Unknown`. `faults.rs` and `connections.rs` in `tests/it/stacks` test it
//! directly.

use std::{
    cell::Cell,
    error::Error as StdError,
    io,
    sync::{Arc, Weak},
    time::Duration,
};

use reqwest::{Client, ClientBuilder, redirect::Policy};
use tower::util::MapFutureLayer;

pub(super) const TIMEOUT: Duration = Duration::from_secs(30);
/// A payment that is written just as the server closes an idle connection has an unknown outcome.
/// Apache and Node close one after 5 s by default, so we give it up well before.
const IDLE_TIMEOUT: Duration = Duration::from_millis(1500);
/// After a burst of calls, the app needs its file descriptors back to store the results.
const MAX_IDLE_PER_HOST: usize = 128;
pub(crate) const USER_AGENT: &str = concat!("paysign/", env!("CARGO_PKG_VERSION"));

/// A reqwest client builder that is set up for payments. The client speaks HTTP/1.1, follows no
/// redirects and retries nothing. It allows 10 s to connect and 30 s for a whole call, keeps up to
/// 128 idle connections for each host for 1.5 s, and sends a `User-Agent`.
///
/// reqwest follows redirects below all middleware, and would pass the signature and the body to
/// the new host. It also resends a request whose HTTP/2 stream was refused, which behind HAProxy
/// can book a payment twice. Start from this builder to add a proxy or a certificate, and do not
/// change its redirect policy, retry policy or HTTP version. On any other client, a failure to
/// connect has an unknown outcome.
///
/// If you shorten the builder's `timeout`, keep its `connect_timeout` below that. Otherwise a
/// connection that stalls has an unknown outcome too.
///
/// Proxies work exactly as in reqwest, so `http_proxy` also applies to loopback addresses. Add
/// `.no_proxy()` when you call a mock.
pub fn http_client() -> ClientBuilder {
    let builder = Client::builder()
        .http1_only()
        .retry(reqwest::retry::never())
        .connect_timeout(Duration::from_secs(10))
        .timeout(TIMEOUT)
        .pool_idle_timeout(IDLE_TIMEOUT)
        .pool_max_idle_per_host(MAX_IDLE_PER_HOST)
        .user_agent(USER_AGENT);
    observed_and_without_redirects(builder)
}

/// A client for plain HTTP to loopback. Such a request must not leave the machine through a proxy,
/// and needs no root certificates.
pub(crate) fn loopback_client() -> reqwest::Result<Client> {
    let builder = http_client().no_proxy();
    #[cfg(feature = "client")]
    let builder = builder.tls_certs_only([]);
    builder.build()
}

#[derive(Clone, Copy, PartialEq)]
enum Connection {
    /// The attempt used a pooled connection, or a client that we know nothing about.
    NotObserved,
    /// A client that follows no redirects began to connect, and has not succeeded.
    Connecting,
    Established,
}

struct Observed {
    connection: Cell<Connection>,
    /// The time that the attempt has for connecting, if it has a time-out of its own.
    connect_limit: Option<Duration>,
}

tokio::task_local! {
    /// Exists only while [`observe_connection`] polls one attempt.
    static ATTEMPT: Observed;
}

type ConnectError = Box<dyn StdError + Send + Sync>;

/// Turns redirects off, and has the connector report to [`observe_connection`].
fn observed_and_without_redirects(builder: ClientBuilder) -> ClientBuilder {
    // The caller can still replace the policy on the builder. That drops the closure and its
    // token, and the connector stops reporting.
    let token = Arc::new(());
    let policy_in_use = Arc::downgrade(&token);
    builder
        .redirect(Policy::custom(move |attempt| {
            let _kept_alive = &token;
            attempt.stop()
        }))
        .connector_layer(MapFutureLayer::new(move |connect| {
            report_progress(connect, policy_in_use.clone())
        }))
}

async fn report_progress<T>(
    connect: impl Future<Output = Result<T, ConnectError>>,
    policy_in_use: Weak<()>,
) -> Result<T, ConnectError> {
    if policy_in_use.strong_count() > 0 {
        report(Connection::Connecting);
    }
    let connection = match ATTEMPT.try_with(|attempt| attempt.connect_limit) {
        Ok(Some(limit)) => {
            tokio::time::timeout(limit, connect).await.map_err(io::Error::from)??
        }
        _ => connect.await?,
    };
    report(Connection::Established);
    Ok(connection)
}

fn report(progress: Connection) {
    let _outside_any_attempt = ATTEMPT.try_with(|Observed { connection, .. }| {
        // Once an attempt has had a connection, a later failure belongs to another request.
        if connection.get() != Connection::Established {
            connection.set(progress);
        }
    });
}

/// Runs one attempt, and tells whether it was still connecting to its only host when it ended.
/// Connecting may take three quarters of the request's `timeout`.
pub(crate) async fn observe_connection<T>(
    attempt: impl Future<Output = T>,
    timeout: Option<Duration>,
) -> (T, bool) {
    let state = Observed {
        connection: Cell::new(Connection::NotObserved),
        connect_limit: timeout.map(|whole| whole / 4 * 3),
    };
    let observed = async { (attempt.await, ATTEMPT.with(|state| state.connection.get())) };
    let (result, connection) = ATTEMPT.scope(state, observed).await;
    // `SignRequests` and `VerifyResponses` each observe the same attempt, one inside the other.
    if connection != Connection::NotObserved {
        report(connection);
    }
    (result, connection == Connection::Connecting)
}
