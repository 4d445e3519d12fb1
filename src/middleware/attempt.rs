//! One attempt between its signing and its end.

use std::borrow::Cow;

use http::{HeaderValue, Method};
use reqwest::Response;
use url::Url;

use super::{base::same_path, credentials::Credentials, exchange::Observer};

pub(crate) struct Attempt<'a> {
    pub(super) method: Method,
    /// As the caller wrote it, without anything that the scheme added to the query.
    pub(crate) url: Url,
    /// How much of the path belongs to the base URL.
    pub(super) base_length: usize,
    /// The query that was sent, if the scheme changed it.
    pub(super) signed_query: Option<String>,
    /// The response is verified with the keys that signed its request.
    pub(super) credentials: Cow<'a, Credentials>,
    /// Whether the scheme calls the request idempotent, whatever its key.
    pub(crate) is_idempotent: bool,
    /// Whether sending the request a second time could move money again.
    pub(super) is_payment: bool,
    pub(super) idempotency_key: Option<HeaderValue>,
    pub(super) observer: Observer,
}

impl Attempt<'_> {
    pub(crate) fn is_lookup_by_get(&self) -> bool {
        self.is_idempotent && matches!(self.method, Method::GET | Method::HEAD)
    }

    pub(super) fn sent_query(&self) -> Option<&str> {
        self.signed_query.as_deref().or(self.url.query())
    }

    /// Whether `response` comes from the URL that was called, and not from a redirect's target.
    pub(super) fn is_answered_by(&self, response: &Response) -> bool {
        same_path(response.url(), &self.url) && response.url().query() == self.sent_query()
    }
}
