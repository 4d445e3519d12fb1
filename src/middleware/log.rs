//! What may have reached the provider in one call, over all of its attempts.
//!
//! The log has one record for each attempt. It is written before the attempt is sent, and says
//! that it was sent, so it stays true if middleware drops the attempt. Everything else is derived
//! from the records: which further requests may go, under which idempotency key, which response is
//! the call's, and the outcome.

use http::StatusCode;
use smallvec::SmallVec;

use super::{
    decision::is_transient_status,
    idempotency::{KeyUse, KeyedRequest},
};
use crate::{Cause, Error, Outcome};

/// Which further attempts are stopped once a payment may have reached the provider. Here a
/// payment is any request that is not idempotent.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum ResendGuard {
    /// `Signing` or its half without `never_pay_twice`. It stops only a request for which no
    /// idempotency key is safe.
    Off,
    /// Any other payment, until this one has succeeded; after that, a payment to the same path.
    /// Middleware above can thus fetch a token first. But any 2xx counts as a success, so after one
    /// it can also fall back to another path.
    SamePayment,
    /// Any other payment, because a typed call is one payment, and so is a call through
    /// `Providers`. The request also gets a body that reqwest cannot send twice.
    WholeCall,
}

/// What the log makes of the next request.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Admission {
    /// It is idempotent, by its nature or by its key.
    SafeToRetry,
    /// Sending it a second time could move money again.
    Once,
    Stopped,
}

/// How close a request is to the one that the call started, from the farthest. Only a typed call
/// under the caller's middleware can tell. Anywhere else, each request counts as identical.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Likeness {
    Unrelated,
    /// It has the same body, which is not empty, and has not been turned into a GET or a HEAD.
    SameBody,
    /// It is the call's request or a copy of it, with another path or another method.
    Edited,
    /// It has the same method and path.
    SameEndpoint,
    Identical,
}

/// One request below the base URL, and what came of it.
#[derive(Clone)]
pub(crate) struct AttemptRecord {
    /// Bytes, so that a usual path needs no allocation.
    path: SmallVec<[u8; 64]>,
    pub(crate) likeness: Likeness,
    /// By its nature, and not by a key.
    pub(crate) is_idempotent: bool,
    pub(super) keyed: Option<Box<KeyedRequest>>,
    /// The guard that let it go, if sending it a second time could move money again.
    sent_once_under: Option<ResendGuard>,
    /// `false` only on proof: it was not signed, was stopped, or never had a connection.
    pub(crate) possibly_sent: bool,
    /// The status of its response. A failing one is kept only if the response was verified.
    pub(crate) status: Option<StatusCode>,
}

impl AttemptRecord {
    /// A request that is not sent unless [`AttemptLog::record_start`] lets it go.
    pub(crate) fn new(path: &str, likeness: Likeness, is_idempotent: bool) -> Self {
        Self {
            path: SmallVec::from_slice(path.as_bytes()),
            likeness,
            is_idempotent,
            keyed: None,
            sent_once_under: None,
            possibly_sent: false,
            status: None,
        }
    }

    pub(super) fn path(&self) -> &[u8] {
        &self.path
    }

    pub(crate) fn has_succeeded(&self) -> bool {
        self.status.is_some_and(|status| status.is_success())
    }

    pub(super) fn was_rejected(&self) -> bool {
        self.status.is_some_and(|status| status.is_client_error() && !is_transient_status(status))
    }

    /// Whether a retry of the call could book it again.
    fn is_open_payment(&self) -> bool {
        match self.sent_once_under {
            // This guard stops a second request to the path, and lets the call go on.
            Some(ResendGuard::SamePayment) => self.possibly_sent && !self.has_succeeded(),
            Some(_) => self.possibly_sent,
            None => false,
        }
    }
}

/// The raw middleware keeps it in the request's extensions, which the attempts of a call share.
/// A typed call owns it.
#[derive(Clone, Default)]
pub(crate) struct AttemptLog {
    /// Most calls have one attempt, which needs no allocation.
    pub(crate) records: SmallVec<[AttemptRecord; 1]>,
    /// How the latest attempt that may have reached the provider failed.
    last_unknown_error: Option<Box<Error>>,
}

