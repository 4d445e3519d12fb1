use std::fmt;

use bytes::Bytes;
use http::{HeaderMap, Method, StatusCode};

use crate::Redaction;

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
}

impl fmt::Debug for HttpMessage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "HttpMessage({} bytes)", self.body.len())
    }
}
