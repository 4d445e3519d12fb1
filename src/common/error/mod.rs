mod cause;
mod failure;
#[cfg(feature = "client-own-tls")]
mod in_call;
mod label;
mod outcome;
mod problem;

use std::time::Duration;

use http::StatusCode;

pub use self::{cause::Cause, failure::Failure, outcome::Outcome, problem::Problem};
use crate::HttpMessage;

/// Everything that can go wrong. [`Error::outcome`] says what it means for the money.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A secret cannot be used.
    #[error("unusable secret: {reason}")]
    #[non_exhaustive]
    InvalidSecret {
        /// Why not.
        reason: String,
    },

    /// A base URL or another setting cannot be used.
    #[error("unusable {setting}: {reason}")]
    #[non_exhaustive]
    InvalidSetting {
        /// Which one.
        setting: &'static str,
        /// Why not.
        reason: String,
    },

    /// The request cannot be built or signed.
    #[error("the request was not sent: {0}")]
    InvalidRequest(Problem),

    /// The request's URL is not below the base URL that the credentials belong to.
    #[error("the request was not sent: {url} is outside the base URL {base}")]
    #[non_exhaustive]
    OutsideBase {
        /// The request's origin and path.
        url: String,
        /// The base URL.
        base: String,
    },

    /// There is nothing to sign the request with.
    #[error("the request was not sent: it has no credentials; {remedy}")]
    #[non_exhaustive]
    MissingCredentials {
        /// How to supply them.
        remedy: &'static str,
    },

    /// No connection could be made, so the request never left.
    #[error("the request was not sent: connecting {}", if *timed_out { "timed out" } else { "failed" })]
    #[non_exhaustive]
    Connect {
        /// Whether the attempt ran out of time.
        timed_out: bool,
        /// The HTTP client's error.
        source: Cause,
    },

    /// Other middleware ended a typed call before its request was signed, so it never left.
    #[error("the request was not sent: the HTTP client or its middleware failed first")]
    #[non_exhaustive]
    Stopped {
        /// Their error.
        source: Cause,
    },

    /// No complete response came in time. The provider may have acted.
    #[error("the call timed out; the provider may have acted on it")]
    #[non_exhaustive]
    Timeout {
        /// The HTTP client's or the timer's error.
        source: Cause,
    },

    /// The connection broke, or other middleware failed. The provider may have acted.
    #[error("the call failed in transit; the provider may have acted on it")]
    #[non_exhaustive]
    Transport {
        /// The HTTP client's or the middleware's error.
        source: Cause,
    },

    /// The HTTP client followed a redirect, and so passed the request on.
    #[error("the HTTP client followed a redirect; build it with `paysign::http_client()`")]
    #[non_exhaustive]
    Redirected {},

    /// The signature is wrong or malformed. Trust nothing in the message.
    #[error("the signature does not match the message")]
    #[non_exhaustive]
    SignatureMismatch {
        /// The response's HTTP status; `None` for a callback.
        status: Option<StatusCode>,
        /// See [`Error::untrusted_response`].
        untrusted: Option<Box<HttpMessage>>,
    },

    /// A callback, or a response that claims success, has no signature.
    #[error("the message's signature is missing")]
    #[non_exhaustive]
    SignatureMissing {
        /// The response's HTTP status; `None` for a callback.
        status: Option<StatusCode>,
        /// See [`Error::untrusted_response`].
        untrusted: Option<Box<HttpMessage>>,
    },

    /// The response reports a failure and has no signature. Anyone on the way, a proxy for
    /// instance, could have written it.
    #[error("unauthenticated failure ({0}); the provider may have acted on the call")]
    Unauthenticated(Box<Failure>),

    /// The provider turned the call down or declined the payment.
    #[error("the provider refused ({0})")]
    Refused(Box<Failure>),

    /// The provider answered with neither yes nor no: a fault of its own, or a status that this
    /// crate does not know.
    #[error("the provider's answer is inconclusive ({0}); it may have acted on the call")]
    Inconclusive(Box<Failure>),

    /// The response passed verification, but does not have the expected shape.
    #[error("the response does not decode ({response}): {reason}")]
    #[non_exhaustive]
    Decode {
        /// What did not fit.
        reason: String,
        /// The response, with its body.
        response: Box<Failure>,
    },

    /// A response or callback cannot be read, or can be read in two ways.
    #[error("malformed message: {0}")]
    Malformed(Problem),

    /// A response or callback is over the size limit.
    #[error("the message is larger than the limit of {limit} bytes")]
    #[non_exhaustive]
    TooLarge {
        /// The limit in bytes.
        limit: usize,
    },

    /// The provider's answer to the lookup that confirms a callback is malformed or too large.
    /// The callback itself is in order, so let it come again.
    #[error("the answer to the lookup cannot be used")]
    #[non_exhaustive]
    Unconfirmed {
        /// What is wrong with the answer.
        source: Cause,
    },

    /// A callback is for a tenant that the lookup does not know.
    #[error("the callback is for an unknown tenant")]
    #[non_exhaustive]
    UnknownTenant {},

    /// The lookup of a callback's tenant failed.
    #[error("the tenant lookup failed")]
    #[non_exhaustive]
    TenantLookup {
        /// The lookup's error.
        source: Cause,
    },

    /// A callback is signed correctly, but names another account.
    #[error("the callback's `{field}` is not ours")]
    #[non_exhaustive]
    WrongAccount {
        /// The field that names the account.
        field: &'static str,
    },

    /// A callback's timestamp lies too far back.
    #[error("the callback is {} s old, which is outside the window", by.as_secs())]
    #[non_exhaustive]
    TooOld {
        /// Its distance from now.
        by: Duration,
    },

    /// A callback's timestamp lies too far ahead.
    #[error("the callback is dated {} s ahead; check this host's clock", by.as_secs())]
    #[non_exhaustive]
    TooNew {
        /// Its distance from now.
        by: Duration,
    },

    /// A callback disagrees with your order, or with the provider's own record.
    #[error("`{field}` does not match the order")]
    #[non_exhaustive]
    OrderMismatch {
        /// The first field that differs.
        field: String,
    },
}

