//! A request or a response that is kept for a log, and its HTTP text.

use std::fmt;

use bytes::Bytes;
use http::{
    HeaderMap, Method, StatusCode,
    header::{CONTENT_ENCODING, CONTENT_LENGTH, HOST, TRANSFER_ENCODING},
};
use url::{Position, Url};

use super::Redaction;
use crate::{Error, fields::repair::decompress};

/// A request or a response as it was sent, for an exchange log or a support ticket.
///
/// `Debug` shows only its size. [`to_http_text`](Self::to_http_text) redacts secrets and card data.
/// The other methods redact nothing.
#[derive(Clone)]
pub struct HttpMessage {
    pub(crate) start: Start,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
    /// The names that the provider's scheme has supplied.
    pub(crate) redaction: Redaction,
    /// The size limit that it was received under. Its text keeps to that too.
    pub(crate) max_size: usize,
}

#[derive(Clone)]
pub(crate) enum Start {
    Request(Method, String),
    #[cfg_attr(
        not(feature = "client-own-tls"),
        expect(dead_code, reason = "only a client gets one")
    )]
    Response(StatusCode),
}

impl HttpMessage {
    /// A request's URL.
    pub fn url(&self) -> Option<&str> {
        if let Start::Request(_, url) = &self.start { Some(url) } else { None }
    }

    /// A response's status.
    pub fn status(&self) -> Option<StatusCode> {
        if let Start::Response(status) = self.start { Some(status) } else { None }
    }

    /// The headers. A request lacks those that the HTTP client adds last, such as `Accept`.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// The body.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// The message as HTTP/1.1 text, which `paysign explain` can read.
    ///
    /// Credentials and card data are redacted, by the names of their fields and by the look of a
    /// card number. **This is best effort.** Signatures, names and addresses stay visible, and so
    /// does a secret under an unusual name. See [`Redaction`] to add names.
    ///
    /// A body that is over the size limit of its response or webhook is left out.
    #[doc(alias = "redact")]
    pub fn to_http_text(&self) -> String {
        self.to_http_text_with(&Redaction::new())
    }

    /// [`to_http_text`](Self::to_http_text), with your own names redacted too.
    pub fn to_http_text_with(&self, redaction: &Redaction) -> String {
        let redaction = self.redaction.and(redaction);
        let mut text = self.start_line(&redaction);
        for (name, value) in &self.headers {
            if ![CONTENT_ENCODING, CONTENT_LENGTH, TRANSFER_ENCODING].contains(name) {
                text += &format!("{name}: {}\r\n", redaction.header(name, value));
            }
        }
        let body = self.body_text(&redaction);
        format!("{text}content-length: {}\r\n\r\n{body}", body.len())
    }

    /// A body over the limit is left out whole, since a cut could leave most of a card number.
    fn body_text(&self, redaction: &Redaction) -> String {
        if self.body.len() > self.max_size {
            return over_the_limit(self.max_size);
        }
        match decompress(&self.body, self.max_size) {
            Ok(Some(plain)) => redaction.text(&plain),
            Err(Error::TooLarge { limit }) => over_the_limit(limit),
            Ok(None) | Err(_) => redaction.text(&self.body),
        }
    }

    fn start_line(&self, redaction: &Redaction) -> String {
        let (method, url) = match &self.start {
            Start::Response(status) => return format!("HTTP/1.1 {status}\r\n"),
            Start::Request(method, url) => (method, url),
        };
        if let Ok(url) = Url::parse(url)
            && !self.headers.contains_key(HOST)
        {
            let host = &url[Position::BeforeHost..Position::AfterPort];
            let target = redaction.text(url[Position::BeforePath..Position::AfterQuery].as_bytes());
            return format!("{method} {target} HTTP/1.1\r\nhost: {host}\r\n");
        }
        let slash = if url.is_empty() || url.starts_with('?') { "/" } else { "" };
        format!("{method} {slash}{} HTTP/1.1\r\n", redaction.text(url.as_bytes()))
    }
}

/// What stands in the place of a body or a query that is too large to show.
pub(crate) fn over_the_limit(limit: usize) -> String {
    format!("<over the limit of {limit} bytes>")
}

impl fmt::Debug for HttpMessage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "HttpMessage({} bytes)", self.body.len())
    }
}
