use std::fmt;

use bytes::Bytes;
use http::{HeaderMap, HeaderName, Method, StatusCode, header::AsHeaderName};

use super::{Fields, Route, Target, Verification};
use crate::{
    Error, Failure, Problem,
    fields::{Format, repair::is_gzip},
};

/// A response on its way to being verified.
pub struct Incoming<'a> {
    pub(crate) method: &'a Method,
    pub(crate) origin: &'a str,
    pub(crate) route: Route<'a>,
    pub(crate) query: &'a str,
    pub(crate) status: StatusCode,
    pub(crate) headers: &'a HeaderMap,
    pub(crate) body: &'a [u8],
}

impl<'a> Incoming<'a> {
    /// The response to a request for `path`, or for that whole URL. The body is as it came, once
    /// decompressed.
    #[inline]
    pub fn new(path: &'a str, status: StatusCode, headers: &'a HeaderMap, body: &'a [u8]) -> Self {
        let Target { origin, path, query } = Target::split(path);
        Self {
            method: &Method::POST,
            origin,
            route: Route::new(path),
            query,
            status,
            headers,
            body,
        }
    }

    /// The method of the request that it answers, where that is not POST.
    #[must_use]
    pub fn answering(self, method: &'a Method) -> Self {
        Self { method, ..self }
    }

    /// The path of the request that it answers.
    pub fn path(&self) -> &'a str {
        self.route.path
    }

    /// The HTTP status.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// The body.
    pub fn body(&self) -> &'a [u8] {
        self.body
    }

    /// The value of the header `name`. An empty one counts as absent.
    ///
    /// # Errors
    ///
    /// [`Problem::Repeated`] if the header appears twice.
    pub fn header(&self, name: &HeaderName) -> Result<Option<&'a [u8]>, Problem> {
        single_header(self.headers, name)
    }

    /// The body's fields, JSON or a form as the body looks.
    ///
    /// # Errors
    ///
    /// If the body is neither, or is broken.
    pub fn fields(&self) -> Result<Fields<'a>, Problem> {
        Fields::received(Format::of_fields(self.headers, self.body)?, self.body)
    }

    /// The result for a response whose signature was compared.
    ///
    /// # Errors
    ///
    /// [`Error::SignatureMismatch`] unless it `matches`.
    #[inline]
    pub fn verified_if(&self, matches: bool) -> Result<Verification, Error> {
        if matches {
            Ok(Verification::Verified)
        } else if is_gzip(self.body) {
            Err(Problem::Compressed.into())
        } else {
            Err(Error::mismatch(Some(self.status)))
        }
    }

    /// The error for a response with no signature: [`Error::SignatureMissing`] if it claims
    /// success, else [`Error::Unauthenticated`]. Pass what the body claims; with `None` the HTTP
    /// status decides.
    pub fn unsigned(&self, claims_success: Option<bool>) -> Error {
        self.unsigned_saying(claims_success, None, None)
    }

    pub(crate) fn unsigned_saying(
        &self,
        claims_success: Option<bool>,
        code: Option<String>,
        message: Option<String>,
    ) -> Error {
        if claims_success.unwrap_or(self.status.is_success()) {
            return Error::unsigned(Some(self.status));
        }
        let mut failure = Failure::new(self.status, Bytes::copy_from_slice(self.body));
        (failure.code, failure.message) = (code, message);
        Error::Unauthenticated(failure)
    }
}

#[inline]
pub(crate) fn single_header(
    headers: &HeaderMap,
    name: impl AsHeaderName + AsRef<str> + Copy,
) -> Result<Option<&[u8]>, Problem> {
    let mut values = headers.get_all(name).into_iter();
    match (values.next(), values.next()) {
        (_, Some(_)) => Err(Problem::repeated(name.as_ref())),
        (value, None) => {
            Ok(value.map(|value| value.as_bytes().trim_ascii()).filter(|value| !value.is_empty()))
        }
    }
}

impl fmt::Debug for Incoming<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Incoming({} for {}, {} bytes)", self.status, self.route.path, self.body.len())
    }
}
