//! The reqwest client that is safe to sign on.

use std::time::Duration;

use reqwest::{ClientBuilder, NoProxy, Proxy};

use super::connect;

pub(super) const TIMEOUT: Duration = Duration::from_secs(30);
pub(crate) const USER_AGENT: &str = concat!("paysign/", env!("CARGO_PKG_VERSION"));

/// A reqwest client set up for payments: it follows no redirect, allows 10 s to connect and 30 s
/// for a call, and sends a `User-Agent`. Plain HTTP to loopback goes around the environment's proxy.
///
/// reqwest follows redirects beneath all middleware, and would hand the signature and the body
/// to the new host. Start from this builder to add a proxy or a certificate, and leave its
/// redirect policy alone: on any other client, a failure to connect has an unknown outcome.
pub fn http_client() -> ClientBuilder {
    connect::without_redirects(loopback_direct(reqwest::Client::builder()))
        .connect_timeout(Duration::from_secs(10))
        .timeout(TIMEOUT)
        .user_agent(USER_AGENT)
}

/// reqwest would hand a loopback call to `http_proxy` in clear, and takes no exception to the
/// environment's proxies. So where there is one for plain HTTP, they are all set anew.
fn loopback_direct(builder: ClientBuilder) -> ClientBuilder {
    let variable = |name: &str| {
        let value = std::env::var(name.to_ascii_uppercase()).or_else(|_| std::env::var(name));
        value.ok().filter(|value| !value.is_empty())
    };
    let Some(http) = variable("http_proxy").or_else(|| variable("all_proxy")) else {
        return builder;
    };
    let https = variable("https_proxy").or_else(|| variable("all_proxy"));
    let direct = variable("no_proxy").unwrap_or_default();
    let and_loopback = format!("localhost,127.0.0.0/8,::1,{direct}");
    let proxies = [(Some(Proxy::http(http)), &and_loopback), (https.map(Proxy::https), &direct)];
    let usable = |(proxy, direct): (Option<reqwest::Result<Proxy>>, &String)| {
        Some(proxy?.ok()?.no_proxy(NoProxy::from_string(direct)))
    };
    proxies.into_iter().filter_map(usable).fold(builder.no_proxy(), ClientBuilder::proxy)
}

/// Plain HTTP must not leave the machine through a proxy, and needs no root certificates.
pub(crate) fn loopback_client() -> reqwest::Result<reqwest::Client> {
    let builder = http_client().no_proxy();
    #[cfg(feature = "client")]
    let builder = builder.tls_certs_only([]);
    builder.build()
}
