use std::{fmt, ops::Deref, sync::OnceLock};

use sha2::{Digest, Sha256};

use super::Callback;
use crate::Error;

/// A webhook whose signature has been verified.
///
/// It dereferences to the signed values. The other values are available only through
/// [`unsigned`](Self::unsigned). A genuine webhook can still be a replay or a duplicate delivery,
/// so compare it with your order and store its [deduplication key](Self::repeat_key).
///
/// With the `axum` feature it is an extractor, which takes its verifier from the router's state.
pub struct Verified<T: Callback> {
    signed: T,
    unsigned: T::Unsigned,
    key_index: usize,
    repeat_key: OnceLock<String>,
    /// Makes the key when it is first asked for. That can mean hashing the whole body again.
    make_repeat_key: fn(&T) -> String,
}

impl<T: Callback> Verified<T> {
    /// For an implementation of [`Callback`]. It cannot make one of this crate's webhooks, since
    /// those cannot be built, cloned or deserialized:
    ///
    /// ```compile_fail,E0507
    /// # use paysign::{Extra, callback::Verified, payment_assist::Redirect};
    /// fn forge(genuine: &Verified<Redirect>) -> Verified<Redirect> {
    ///     Verified::new(**genuine, Extra::default(), 0, String::new())
    /// }
    /// ```
    pub fn new(signed: T, unsigned: T::Unsigned, key_index: usize, repeat_key: String) -> Self {
        let repeat_key = OnceLock::from(repeat_key);
        Self { signed, unsigned, key_index, repeat_key, make_repeat_key: |_| String::new() }
    }

    pub(crate) fn with_lazy_key(
        signed: T,
        unsigned: T::Unsigned,
        key_index: usize,
        make_repeat_key: fn(&T) -> String,
    ) -> Self {
        Self { signed, unsigned, key_index, repeat_key: OnceLock::new(), make_repeat_key }
    }

    /// The values that the signature does not cover. Anyone who has seen the message can change
    /// them.
    pub fn unsigned(&self) -> &T::Unsigned {
        &self.unsigned
    }

    /// Which of the [`Keys`](super::Keys) matched: 0 for the current one, 1 and up for earlier
    /// ones.
    pub fn key_index(&self) -> usize {
        self.key_index
    }

    /// The deduplication key. It is the same for every delivery of this event, in every process and
    /// every release. Insert it into a unique column, in the transaction that acts on the event. It
    /// is ASCII, has at most 100 characters, and holds no customer data.
    ///
    /// A Praxis notification and a Payment Assist webhook identify their event by unsigned values,
    /// so a forger could use up their key. For those, store the key of the client's `confirm`
    /// instead.
    #[doc(alias = "deduplication key", alias = "idempotency")]
    pub fn repeat_key(&self) -> &str {
        self.repeat_key.get_or_init(|| (self.make_repeat_key)(&self.signed))
    }
}

impl<T: Callback> Deref for Verified<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.signed
    }
}

impl<T: Callback> fmt::Debug for Verified<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Verified")
            .field("key_index", &self.key_index)
            .field("repeat_key", &self.repeat_key())
            .finish_non_exhaustive()
    }
}

/// `kind:hex`, the SHA-256 of the parts, each written as its length in bytes, `:` and itself.
///
/// Merchants store these. Neither this format nor any caller's kind and parts may change.
pub(crate) fn repeat_key(kind: &str, parts: &[impl AsRef<[u8]>]) -> String {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update(format!("{}:", part.as_ref().len()));
        hash.update(part);
    }
    format!("{kind}:{}", hex::encode(hash.finalize()))
}

pub(crate) fn expect_equal<T: PartialEq>(field: &str, theirs: T, ours: T) -> Result<(), Error> {
    if theirs == ours { Ok(()) } else { Err(Error::OrderMismatch { field: field.to_owned() }) }
}
