//! What may have reached the provider in one call, over all of its attempts.

use smallvec::SmallVec;

use super::idempotency::{KeyUse, UsedKeys};
use crate::{Error, Outcome};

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
