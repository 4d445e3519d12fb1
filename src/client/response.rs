use bytes::Bytes;
use http::{HeaderMap, StatusCode};
use serde::de::DeserializeOwned;

use crate::{
    Error, Failure, Verification,
    fields::{
        model::{Model, decode_body, deserialize},
        repair,
    },
    middleware::retry::{is_transient, retry_after},
};

/// A response that the middleware has let through. Every error made from it keeps its body.
pub(crate) struct CheckedResponse {
    pub(crate) status: StatusCode,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
    pub(super) verification: Verification,
}

impl CheckedResponse {
    pub(super) fn new(
        head: &mut reqwest::Response,
        body: Bytes,
        verification: Verification,
    ) -> Self {
        Self {
            status: head.status(),
            headers: std::mem::take(head.headers_mut()),
            body,
            verification,
        }
    }

    /// What `read` makes of it. No scheme has had to read a body that is unsigned or signed whole,
    /// so it may still be compressed or have a warning before it.
    pub(super) fn read<T>(
        &self,
        limit: usize,
        read: impl Fn(&Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let first = match read(self) {
            Err(first @ (Error::Decode { .. } | Error::Unauthenticated(_))) => first,
            result => return result,
        };
        let repairs = repair::repair(&self.body, limit)?;
        let body = repairs.result(&self.body);
        match (*body != self.body)
            .then(|| read(&Self { headers: self.headers.clone(), body: body.clone(), ..*self }))
        {
            None | Some(Err(Error::Decode { .. } | Error::Unauthenticated(_))) => Err(first),
            Some(second) => second,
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
        match self.status.is_server_error() {
            true => self.inconclusive(code, message),
            false => Error::Refused(self.failure(code, message)),
        }
    }

    pub(crate) fn inconclusive(&self, code: Option<String>, message: Option<String>) -> Error {
        Error::Inconclusive(self.failure(code, message))
    }

    /// It says neither yes nor no. Unsigned and under a failing status, it may be a proxy's.
    pub(crate) fn unknown(&self, code: Option<String>, message: Option<String>) -> Error {
        match self.verification == Verification::Verified || self.status.is_success() {
            true => self.inconclusive(code, message),
            false => Error::Unauthenticated(self.failure(code, message)),
        }
    }

    /// The body is not in the provider's form. Unsigned and under a failing status, it is most
    /// likely a proxy's.
    pub(crate) fn foreign(&self, reason: impl ToString) -> Error {
        match self.verification {
            _ if self.status.is_success() => self.undecodable(reason),
            Verification::Verified if is_transient(self.status) => self.inconclusive(None, None),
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
