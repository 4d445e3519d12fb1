//! The reqwest client that is safe to sign on.
//!
//! Nothing below the attempt log may send a request again. reqwest does so for a redirect, and when
//! an HTTP/2 server says that it did not process a stream. That word is no proof: HAProxy sends
//! `REFUSED_STREAM` for requests that it has forwarded. So redirects and retries are off.
//!
//! With retries off, HTTP/2 would leave every stream that a routine GOAWAY turns back with an
//! unknown outcome, and one hung connection would fail every call. So the client speaks HTTP/1.1.

use std::{sync::OnceLock, time::Duration};

use reqwest::{Client, ClientBuilder};
use url::Url;

use super::connect;

pub(super) const TIMEOUT: Duration = Duration::from_secs(30);
/// Load balancers usually close an idle connection after 60 s. A payment that is written just then
/// has an unknown outcome, so we give the connection up well before.
const IDLE_TIMEOUT: Duration = Duration::from_secs(30);
pub(crate) const USER_AGENT: &str = concat!("paysign/", env!("CARGO_PKG_VERSION"));

/// A reqwest client builder that is set up for payments. The client speaks HTTP/1.1, follows no
/// redirects and retries nothing. It allows 10 s to connect and 30 s for a whole call, keeps an
/// idle connection for 30 s, and sends a `User-Agent`.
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
        .user_agent(USER_AGENT);
    connect::observed_and_without_redirects(builder)
}

/// The clients of a typed client's default transport, each with its connection pool.
///
/// They are built on first use, since a transport that is given another client needs neither.
#[derive(Debug, Default)]
pub(crate) struct DefaultClients {
    https: OnceLock<Client>,
    loopback: OnceLock<Client>,
}

impl DefaultClients {
    /// The client that reaches `base_url`. A failure to build it is not kept, since its cause can
    /// pass: root certificates may become readable, for example.
    pub(crate) fn for_url(&self, base_url: &Url) -> reqwest::Result<Client> {
        let is_plain_http = base_url.scheme() == "http";
        let built = if is_plain_http { &self.loopback } else { &self.https };
        if let Some(client) = built.get() {
            return Ok(client.clone());
        }
        let client = if is_plain_http { loopback_client()? } else { http_client().build()? };
        Ok(built.get_or_init(|| client).clone())
    }
}

/// A client for plain HTTP to loopback. Such a request must not leave the machine through a proxy,
/// and needs no root certificates.
pub(crate) fn loopback_client() -> reqwest::Result<Client> {
    let builder = http_client().no_proxy();
    #[cfg(feature = "client")]
    let builder = builder.tls_certs_only([]);
    builder.build()
}
