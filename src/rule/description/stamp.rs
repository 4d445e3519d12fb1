//! What the signer adds to a message.

use std::fmt;

use crate::common::time_format::Time;

/// A value that the signer adds. A time or a nonce that the request already has is kept.
#[doc(alias = "nonce", alias = "timestamp")]
#[derive(Clone)]
#[non_exhaustive]
pub enum Stamp {
    /// This text: an account, or a key's id.
    Text(String),
    /// The request's method.
    Method,
    /// A random UUID, which is new on each attempt. It is not an idempotency key; see
    /// [`Rule::idempotency_header`](crate::rule::Rule::idempotency_header).
    Nonce,
    /// The time.
    Time(Time),
}

impl From<&str> for Stamp {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<&String> for Stamp {
    fn from(text: &String) -> Self {
        Self::Text(text.clone())
    }
}

impl From<String> for Stamp {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

/// A text can be a credential.
impl fmt::Debug for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Stamp(..)")
    }
}
