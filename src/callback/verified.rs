use std::{fmt, ops::Deref};

use sha2::{Digest, Sha256};

use super::Callback;
use crate::Error;

/// A callback whose signature is right.
///
/// It dereferences to the signed values. What the signature does not cover is behind
/// [`unsigned`](Self::unsigned). A genuine callback can still be an old one sent again, so hold it
/// against your order and drop repeats.
///
/// With the `axum` feature it is an extractor, which takes its verifier from the router's state.
pub struct Verified<T: Callback> {
    signed: T,
    unsigned: T::Unsigned,
    key_index: usize,
    repeat_key: String,
}

impl<T: Callback> Verified<T> {
    /// For an implementation of [`Callback`]. It cannot make one of this crate's callbacks, since
    /// those cannot be built, cloned or deserialized:
    ///
    /// ```compile_fail,E0507
    /// # use paysign::{Extra, callback::Verified, payment_assist::Redirect};
    /// fn forge(genuine: &Verified<Redirect>) -> Verified<Redirect> {
    ///     Verified::new(**genuine, Extra::default(), 0, String::new())
    /// }
    /// ```
    pub fn new(signed: T, unsigned: T::Unsigned, key_index: usize, repeat_key: String) -> Self {
        Self { signed, unsigned, key_index, repeat_key }
    }

    /// What came along outside the signature. Anyone who has seen the message can change it.
    pub fn unsigned(&self) -> &T::Unsigned {
        &self.unsigned
    }

    /// Which of the [`Keys`](super::Keys) matched: 0 for the current one, 1 and up for earlier ones.
    pub fn key_index(&self) -> usize {
        self.key_index
    }

    /// The same for every repeat of this event, in every process and every release. Put it in a
    /// unique column, in the transaction that acts on the event. It is ASCII, at most 100
    /// characters, and holds no customer data.
    ///
    /// Where the event is told by unsigned values (a Praxis notification, a Payment Assist
    /// webhook), store the key of the client's `confirm` instead. A forger could use this one up.
    pub fn repeat_key(&self) -> &str {
        &self.repeat_key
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
            .field("repeat_key", &self.repeat_key)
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
