use std::fmt;

use bytes::Bytes;
use http::{HeaderMap, Method, StatusCode};

/// A request or a response as it went over the wire, kept as evidence.
///
/// `Debug` shows only its size. [`to_http_text`](Self::to_http_text) masks what is secret; the
/// other methods do not.
#[derive(Clone)]
pub struct HttpMessage {
    pub(crate) start: Start,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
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
