//! Why a mock refuses a request.
//!
//! A provider's own refusal often says little, and so does the mock's response. `paysign mock`
//! prints this.

use std::fmt;

use http::header::CONTENT_TYPE;

use super::{InvalidField, Received};
use crate::{
    Problem, Secret,
    fields::{Format, lookup},
};

pub(crate) enum RefusalCause {
    /// No account has the id in this field or header.
    UnknownAccount(String),
    /// Why the request names no account at all.
    NoAccount(String),
    NoSignature,
    /// The signature is not the one that this secret gives.
    Mismatch(Secret),
    NoEndpoint,
    Other(String),
}

impl RefusalCause {
    /// Why no account was found by the fields `names`.
    pub(super) fn of_account(request: &Received, names: &[&str]) -> Self {
        match request.require(names) {
            Ok(()) => Self::UnknownAccount(names.join(" and ")),
            Err(field) => Self::NoAccount(body_fault(request).unwrap_or_else(|| field.to_string())),
        }
    }

    /// `Ok` if a signature is there and `is_right`.
    pub(super) fn check(is_there: bool, is_right: bool, secret: &Secret) -> Result<(), Self> {
        match (is_there, is_right) {
            (false, _) => Err(Self::NoSignature),
            (true, false) => Err(Self::Mismatch(secret.clone())),
            (true, true) => Ok(()),
        }
    }
}

/// What keeps all fields of a body from being read, if anything does.
pub(super) fn body_fault(request: &Received) -> Option<String> {
    let (format, bytes) = request.parameters();
    let label = request.headers().get(CONTENT_TYPE).and_then(|label| label.to_str().ok());
    let fault = match (format, Format::detect(bytes)) {
        _ if label.is_some_and(|label| label.to_ascii_lowercase().starts_with("multipart/")) => {
            "is multipart; send JSON or a URL-encoded form"
        }
        (Format::Form, Some(Format::Json)) => {
            "is JSON, but its Content-Type is that of a form; send application/json"
        }
        (Format::Json, Some(Format::Form)) => "is a form, but its Content-Type does not say so",
        (Format::Json, _) if !bytes.is_empty() => {
            &format!("cannot be read: {}", lookup(format, bytes, "").err()?)
        }
        _ => return None,
    };
    Some(format!("the body {fault}"))
}

/// A cause as a response words it, with a capital.
pub(super) fn as_sentence(cause: impl fmt::Display) -> String {
    let mut text = cause.to_string();
    text.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    text
}

impl From<&str> for RefusalCause {
    fn from(cause: &str) -> Self {
        Self::Other(cause.to_owned())
    }
}

impl From<InvalidField> for RefusalCause {
    fn from(field: InvalidField) -> Self {
        Self::Other(field.to_string())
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
            Self::NoEndpoint => f.write_str("no endpoint has this method and path"),
            Self::NoAccount(cause) | Self::Other(cause) => f.write_str(cause),
        }
    }
}
