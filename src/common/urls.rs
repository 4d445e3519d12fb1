//! Writes forms and queries, and says which URLs are safe to send payment data to.

use url::{Host, Url};

use crate::Error;

/// Encodes `pairs` as a form body or a query.
pub(crate) fn to_form(pairs: &[(impl AsRef<str>, impl AsRef<str>)]) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

/// Appends `query` to `target`, which may have a query already.
pub(crate) fn with_query(target: &str, query: &str) -> String {
    if query.is_empty() {
        return target.to_owned();
    }
    let separator = if target.contains('?') { '&' } else { '?' };
    format!("{target}{separator}{query}")
}

/// The part of `url` that a browser sends.
#[cfg(feature = "testing-own-tls")]
pub(crate) fn without_fragment(url: &str) -> &str {
    url.split_once('#').map_or(url, |(sent, _)| sent)
}

/// Parses a URL that must be HTTPS, or plain HTTP that does not leave this machine. An error calls
/// it by the name `setting`.
pub(crate) fn parse_secure(setting: &'static str, text: &str) -> Result<Url, Error> {
    let url = Url::parse(text).map_err(|error| Error::setting(setting, error))?;
    if url.scheme() == "https" || (url.scheme() == "http" && is_loopback(&url)) {
        Ok(url)
    } else {
        Err(Error::setting(setting, "it must be https://, or http:// to a loopback address"))
    }
}

pub(crate) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}
