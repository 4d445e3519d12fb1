//! The reqwest client that is safe to sign on.

use std::time::Duration;

use reqwest::ClientBuilder;

use super::dial;

pub(super) const TIMEOUT: Duration = Duration::from_secs(30);
pub(crate) const USER_AGENT: &str = concat!("paysign/", env!("CARGO_PKG_VERSION"));

/// A reqwest client set up for payments: it follows no redirect, allows 10 s to connect and 30 s
/// for a call, and sends a `User-Agent`.
///
/// reqwest follows redirects beneath all middleware, and would hand the signature and the body
/// to the new host. Start from this builder to add a proxy or a certificate, and leave its
/// redirect policy alone: on any other client, a failure to connect has an unknown outcome.
pub fn http_client() -> ClientBuilder {
    dial::without_redirects(reqwest::Client::builder())
        .connect_timeout(Duration::from_secs(10))
        .timeout(TIMEOUT)
        .user_agent(USER_AGENT)
}

/// Plain HTTP must not leave the machine through a proxy, and needs no root certificates.
pub(crate) fn loopback_client() -> reqwest::Result<reqwest::Client> {
    http_client().no_proxy().tls_certs_only([]).build()
}
