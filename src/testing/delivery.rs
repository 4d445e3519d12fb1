use std::{error::Error as _, fmt};

use http::{HeaderMap, HeaderValue, Method, header::CONTENT_TYPE};
use url::{Host, Url};

use super::{
    MAX_BODY_MIB,
    connect_failure::{ConnectFailure, Step},
    response::wrong,
};
use crate::{
    Error,
    callback::{Inbound, Reply},
    common::{
        body::Collector,
        urls::{is_loopback, with_query, without_fragment},
    },
    fields::Format,
    middleware::{http_client, loopback_client},
};

/// A genuine webhook or redirect, ready to deliver. Deliver it twice to test a duplicate delivery.
#[derive(Clone)]
pub struct Delivery {
    url: String,
    /// `None` for a redirect, whose payload is a query.
    headers: Option<HeaderMap>,
    payload: String,
    signature: String,
    /// Whether a redirect's URL ends in the fragment that the app gave it.
    keeps_fragment: bool,
}

impl Delivery {
    /// A POST whose `signature` is in the `header` so named, or else already in the body.
    pub(crate) fn post(
        url: &str,
        format: Format,
        body: String,
        header: Option<&'static str>,
        signature: String,
    ) -> Self {
        let mut headers = HeaderMap::from_iter([(CONTENT_TYPE, format.header())]);
        if let (Some(name), Ok(value)) = (header, HeaderValue::from_str(&signature)) {
            headers.insert(name, value);
        }
        Self::with_headers(url, headers, body, signature)
    }

    pub(crate) fn with_headers(
        url: &str,
        headers: HeaderMap,
        body: String,
        signature: String,
    ) -> Self {
        Self {
            url: url.to_owned(),
            headers: Some(headers),
            payload: body,
            signature,
            keeps_fragment: false,
        }
    }

    pub(crate) fn redirect(url: &str, query: String, signature: String) -> Self {
        Self {
            url: url.to_owned(),
            headers: None,
            payload: query,
            signature,
            keeps_fragment: false,
        }
    }

    pub(crate) fn unsigned_redirect(url: &str) -> Self {
        Self::redirect(url, String::new(), String::new())
    }

    /// A browser's return by POST.
    pub(crate) fn empty_form(url: &str) -> Self {
        Self::post(url, Format::Form, String::new(), None, String::new())
    }

    pub(super) fn with_fragment(self) -> Self {
        Self { keeps_fragment: true, ..self }
    }

    /// Whether the app's request gave a URL for it.
    pub(super) fn has_url(&self) -> bool {
        !self.url.is_empty()
    }

    pub(super) fn method(&self) -> Method {
        if self.headers.is_some() { Method::POST } else { Method::GET }
    }

    /// Where it goes: the URL from your request, and for a redirect the provider's parameters.
    pub fn url(&self) -> String {
        if self.headers.is_some() {
            return self.url.clone();
        }
        let page = without_fragment(&self.url);
        let fragment = self.url.strip_prefix(page).filter(|_| self.keeps_fragment);
        with_query(page, &self.payload) + fragment.unwrap_or_default()
    }

    /// The same message for another URL.
    #[must_use]
    pub fn to(mut self, url: &str) -> Self {
        url.clone_into(&mut self.url);
        self
    }

    /// The same message as someone without the secret would make it.
    #[must_use]
    pub fn forged(mut self) -> Self {
        let forged = wrong(&self.signature);
        let escaped: String = form_urlencoded::byte_serialize(self.signature.as_bytes()).collect();
        let forge = |text: &str| text.replace(&self.signature, &forged).replace(&escaped, &forged);
        for value in self.headers.iter_mut().flat_map(HeaderMap::values_mut) {
            if let Some(forged) = value.to_str().ok().and_then(|text| forge(text).parse().ok()) {
                *value = forged;
            }
        }
        (self.url, self.payload) = (forge(&self.url), forge(&self.payload));
        Self { signature: forged, ..self }
    }

    /// The same signature, on a body or query in which each `from` has become `to`.
    #[must_use]
    pub fn tampered(mut self, from: &str, to: &str) -> Self {
        self.payload = self.payload.replace(from, to);
        self
    }

    /// The message as your handler would receive it, with no HTTP.
    pub fn inbound(&self) -> Inbound {
        let url = self.url();
        let url = without_fragment(&url);
        match &self.headers {
            Some(headers) => Inbound::request("POST", url, headers, self.payload.clone()),
            None => Inbound::request("GET", url, &HeaderMap::new(), ""),
        }
    }

    /// Sends it and returns your application's answer. A redirect in that answer is not followed.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] unless the URL is on loopback, [`Error::TooLarge`] for an answer
    /// over 16 MiB, and the errors of the connection.
    pub async fn deliver(&self) -> Result<Reply, Error> {
        self.deliver_also_to(&[]).await
    }

    /// [`deliver`](Self::deliver), which may also go to these `hosts`.
    pub(super) async fn deliver_also_to(&self, hosts: &[Host]) -> Result<Reply, Error> {
        let is_allowed = |url: &Url| {
            is_loopback(url) || url.host().is_some_and(|host| hosts.contains(&host.to_owned()))
        };
        let url = self.url().parse().ok().filter(is_allowed).ok_or_else(|| {
            let reason = "a mock delivers to loopback only; see `Delivery::to`, or the command's --webhook-host";
            Error::setting("webhook URL", reason)
        })?;
        let http = if url.scheme() == "https" {
            http_client().no_proxy().build().map_err(|error| {
                let cause = error.source().map(ToString::to_string).unwrap_or_default();
                Error::setting("webhook URL", format!("TLS cannot be set up: {cause}"))
            })?
        } else {
            loopback_client()?
        };
        let request = match &self.headers {
            Some(headers) => http.post(url).headers(headers.clone()).body(self.payload.clone()),
            None => http.get(url),
        };
        let mut response = request.send().await?;
        let mut body = Collector::new(MAX_BODY_MIB << 20, response.content_length())?;
        while let Some(piece) = response.chunk().await? {
            body.push(piece)?;
        }
        Ok(Reply {
            status: response.status(),
            headers: response.headers().clone(),
            body: body.finish().into(),
        })
    }
}

/// An error's own text is about a call to a provider, which a webhook is not.
pub(super) fn why_undelivered(error: &Error) -> String {
    const NOT_LISTENING: &str = "the connection failed; check that the app listens at that URL";
    if let Some(failure) = ConnectFailure::of(error) {
        return match failure.step {
            Step::Refused | Step::Network => NOT_LISTENING.to_owned(),
            Step::Certificate => format!(
                "{failure}; the mock trusts the system's authorities, or those in SSL_CERT_FILE"
            ),
            Step::Proxy | Step::Dns | Step::Handshake => failure.to_string(),
        };
    }
    match error {
        Error::InvalidSetting { reason, .. } => reason.clone(),
        Error::Timeout { .. } => "the app did not reply in time".to_owned(),
        Error::TooLarge { .. } => {
            format!("the app's reply is larger than the mock's limit of {MAX_BODY_MIB} MiB")
        }
        _ => "the connection failed before the app's reply was complete".to_owned(),
    }
}

impl fmt::Debug for Delivery {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Delivery({} bytes)", self.payload.len())
    }
}
