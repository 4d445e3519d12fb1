//! What has left in one call, over all of its attempts. Outcome and retry follow from it.

use std::{
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use crate::{Cause, Error, Outcome};

/// It travels in the request's extensions, which all attempts of a call share.
#[derive(Clone, Default)]
pub(crate) struct AttemptLog(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    attempts: u32,
    /// The attempts that may have reached the provider.
    left: u32,
    /// Those among them that must not leave again.
    payments: Vec<Payment>,
    /// What became of the last attempt that left.
    doubt: Option<Error>,
}

/// A request that is sent only once, known by its path: a retry may renew its body or its query.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Payment(u64);

impl Payment {
    pub(super) fn to(path: &str) -> Self {
        Self(BuildHasherDefault::<DefaultHasher>::default().hash_one(path))
    }
}

impl AttemptLog {
    /// Counts an attempt as gone before it goes, so that one whose future is dropped counts too.
    pub(super) fn depart(&self, payment: Option<Payment>) -> Result<(), Error> {
        let mut state = self.state();
        if payment.is_some_and(|payment| state.payments.contains(&payment)) {
            let source = Cause::new("a second attempt was stopped, as the first may have arrived");
            return Err(state.doubt.clone().unwrap_or(Error::Transport { source }));
        }
        state.payments.extend(payment);
        state.attempts += 1;
        state.left += 1;
        Ok(())
    }

    /// Takes an attempt back, on proof that it had no connection.
    pub(super) fn never_left(&self, payment: Option<Payment>) {
        let mut state = self.state();
        state.payments.retain(|other| Some(*other) != payment);
        state.left = state.left.saturating_sub(1);
    }

    /// Keeps `error` as the account of an attempt that left.
    pub(crate) fn doubt(&self, error: &Error) {
        if error.outcome() == Outcome::Unknown {
            self.state().doubt = Some(error.clone());
        }
    }

    pub(crate) fn left(&self) -> u32 {
        self.state().left
    }

    /// Whether all that has left may leave again.
    pub(crate) fn may_repeat(&self) -> bool {
        self.state().payments.is_empty()
    }

    /// How many attempts there were, if none of them left.
    pub(super) fn all_unsent(&self) -> Option<u32> {
        let state = self.state();
        (state.left == 0).then_some(state.attempts.max(1))
    }

    /// `error`, which is no answer of the provider's, as the result of the whole call.
    pub(crate) fn judge(&self, error: Error) -> Error {
        let state = self.state();
        match error.outcome() {
            Outcome::Unknown => error,
            _ if state.left == 0 => error,
            _ => state.doubt.clone().unwrap_or_else(|| error.into_unknown()),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
