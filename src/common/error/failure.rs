use std::{fmt, time::Duration};

use bytes::Bytes;
use http::StatusCode;

use super::problem::printable;

/// A response that an [`Error`](super::Error) carries.
///
/// `Debug` and `Display` show the status and the code. The message and the body can hold
/// customer data, so you have to ask for them.
#[derive(Clone)]
pub struct Failure {
    status: StatusCode,
    body: Bytes,
    pub(crate) code: Option<String>,
    pub(crate) message: Option<String>,
    pub(crate) retry_after: Option<Duration>,
    pub(crate) duplicate: bool,
}

impl Failure {
    pub(crate) fn new(status: StatusCode, body: Bytes) -> Box<Self> {
        Box::new(Self {
            status,
            body,
            code: None,
            message: None,
            retry_after: None,
            duplicate: false,
        })
    }

    /// The HTTP status.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// The provider's code, where it gave one. Branch on this and not on the message.
    pub fn code(&self) -> Option<&str> {
        self.code.as_deref()
    }

    /// The provider's explanation, where it gave one.
    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    /// The whole body.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// The wait that a `Retry-After` header asked for.
    pub fn retry_after(&self) -> Option<Duration> {
        self.retry_after
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "HTTP {}", self.status.as_u16())?;
        if let Some(code) = &self.code {
            write!(f, ", code {}", printable(code))?;
        }
        self.message.as_ref().map_or(Ok(()), |_| f.write_str(", explained in `message()`"))
    }
}

impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Failure({self}, {} bytes)", self.body.len())
    }
}
