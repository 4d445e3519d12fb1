use bytes::Bytes;
use http::{HeaderMap, Method, StatusCode};
use serde::de::DeserializeOwned;
use url::{Position, Url};

use crate::{
    Error, Failure, Verification,
    fields::model::{Model, decode_body, deserialize},
    middleware::{Accepted, decision::is_transient_status, retry_after},
    scheme::{Incoming, Route},
};

/// A response that the middleware has let through. Every error made from it keeps its body.
pub(crate) struct CheckedResponse {
    pub(crate) status: StatusCode,
    pub(crate) headers: HeaderMap,
    /// The repaired bytes that values are read from.
    pub(crate) body: Bytes,
    /// The bytes that were verified, or that came if there is no signature.
    pub(crate) raw_body: Bytes,
    /// The URL that was called.
    pub(crate) url: Url,
    pub(super) verification: Verification,
}

impl CheckedResponse {
    pub(super) fn new(accepted: &Accepted, headers: HeaderMap, url: Url) -> Result<Self, Error> {
        let status = accepted.head.status();
        let checked = accepted.body.as_ref().ok_or(Error::unsigned(Some(status)))?;
        let (body, raw_body) = (checked.content.clone(), checked.body.clone());
        Ok(Self { status, headers, body, raw_body, url, verification: checked.result })
    }

    /// As a rule's verdict sees it. `method` is the request's.
    pub(super) fn as_incoming<'a>(&'a self, method: &'a Method) -> Incoming<'a> {
        Incoming {
            method,
            origin: &self.url[..Position::BeforePath],
            route: Route::new(self.url.path()),
            query: self.url.query().unwrap_or_default(),
            status: self.status,
            headers: &self.headers,
            body: &self.body,
        }
    }

    pub(crate) fn decode<T: Model>(&self) -> Result<T, Error> {
        decode_body(&self.body).map_err(|problem| self.undecodable(problem))
    }

    pub(crate) fn deserialize<T: DeserializeOwned>(&self) -> Result<T, Error> {
        deserialize(if self.body.is_empty() { b"null" } else { &self.body })
            .map_err(|reason| self.undecodable(reason))
    }

    pub(crate) fn undecodable(&self, reason: impl ToString) -> Error {
        Error::Decode { reason: reason.to_string(), response: self.failure(None, None) }
    }

    /// The provider said no. Under a 5xx that is a fault, and proves nothing.
    pub(crate) fn refused(&self, code: Option<String>, message: Option<String>) -> Error {
        if self.status.is_server_error() {
            self.inconclusive(code, message)
        } else {
            Error::Refused(self.failure(code, message))
        }
    }

    pub(crate) fn inconclusive(&self, code: Option<String>, message: Option<String>) -> Error {
        Error::Inconclusive(self.failure(code, message))
    }

    /// It says neither yes nor no. Unsigned and under a failing status, it may be a proxy's.
    pub(crate) fn unknown(&self, code: Option<String>, message: Option<String>) -> Error {
        if self.verification == Verification::Verified || self.status.is_success() {
            self.inconclusive(code, message)
        } else {
            Error::Unauthenticated(self.failure(code, message))
        }
    }

    /// The body is not in the provider's form. Unsigned and under a failing status, it is most
    /// likely a proxy's.
    pub(crate) fn foreign(&self, reason: impl ToString) -> Error {
        match self.verification {
            _ if self.status.is_success() => self.undecodable(reason),
            Verification::Verified if is_transient_status(self.status) => {
                self.inconclusive(None, None)
            }
            Verification::Verified => self.undecodable(reason),
            _ => Error::Unauthenticated(self.failure(None, None)),
        }
    }

    fn failure(&self, code: Option<String>, message: Option<String>) -> Box<Failure> {
        let mut failure = Failure::new(self.status, self.body.clone());
        (failure.code, failure.message, failure.retry_after) =
            (code, message, retry_after(&self.headers));
        failure
    }
}
