//! Gives all attempts of one request the same idempotency key, and no other request that key.
//!
//! Failing at either loses money. A second key books a payment twice. A shared key has the provider
//! replay one request's response to another, which then looks paid and is not. Middleware can send
//! several requests in one call, so an attempt's record keeps its key with the method, the URL and
//! the body that it was sent with. Where a request may be either a retry or a new payment, the log
//! stops it.

use http::{HeaderName, HeaderValue, Method};
use reqwest::Request;
use sha2::{Digest, Sha256};
use url::Origin;

use super::{
    log::{AttemptLog, AttemptRecord},
    request::body_of,
};
use crate::{Problem, common::uuid::random_uuid};

/// A request as it was before it was signed, with its key. Its path is in its record.
#[derive(Clone)]
pub(super) struct KeyedRequest {
    pub(super) key: HeaderValue,
    is_callers_key: bool,
    method: Method,
    origin: Origin,
    /// A digest of the query and the body, which may hold card data.
    content: [u8; 32],
    /// Whether the next request to its path is known to be a retry, whatever its content.
    expects_retry: bool,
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
    /// It is a retry under the same key, but to another origin, which may not know that key.
    RetryElsewhere,
    /// The key is another request's, so the provider would replay that one's response.
    Taken,
    /// The key is new, but the request may be an open payment that middleware has changed.
    Changed { by_caller: bool },
}

impl AttemptRecord {
    fn key(&self) -> Option<&HeaderValue> {
        self.keyed.as_ref().map(|keyed| &keyed.key)
    }

    fn has_origin_of(&self, other: &KeyedRequest) -> bool {
        self.keyed.as_ref().is_some_and(|keyed| keyed.origin == other.origin)
    }

    fn has_content_of(&self, other: &KeyedRequest) -> bool {
        self.keyed.as_ref().is_some_and(|keyed| keyed.content == other.content)
    }
}

impl AttemptLog {
    /// Makes sure that `request` has a key in `header`: the caller's, an earlier attempt's, or a
    /// new one. A GET gets none.
    pub(super) fn assign_key(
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
            origin: request.url().origin(),
            content: digest_of_content(request),
            expects_retry: false,
        };
        if !keyed.is_callers_key {
            let path = request.url().path().as_bytes();
            let retried = self.records.iter().filter(|record| self.is_retry(record, path, &keyed));
            // Several requests can share a path, so the one with the same content comes first.
            let earlier = retried.max_by_key(|record| record.has_content_of(&keyed));
            keyed.key = match earlier.and_then(AttemptRecord::key) {
                Some(key) => key.clone(),
                None => random_uuid()?.parse().map_err(|_| Problem::missing(header.as_str()))?,
            };
        }
        request.headers_mut().insert(header, keyed.key.clone());
        Ok(Some(keyed))
    }

    pub(super) fn key_use(&self, request: &AttemptRecord, keyed: Option<&KeyedRequest>) -> KeyUse {
        let Some(keyed) = keyed else { return KeyUse::None };
        if let Some(last) = self.possibly_sent().rfind(|record| record.key() == Some(&keyed.key)) {
            // A lookup and a payment at one path are never retries of each other.
            let is_retry = last.is_idempotent == request.is_idempotent
                && self.is_retry(last, request.path(), keyed);
            if !is_retry {
                return KeyUse::Taken;
            }
            return if last.has_origin_of(keyed) { KeyUse::Retry } else { KeyUse::RetryElsewhere };
        }
        // It could be an open request with a renewed body, or under a fallback path.
        let may_be_changed = self.possibly_sent().any(|record| {
            record.keyed.is_some()
                && (record.path() == request.path() || record.has_content_of(keyed))
                && !self.is_decided(record)
        });
        if may_be_changed {
            KeyUse::Changed { by_caller: keyed.is_callers_key }
        } else {
            KeyUse::First
        }
    }

    /// In a call that is one payment, the next request to its path is a retry. Middleware may put a
    /// new time or token into that one.
    pub(super) fn expect_retry(&mut self) {
        for keyed in self.records.iter_mut().filter_map(|record| record.keyed.as_mut()) {
            keyed.expects_retry = true;
        }
    }

    /// Whether a request to `path` is a retry of `record`.
    fn is_retry(&self, record: &AttemptRecord, path: &[u8], later: &KeyedRequest) -> bool {
        let Some(earlier) = &record.keyed else { return false };
        if earlier.method != later.method || record.path() != path {
            return false;
        }
        if earlier.content == later.content {
            return true;
        }
        // Changed content needs a retry to be expected, or the caller's own key. After a
        // success, neither is enough: the provider would replay that success to the new content.
        let has_callers_same_key = later.is_callers_key && later.key == earlier.key;
        (earlier.expects_retry || has_callers_same_key) && !self.any_attempt_has_succeeded(record)
    }

    /// Whether `record` has succeeded, or another attempt under its key has.
    pub(super) fn any_attempt_has_succeeded(&self, record: &AttemptRecord) -> bool {
        record.has_succeeded() || self.sent_with_key_of(record).any(AttemptRecord::has_succeeded)
    }

    /// The rejection of a retry says nothing of the attempts before it.
    fn is_decided(&self, record: &AttemptRecord) -> bool {
        self.any_attempt_has_succeeded(record)
            || (record.was_rejected() && self.sent_with_key_of(record).count() == 1)
    }

    fn sent_with_key_of(&self, record: &AttemptRecord) -> impl Iterator<Item = &AttemptRecord> {
        self.possibly_sent().filter(|other| other.keyed.is_some() && other.key() == record.key())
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