impl AttemptLog {
    /// Enters a signed request, and gives the index of its record.
    ///
    /// # Errors
    ///
    /// If it must not be sent, because of an earlier one.
    pub(super) fn record_start(
        &mut self,
        guard: ResendGuard,
        mut record: AttemptRecord,
        keyed: Option<KeyedRequest>,
    ) -> Result<usize, Error> {
        let admission = self.admit(guard, &record, self.key_use(&record, keyed.as_ref()));
        if admission == Admission::Stopped {
            self.records.push(record);
            let reason = "the request was stopped, because an earlier one of the same call may \
                have been booked";
            let stopped = Error::Transport { source: Cause::new(reason) };
            return Err(self.last_unknown_error().unwrap_or(stopped));
        }
        record.keyed = keyed.map(Box::new);
        record.sent_once_under = (admission == Admission::Once).then_some(guard);
        record.possibly_sent = true;
        self.records.push(record);
        Ok(self.records.len() - 1)
    }

    /// Whether `never_pay_twice` would stop `request`.
    pub(super) fn may_pay_twice(
        &self,
        request: &AttemptRecord,
        keyed: Option<&KeyedRequest>,
    ) -> bool {
        let key = self.key_use(request, keyed);
        self.admit(ResendGuard::SamePayment, request, key) == Admission::Stopped
    }

    fn admit(&self, guard: ResendGuard, request: &AttemptRecord, key: KeyUse) -> Admission {
        match key {
            KeyUse::Retry => Admission::SafeToRetry,
            // An app that stacks `Signing` layers may have two hosts that share their keys.
            KeyUse::RetryElsewhere if guard != ResendGuard::WholeCall => Admission::SafeToRetry,
            KeyUse::Changed { by_caller: true } if guard == ResendGuard::Off => Admission::Once,
            KeyUse::Changed { .. } | KeyUse::Taken | KeyUse::RetryElsewhere => Admission::Stopped,
            _ if request.is_idempotent => Admission::SafeToRetry,
            _ if !self.allows_a_new_payment(guard, request.path()) => Admission::Stopped,
            KeyUse::First => Admission::SafeToRetry,
            KeyUse::None => Admission::Once,
        }
    }

    /// A key makes it safe to retry a payment, and not to send another one after it.
    fn allows_a_new_payment(&self, guard: ResendGuard, path: &[u8]) -> bool {
        let mut payments = self.possibly_sent().filter(|record| !record.is_idempotent);
        match guard {
            ResendGuard::Off => true,
            ResendGuard::SamePayment => payments
                .all(|payment| payment.path() != path && self.any_attempt_has_succeeded(payment)),
            ResendGuard::WholeCall => payments.next().is_none(),
        }
    }

    /// The attempts that may have reached the provider.
    pub(super) fn possibly_sent(&self) -> impl DoubleEndedIterator<Item = &AttemptRecord> {
        self.records.iter().filter(|record| record.possibly_sent)
    }

    /// How many attempts may have booked the call. A lookup that middleware sent beside it cannot
    /// have.
    pub(super) fn own_possibly_sent(&self) -> usize {
        self.possibly_sent()
            .filter(|record| !record.is_idempotent || record.likeness != Likeness::Unrelated)
            .count()
    }

    pub(super) fn has_open_payment(&self) -> bool {
        self.records.iter().any(AttemptRecord::is_open_payment)
    }

    pub(super) fn last_unknown_error(&self) -> Option<Error> {
        self.last_unknown_error.as_deref().cloned()
    }

    /// A typed call is about to try again after `error`.
    pub(crate) fn record_retry(&mut self, error: &Error) {
        self.record_error(error);
        self.expect_retry();
    }

    /// Keeps `error`, to report it in place of a later one that would wrongly say "not sent".
    pub(super) fn record_error(&mut self, error: &Error) {
        if error.outcome() == Outcome::Unknown {
            self.last_unknown_error = Some(error.clone().into());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Admission::*, ResendGuard::*, *};

    #[test]
    fn after_an_open_payment_only_a_retry_or_a_lookup_passes_a_guard() {
        let request =
            |is_idempotent| AttemptRecord::new("/pay", Likeness::Identical, is_idempotent);
        let mut log = AttemptLog::default();
        log.record_start(Off, request(false), None).unwrap();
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
                .map(|guard| log.admit(guard, &request(is_idempotent), key));
            assert_eq!(admissions, [unguarded, guarded, guarded], "{is_idempotent} {key:?}");
        }
    }
}
