use std::{borrow::Cow, fmt};

use http::{HeaderMap, Method, header::CONTENT_TYPE};

use super::{Fields, Route, Target};
use crate::{Problem, fields::Format};

/// A request on its way to being signed. It borrows the body until a scheme rewrites it.
pub struct Outgoing<'a> {
    pub(crate) method: Method,
    pub(crate) origin: &'a str,
    pub(crate) route: Route<'a>,
    pub(crate) query: Cow<'a, str>,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Cow<'a, [u8]>,
    /// Whether the sender is known to verify the response with the scheme that signs this request.
    pub(crate) verifies_response: bool,
}

impl<'a> Outgoing<'a> {
    /// A request with no headers. `target` is the path with any query, or the whole URL.
    pub fn new(method: Method, target: &'a str, body: &'a [u8]) -> Self {
        let Target { origin, path, query } = Target::split(target);
        Self {
            method,
            origin,
            route: Route::new(path),
            query: query.into(),
            headers: HeaderMap::new(),
            body: body.into(),
            verifies_response: false,
        }
    }

    /// A POST of `body` to `path`.
    pub fn post(path: &'a str, body: &'a [u8]) -> Self {
        Self::new(Method::POST, path, body)
    }

    /// The method.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The URL's whole path.
    pub fn path(&self) -> &'a str {
        self.route.path
    }

    /// The query, without its `?`.
    pub fn query(&self) -> &str {
        &self.query
    }

    /// The headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// The bytes to send.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// The headers, to add a signature.
    pub fn headers_mut(&mut self) -> &mut HeaderMap {
        &mut self.headers
    }

    /// Replaces the query.
    pub fn set_query(&mut self, query: String) {
        self.query = query.into();
    }

    /// Replaces the body, with the result of [`Fields::with`] for instance.
    pub fn set_body(&mut self, body: Vec<u8>) {
        self.body = body.into();
    }

    /// The body's fields: JSON or a form as `Content-Type` says, or else as the body looks.
    ///
    /// # Errors
    ///
    /// If the body is neither, or is broken.
    pub fn fields(&self) -> Result<Fields<'_>, Problem> {
        Fields::read(self.format()?, &self.body)
    }

    /// Replaces the body by what `rewrite` makes of it, and labels it if the caller did not.
    pub(crate) fn rewrite_body(
        &mut self,
        rewrite: impl FnOnce(Format, &[u8]) -> Result<Vec<u8>, Problem>,
    ) -> Result<(), Problem> {
        let format = self.format()?;
        self.body = rewrite(format, &self.body)?.into();
        self.headers.entry(CONTENT_TYPE).or_insert_with(|| format.header());
        Ok(())
    }

    fn format(&self) -> Result<Format, Problem> {
        match Format::declared(&self.headers)? {
            Some(declared) => Ok(declared),
            None => Format::of_fields(&self.headers, &self.body),
        }
    }
}

impl fmt::Debug for Outgoing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Outgoing({} {}, {} bytes)", self.method, self.route.path, self.body.len())
    }
}
