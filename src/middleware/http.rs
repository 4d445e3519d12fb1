//! The reqwest client that is safe to sign on.

use std::time::Duration;

use reqwest::{Client, ClientBuilder, redirect::Policy};

use super::connect;

pub(super) const TIMEOUT: Duration = Duration::from_secs(30);
pub(crate) const USER_AGENT: &str = concat!("paysign/", env!("CARGO_PKG_VERSION"));

/// A reqwest client builder that is set up for payments. The client follows no redirects, allows
/// 10 s to connect and 30 s for a whole call, and sends a `User-Agent`.
///
/// reqwest follows redirects below all middleware, and would pass the signature and the body to
/// the new host. Start from this builder to add a proxy or a certificate, and do not change its
/// redirect policy. On any other client, a failure to connect has an unknown outcome.
///
/// Proxies work exactly as in reqwest, so `http_proxy` also applies to loopback addresses. Add
/// `.no_proxy()` when you call a mock.
pub fn http_client() -> ClientBuilder {
    connect::observed_and_without_redirects(with_defaults())
}

/// The client of a typed client's default transport.
pub(crate) fn default_client() -> reqwest::Result<Client> {
    with_defaults().build()
}

/// A client for plain HTTP to loopback. Such a request must not leave the machine through a proxy,
/// and needs no root certificates.
pub(crate) fn loopback_client() -> reqwest::Result<Client> {
    let builder = with_defaults().no_proxy();
    #[cfg(feature = "client")]
    let builder = builder.tls_certs_only([]);
    builder.build()
}

fn with_defaults() -> ClientBuilder {
    Client::builder()
        .redirect(Policy::none())
        .connect_timeout(Duration::from_secs(10))
        .timeout(TIMEOUT)
        .user_agent(USER_AGENT)
}
