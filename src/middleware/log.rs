//! What may have reached the provider in one call, over all of its attempts.
//!
//! The log also gives all attempts of one request the same idempotency key, and no other request
//! that key. Failing at either loses money. A second key books a payment twice. A shared key has
//! the provider replay one request's response to another, which then looks paid and is not.
//! Middleware can send several requests in one call, so a key is kept with the method, the URL and
//! the body that it was sent with. Where a request may be either a retry or a new payment, the log
//! stops it.

use http::{HeaderName, HeaderValue, Method};
use reqwest::Request;
use sha2::{Digest, Sha256};
use smallvec::SmallVec;

use super::request::body_of;
use crate::{Error, Outcome, Problem, common::uuid::random_uuid};

/// Which further attempts are stopped once a payment may have reached the provider. Here a
/// payment is any request that is not idempotent.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum ResendGuard {
    /// The raw middleware without `never_pay_twice`. It stops only a request for which no
    /// idempotency key is safe.
    Off,
    /// Any other payment, until this one has succeeded; after that, a payment to the same path.
    /// Middleware above can thus fetch a token first, but cannot fall back to another path.
    SamePayment,
    /// Any other payment, because a typed call is one payment.
    WholeCall,
}

/// What the log makes of the next request.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Admission {
    /// It is idempotent, by its nature or by its key.
    SafeToRetry,
    /// Sending it a second time could move money again.
    Once,
    Stopped,
}

/// The raw middleware keeps it in the request's extensions, which the attempts of a call share.
/// A typed call owns it.
#[derive(Clone, Default)]
pub(crate) struct AttemptLog {
    pub(super) attempts: u32,
    /// The attempts that may have reached the provider.
    pub(super) possibly_sent: u32,
    /// The lookups among them that middleware sent beside a typed call's own request.
    side_lookups: u32,
    /// The payments with no key among them, except those in `completed_paths`.
    pub(super) open_payments: u32,
    /// The paths of the payments that have succeeded, under [`ResendGuard::SamePayment`]. Each is
    /// followed by a space, which no URL contains. The usual single path needs no allocation.
    completed_paths: SmallVec<[u8; 64]>,
    pub(super) idempotency_keys: UsedKeys,
    /// How the latest attempt that may have reached the provider failed.
    last_unknown_error: Option<Box<Error>>,
}

impl AttemptLog {
    pub(super) fn admit(
        &self,
        guard: ResendGuard,
        path: &str,
        is_idempotent: bool,
        key: KeyUse,
    ) -> Admission {
        match key {
            KeyUse::Retry => Admission::SafeToRetry,
            KeyUse::Changed { by_caller: true } if guard == ResendGuard::Off => Admission::Once,
            KeyUse::Changed { .. } | KeyUse::Taken => Admission::Stopped,
            _ if is_idempotent => Admission::SafeToRetry,
            _ if !self.allows_a_new_payment(guard, path) => Admission::Stopped,
            KeyUse::First => Admission::SafeToRetry,
            KeyUse::None => Admission::Once,
        }
    }

    /// A key makes it safe to retry a payment, and not to send another one after it.
    fn allows_a_new_payment(&self, guard: ResendGuard, path: &str) -> bool {
        let mut keyed = self.idempotency_keys.payments();
        match guard {
            ResendGuard::Off => true,
            ResendGuard::SamePayment => {
                let mut completed = self.completed_paths.split(|&byte| byte == b' ');
                self.open_payments == 0
                    && completed.all(|other| other != path.as_bytes())
                    && keyed.all(|(other, has_succeeded)| has_succeeded && other != path)
            }
            ResendGuard::WholeCall => self.open_payments == 0 && keyed.next().is_none(),
        }
    }

    /// Counts an attempt as sent before it is sent, so that it still counts if its future is
    /// dropped.
    pub(super) fn record_start(&mut self, is_payment: bool) {
        self.attempts += 1;
        self.possibly_sent += 1;
        self.open_payments += u32::from(is_payment);
    }

    /// Takes an attempt back, on proof that it was not sent.
    pub(super) fn record_not_sent(&mut self, is_payment: bool) {
        self.possibly_sent = self.possibly_sent.saturating_sub(1);
        self.open_payments = self.open_payments.saturating_sub(is_payment.into());
    }

    pub(crate) fn record_side_lookups(&mut self, count: usize) {
        self.side_lookups += u32::try_from(count).unwrap_or_default();
    }

    /// How many attempts of the call's own request may have reached the provider.
    pub(super) fn own_possibly_sent(&self) -> u32 {
        self.possibly_sent.saturating_sub(self.side_lookups)
    }

    pub(super) fn record_completed_payment(&mut self, path: &str) {
        self.open_payments = self.open_payments.saturating_sub(1);
        self.completed_paths.extend_from_slice(path.as_bytes());
        self.completed_paths.push(b' ');
    }

    pub(super) fn last_unknown_error(&self) -> Option<Error> {
        self.last_unknown_error.as_deref().cloned()
    }

    /// A typed call is about to try again after `error`.
    pub(crate) fn record_retry(&mut self, error: &Error) {
        self.record_error(error);
        self.idempotency_keys.expect_retry();
    }

    /// Keeps `error`, to report it in place of a later one that would wrongly say "not sent".
    pub(super) fn record_error(&mut self, error: &Error) {
        if error.outcome() == Outcome::Unknown {
            self.last_unknown_error = Some(error.clone().into());
        }
    }
}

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

#[cfg(test)]
mod tests {
    use super::{Admission::*, ResendGuard::*, *};

    #[test]
    fn after_an_open_payment_only_a_retry_or_a_lookup_passes_a_guard() {
        let mut log = AttemptLog::default();
        log.record_start(true);
        let changed = |by_caller| KeyUse::Changed { by_caller };
        #[rustfmt::skip]
        let table = [
            // idempotent, key => with no guard, with either guard
            (false, KeyUse::None,   Once,        Stopped),
            (true,  KeyUse::None,   SafeToRetry, SafeToRetry),
            (false, KeyUse::First,  SafeToRetry, Stopped),
            (true,  KeyUse::First,  SafeToRetry, SafeToRetry),
            (false, KeyUse::Retry,  SafeToRetry, SafeToRetry),
            (true,  KeyUse::Taken,  Stopped,     Stopped),
            (false, changed(true),  Once,        Stopped),
            (true,  changed(false), Stopped,     Stopped),
        ];
        for (is_idempotent, key, unguarded, guarded) in table {
            let admissions = [Off, SamePayment, WholeCall]
                .map(|guard| log.admit(guard, "/pay", is_idempotent, key));
            assert_eq!(admissions, [unguarded, guarded, guarded], "{is_idempotent} {key:?}");
        }
    }
}
