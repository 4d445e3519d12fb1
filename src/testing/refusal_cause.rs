//! Why a mock does not accept a request as its account's.
//!
//! A provider's own refusal says little, and so does the mock's response. `paysign mock` prints
//! this.

use std::fmt;

use crate::{Problem, Secret};

pub(crate) enum RefusalCause {
    /// No account has the id in this field or header.
    UnknownAccount(&'static str),
    NoSignature,
    /// The signature is not the one that this secret gives.
    Mismatch(Secret),
    /// The request cannot be read, or is outside the replay window.
    Other(String),
}

impl RefusalCause {
    /// `Ok` if a signature is there and `is_right`.
    pub(super) fn check(is_there: bool, is_right: bool, secret: &Secret) -> Result<(), Self> {
        match (is_there, is_right) {
            (false, _) => Err(Self::NoSignature),
            (true, false) => Err(Self::Mismatch(secret.clone())),
            (true, true) => Ok(()),
        }
    }
}

impl From<Problem> for RefusalCause {
    fn from(problem: Problem) -> Self {
        Self::Other(format!("the signed values cannot be read: {problem}"))
    }
}

impl fmt::Display for RefusalCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownAccount(field) => write!(f, "no account has this {field}"),
            Self::NoSignature => f.write_str("the signature is missing"),
            Self::Mismatch(_) => f.write_str("the signature does not match"),
            Self::Other(cause) => f.write_str(cause),
        }
    }
}
