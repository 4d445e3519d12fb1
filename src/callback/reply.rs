use std::fmt;

use http::{HeaderMap, HeaderName, HeaderValue, Response, StatusCode, header::CONTENT_TYPE};

use crate::Error;

/// Your reply to a webhook. Send its status, headers and body as they are.
///
/// It converts into an [`http::Response`], and with the `axum` feature it is a response.
#[doc(alias = "acknowledgement")]
#[derive(Clone)]
#[must_use = "the provider delivers the webhook again unless it gets this"]
pub struct Reply {
    pub(crate) status: StatusCode,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Vec<u8>,
}

impl Reply {
    /// An empty 200, which is all that Bearer gateways and Payment Assist want.
    pub fn ok() -> Self {
        Self::new(HeaderMap::new(), Vec::new())
    }

    /// A 200 with a plain text body, such as `1|OK`.
    pub fn text(body: impl Into<String>) -> Self {
        let plain_text = HeaderValue::from_static("text/plain; charset=utf-8");
        Self::new(HeaderMap::from_iter([(CONTENT_TYPE, plain_text)]), body.into().into_bytes())
    }

    /// Sets a header: another `Content-Type`, or the reply's signature.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if the name or the value is not allowed in a header.
    pub fn with_header(mut self, name: &str, value: &str) -> Result<Self, Error> {
        let name =
            HeaderName::try_from(name).map_err(|error| Error::setting("reply header", error))?;
        let value =
            HeaderValue::try_from(value).map_err(|error| Error::setting("reply header", error))?;
        self.headers
            .try_insert(name, value)
            .map_err(|error| Error::setting("reply header", error))?;
        Ok(self)
    }

    pub(crate) fn new(headers: HeaderMap, body: Vec<u8>) -> Self {
        Self { status: StatusCode::OK, headers, body }
    }

    /// The HTTP status.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// The headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// The body.
    pub fn body(&self) -> &[u8] {
        &self.body
    }
}

/// The refusal of a webhook, which tells the sender nothing but a status: 400 for malformed
/// input, 401 for a message that is forged, stale or not yours, and 413 for one that is too large.
/// Any other error is on your side and gives 500, so that the provider may try again.
impl From<Error> for Reply {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Malformed(_) | Error::OrderMismatch { .. } => StatusCode::BAD_REQUEST,
            Error::TooLarge { .. } => StatusCode::PAYLOAD_TOO_LARGE,
            Error::SignatureMismatch { status: None, .. }
            | Error::SignatureMissing { status: None, .. }
            | Error::UnknownTenant {}
            | Error::WrongAccount { .. }
            | Error::TooOld { .. }
            | Error::TooNew { .. } => StatusCode::UNAUTHORIZED,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self { status, ..Self::ok() }
    }
}

impl<B: From<Vec<u8>>> From<Reply> for Response<B> {
    fn from(reply: Reply) -> Self {
        let mut response = Self::new(reply.body.into());
        *response.status_mut() = reply.status;
        *response.headers_mut() = reply.headers;
        response
    }
}

impl fmt::Debug for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Reply({}, {} bytes)", self.status, self.body.len())
    }
}