impl Error {
    /// Whether money can have moved. A rejected callback proves nothing either way, so its
    /// outcome is [`Outcome::Unknown`].
    pub fn outcome(&self) -> Outcome {
        match self {
            Self::InvalidSecret { .. }
            | Self::InvalidSetting { .. }
            | Self::InvalidRequest(_)
            | Self::OutsideBase { .. }
            | Self::MissingCredentials { .. }
            | Self::Connect { .. }
            | Self::Stopped { .. } => Outcome::NotSent,
            Self::Refused(_) => Outcome::Refused,
            _ => Outcome::Unknown,
        }
    }

    /// Whether time ran out, in connecting or later.
    pub fn is_timeout(&self) -> bool {
        matches!(self, Self::Timeout { .. } | Self::Connect { timed_out: true, .. })
    }

    /// The response that came with the error, if one did and it is not a forgery.
    pub fn failure(&self) -> Option<&Failure> {
        match self {
            Self::Unauthenticated(response)
            | Self::Refused(response)
            | Self::Inconclusive(response)
            | Self::Decode { response, .. } => Some(response),
            _ => None,
        }
    }

    /// The response whose signature is wrong or missing. **Anyone could have written it.** It is
    /// for a support ticket and for `paysign explain`, never for a decision about money.
    pub fn untrusted_response(&self) -> Option<&HttpMessage> {
        match self {
            Self::SignatureMismatch { untrusted, .. }
            | Self::SignatureMissing { untrusted, .. } => untrusted.as_deref(),
            _ => None,
        }
    }

    /// Whether a typed call was turned away as one that the provider has seen before: a repeated
    /// order id, reference or barcode, or a second capture. It is no decline, since **the earlier
    /// call may have been paid**. Settle that one.
    pub fn is_duplicate(&self) -> bool {
        self.failure().is_some_and(|failure| failure.duplicate)
    }

    pub(crate) fn mismatch(status: Option<StatusCode>) -> Self {
        Self::SignatureMismatch { status, untrusted: None }
    }

    pub(crate) fn unsigned(status: Option<StatusCode>) -> Self {
        Self::SignatureMissing { status, untrusted: None }
    }

    pub(crate) fn marked(mut self, is_duplicate: impl FnOnce(&Failure) -> bool) -> Self {
        if let Self::Unauthenticated(failure)
        | Self::Refused(failure)
        | Self::Inconclusive(failure) = &mut self
        {
            failure.duplicate |= is_duplicate(failure);
        }
        self
    }

    pub(crate) fn setting(setting: &'static str, reason: impl ToString) -> Self {
        Self::InvalidSetting { setting, reason: reason.to_string() }
    }
}

/// Gives [`Error::Malformed`], whose outcome is unknown: the safe reading when the direction of
/// the message is not known.
impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Malformed(problem)
    }
}
