//! Gives all attempts of one request the same idempotency key, and no other request that key.
//!
//! Both mistakes lose money. A second key books a payment twice. A shared key has the provider
//! replay one request's response to another, which then looks paid and is not. Middleware can send
//! several requests in one call, so a key is kept with the method, the URL and the body that it was
//! sent with. Where a request may be either a retry or a new payment, the attempt log stops it.

use http::{HeaderName, HeaderValue, Method};
use reqwest::Request;
use sha2::{Digest, Sha256};

use super::sign::body_of;
use crate::{Problem, common::uuid::random_uuid};

/// A request as it was before it was signed, with its key.
#[derive(Clone)]
pub(super) struct KeyedRequest {
    pub(super) key: HeaderValue,
    is_callers_key: bool,
    method: Method,
    path: String,
    /// A digest of the query and the body, which may hold card data.
    content: [u8; 32],
}

/// The keys that a call has used.
#[derive(Clone, Default)]
pub(super) struct UsedKeys(Vec<UsedKey>);

#[derive(Clone)]
struct UsedKey {
    request: KeyedRequest,
    is_idempotent: bool,
    /// How many of its attempts may have reached the provider.
    possibly_sent: u32,
    progress: Progress,
    /// Whether the next request to its path is known to be a retry, whatever its content.
    expects_retry: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Open,
    /// The provider has turned its only attempt down.
    Rejected,
    Succeeded,
}

/// What the provider will make of a request's key.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum KeyUse {
    /// The request has none.
    None,
    /// The provider has seen neither the key nor the request.
    First,
    /// It is a retry under the same key. The provider books it at most once.
    Retry,
    /// The key is another request's, so the provider would replay that one's response.
    Taken,
    /// The key is new, but the request may be an open payment that middleware has changed.
    Changed { by_caller: bool },
}

impl UsedKeys {
    /// Makes sure that `request` has a key in `header`: the caller's, an earlier attempt's, or a
    /// new one. A GET gets none.
    pub(super) fn assign(
        &self,
        request: &mut Request,
        header: &HeaderName,
    ) -> Result<Option<KeyedRequest>, Problem> {
        if matches!(*request.method(), Method::GET | Method::HEAD) {
            return Ok(None);
        }
        let callers = request.headers().get(header).filter(|key| !key.is_empty());
        let mut keyed = KeyedRequest {
            key: callers.cloned().unwrap_or(HeaderValue::from_static("")),
            is_callers_key: callers.is_some(),
            method: request.method().clone(),
            path: request.url().path().to_owned(),
            content: digest_of_content(request),
        };
        if !keyed.is_callers_key {
            let retried = self.0.iter().filter(|used| used.is_retried_by(&keyed));
            // Several requests can share a path, so the one with the same content comes first.
            keyed.key = match retried.max_by_key(|used| used.request.content == keyed.content) {
                Some(earlier) => earlier.request.key.clone(),
                None => random_uuid()?.parse().map_err(|_| Problem::missing(header.as_str()))?,
            };
        }
        request.headers_mut().insert(header, keyed.key.clone());
        Ok(Some(keyed))
    }

    /// `is_idempotent` is the scheme's word on `request`. A lookup and a payment at one path are
    /// never retries of each other.
    pub(super) fn use_of(&self, request: &KeyedRequest, is_idempotent: bool) -> KeyUse {
        match self.sent().find(|used| used.request.key == request.key) {
            Some(used) if used.is_retried_by(request) && used.is_idempotent == is_idempotent => {
                KeyUse::Retry
            }
            Some(_) => KeyUse::Taken,
            None if self.sent().any(|used| used.may_have_changed_into(request)) => {
                KeyUse::Changed { by_caller: request.is_callers_key }
            }
            None => KeyUse::First,
        }
    }

    /// The path of each keyed payment that may have reached the provider, and whether it succeeded.
    pub(super) fn payments(&self) -> impl Iterator<Item = (&str, bool)> {
        let payments = self.sent().filter(|used| !used.is_idempotent);
        payments.map(|used| (&*used.request.path, used.progress == Progress::Succeeded))
    }

    pub(super) fn record_start(&mut self, request: KeyedRequest, is_idempotent: bool) {
        let earlier = self.0.extract_if(.., |used| used.request.key == request.key).next();
        let possibly_sent = earlier.as_ref().map_or(0, |used| used.possibly_sent);
        // A retry reopens a request that was rejected, and does not undo a success.
        let has_succeeded = earlier.is_some_and(|used| used.progress == Progress::Succeeded);
        let progress = if has_succeeded { Progress::Succeeded } else { Progress::Open };
        self.0.push(UsedKey {
            request,
            is_idempotent,
            possibly_sent: possibly_sent + 1,
            progress,
            expects_retry: false,
        });
    }

    pub(super) fn record_not_sent(&mut self, key: &HeaderValue) {
        if let Some(used) = self.find(key) {
            used.possibly_sent = used.possibly_sent.saturating_sub(1);
        }
    }

    pub(super) fn record_success(&mut self, key: &HeaderValue) {
        if let Some(used) = self.find(key) {
            used.progress = Progress::Succeeded;
        }
    }

    /// The rejection of a retry says nothing of the attempts before it.
    pub(super) fn record_rejection(&mut self, key: &HeaderValue) {
        if let Some(used) = self.find(key).filter(|used| used.possibly_sent == 1) {
            used.progress = Progress::Rejected;
        }
    }

    /// A typed call is one payment, so it knows when a retry comes. Middleware may put a new time
    /// or token into that one.
    pub(super) fn expect_retry(&mut self) {
        self.0.iter_mut().for_each(|used| used.expects_retry = true);
    }

    fn sent(&self) -> impl Iterator<Item = &UsedKey> {
        self.0.iter().filter(|used| used.possibly_sent > 0)
    }

    fn find(&mut self, key: &HeaderValue) -> Option<&mut UsedKey> {
        self.0.iter_mut().find(|used| used.request.key == key)
    }
}

impl UsedKey {
    fn is_retried_by(&self, later: &KeyedRequest) -> bool {
        let earlier = &self.request;
        if (&earlier.method, &earlier.path) != (&later.method, &later.path) {
            return false;
        }
        if earlier.content == later.content {
            return true;
        }
        // Changed content needs the word of the typed client, or the caller's own key. After a
        // success, neither is enough: the provider would replay that success to the new content.
        let has_callers_same_key = later.is_callers_key && later.key == earlier.key;
        (self.expects_retry || has_callers_same_key) && self.progress != Progress::Succeeded
    }

    /// Whether `later` could be this request with a renewed body, or under a fallback path.
    fn may_have_changed_into(&self, later: &KeyedRequest) -> bool {
        let earlier = &self.request;
        self.progress == Progress::Open
            && (earlier.path == later.path || earlier.content == later.content)
    }
}

fn digest_of_content(request: &Request) -> [u8; 32] {
    // No query has a space, so it marks where the body starts.
    let query = request.url().query().unwrap_or_default();
    Sha256::new()
        .chain_update(query)
        .chain_update(" ")
        .chain_update(body_of(request))
        .finalize()
        .into()
}
