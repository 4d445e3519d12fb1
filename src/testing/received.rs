use std::{fmt, sync::Arc};

use http::{HeaderMap, HeaderValue, Method, header::HOST, request::Parts};
use url::Url;

use crate::{
    Problem,
    common::urls::with_query,
    fields::{Fields, Format, Number, pick_each},
    scheme::Outgoing,
};

/// A request that reached a mock, whatever became of it.
#[derive(Clone)]
pub struct Received {
    method: Method,
    /// Only its path and its query count.
    url: Url,
    // The list of requests and a payment each keep a clone.
    headers: Arc<HeaderMap>,
    body: Arc<[u8]>,
}

impl Received {
    /// `None` if the request's target is not a path.
    pub(super) fn new(head: Parts, body: &[u8]) -> Option<Self> {
        let target = head.uri.path_and_query().filter(|target| target.path().starts_with('/'))?;
        let url = Url::parse(&format!("http://localhost{target}")).ok()?;
        // Each value is a slice of hyper's read buffer, and would keep all of that alive.
        let mut headers = head.headers;
        for value in headers.values_mut() {
            *value = HeaderValue::from_bytes(value.as_bytes()).ok()?;
        }
        Some(Self { method: head.method, url, headers: headers.into(), body: body.into() })
    }

    pub(super) fn from_wiremock(request: &wiremock::Request) -> Self {
        let wiremock::Request { method, url, headers, body, .. } = request.clone();
        Self { method, url, headers: headers.into(), body: body.into() }
    }

    /// The method.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The path.
    pub fn path(&self) -> &str {
        self.url.path()
    }

    /// The query, without its `?`.
    pub fn query(&self) -> &str {
        self.url.query().unwrap_or_default()
    }

    /// The headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// The body.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// A field of the JSON or form body, or of a GET's query, as text. In JSON, `name` may be a
    /// dotted path. `None` if it is absent, `null`, empty or nested.
    pub fn field(&self, name: &str) -> Option<String> {
        match self.parameters() {
            (Format::Json, json) => pick_each(json, [name]).ok().and_then(|[value]| value.scalar()),
            (Format::Form, form) => Fields::form(form).ok()?.get(name).ok()??.scalar(),
        }
    }

    /// The method whose route answers it, which for a HEAD is GET.
    pub(crate) fn route_method(&self) -> &Method {
        if self.method == Method::HEAD { &Method::GET } else { &self.method }
    }

    /// The path with each run of slashes as one.
    pub(crate) fn path_with_single_slashes(&self) -> String {
        let mut path: Vec<_> = self.path().chars().collect();
        path.dedup_by(|next, previous| (*previous, *next) == ('/', '/'));
        path.into_iter().collect()
    }

    /// The URL as the client wrote it.
    pub(crate) fn url(&self) -> String {
        let host = self.headers().get(HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
        with_query(&format!("http://{host}{}", self.path()), self.query())
    }

    /// The request as a scheme sees it. Pass its [`url`](Self::url), which the result borrows.
    pub(crate) fn as_sent<'a>(&'a self, url: &'a str) -> Outgoing<'a> {
        Outgoing {
            headers: self.headers().clone(),
            ..Outgoing::new(self.method().clone(), url, self.body())
        }
    }

    pub(crate) fn text(&self, name: &str) -> String {
        self.field(name).unwrap_or_default()
    }

    pub(crate) fn number(&self, name: &str) -> Option<u64> {
        Number::whole(&self.field(name)?)
    }

    pub(crate) fn has_all(&self, names: &[&str]) -> bool {
        names.iter().all(|name| self.field(name).is_some())
    }

    pub(crate) fn fields(&self) -> Result<Fields<'_>, Problem> {
        let (format, bytes) = self.parameters();
        Fields::read(format, bytes)
    }

    pub(crate) fn parameters(&self) -> (Format, &[u8]) {
        match Format::declared(self.headers()) {
            _ if self.route_method() == Method::GET => (Format::Form, self.query().as_bytes()),
            Ok(Some(Format::Form)) => (Format::Form, self.body()),
            _ => (Format::Json, self.body()),
        }
    }
}

impl fmt::Debug for Received {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Received({} {}, {} bytes)", self.method(), self.path(), self.body().len())
    }
}

#[cfg(test)]
mod tests {
    use bytes::Bytes;
    use http::{HeaderValue, Request};

    use super::Received;

    #[test]
    fn a_request_does_not_hold_on_to_the_buffer_that_it_was_read_into() {
        let buffer = Bytes::from(b"/path first second body".to_vec());
        let value = |range| HeaderValue::from_maybe_shared(buffer.slice(range)).unwrap();
        let request = Request::post(http::Uri::from_maybe_shared(buffer.slice(..5)).unwrap());
        let request = request.header("a", value(6..11)).header("a", value(12..18));
        let (head, body) = request.body(buffer.slice(19..)).unwrap().into_parts();

        let kept = Received::new(head, &body).unwrap();
        drop(body);
        assert!(buffer.is_unique());
        assert_eq!(kept.headers().get_all("a").iter().collect::<Vec<_>>(), ["first", "second"]);
        assert_eq!((kept.path(), kept.body()), ("/path", &b"body"[..]));
    }
}
