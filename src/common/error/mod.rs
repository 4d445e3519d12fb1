mod cause;
mod failure;
#[cfg(feature = "client-own-tls")]
mod in_call;
mod outcome;
mod problem;

use std::time::Duration;

use http::StatusCode;

#[cfg(any(feature = "cli", feature = "testing-own-tls"))]
pub(crate) use self::problem::printable;
pub use self::{cause::Cause, failure::Failure, outcome::Outcome, problem::Problem};
use crate::HttpMessage;

const USE_PROVIDERS: &str = "use one `Providers` if the client must serve several base URLs";

/// Every error of this crate. Call [`Error::outcome`] to learn whether money may have moved.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A secret cannot be used.
    #[error("unusable secret: {reason}")]
    #[non_exhaustive]
    InvalidSecret {
        /// What is wrong with it.
        reason: String,
    },

    /// A base URL or another setting cannot be used.
    #[error("unusable {setting}: {reason}")]
    #[non_exhaustive]
    InvalidSetting {
        /// The setting's name.
        setting: &'static str,
        /// What is wrong with it.
        reason: String,
    },

    /// The request cannot be built or signed.
    #[error("the request was not sent: {0}")]
    InvalidRequest(Problem),

    /// The request's URL is not below the base URL that the credentials belong to.
    #[error(
        "the request was not sent: {url} is outside the base URL {base}; check the URL, or {USE_PROVIDERS}"
    )]
    #[non_exhaustive]
    OutsideBase {
        /// The request's origin and path.
        url: String,
        /// The base URL.
        base: String,
    },

    /// The request has no credentials to be signed with.
    #[error("the request was not sent: it has no credentials; {remedy}")]
    #[non_exhaustive]
    MissingCredentials {
        /// How to supply them.
        remedy: &'static str,
    },

    /// No connection could be made, so the request was never sent.
    #[error("the request was not sent: connecting {}", if *timed_out { "timed out" } else { "failed" })]
    #[non_exhaustive]
    Connect {
        /// Whether the attempt ran out of time.
        timed_out: bool,
        /// The HTTP client's error.
        source: Cause,
    },

    /// Other middleware ended a typed call before its request was signed, so it was never sent.
    #[error(
        "the request was not sent: the HTTP client or its middleware failed first; see the source"
    )]
    #[non_exhaustive]
    Stopped {
        /// The HTTP client's or the middleware's error.
        source: Cause,
    },

    /// No complete response came in time. The provider may have acted.
    #[error("the call timed out; the provider may have acted on it, so reconcile before you retry")]
    #[non_exhaustive]
    Timeout {
        /// The HTTP client's or the timer's error.
        source: Cause,
    },

    /// The connection broke, or other middleware failed. The provider may have acted.
    #[error(
        "the call failed in transit; the provider may have acted on it, so reconcile before you retry{}",
        stacked_layers_hint(source)
    )]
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
    #[error(
        "the signature does not match the message; do not trust it, and check the secret and the environment"
    )]
    #[non_exhaustive]
    SignatureMismatch {
        /// The response's HTTP status; `None` for a webhook.
        status: Option<StatusCode>,
        /// See [`Error::untrusted_response`].
        untrusted: Option<Box<HttpMessage>>,
    },

    /// A webhook, or a response that claims success, has no signature.
    #[error(
        "the message's signature is missing; do not trust it, and check that no proxy removes the signature"
    )]
    #[non_exhaustive]
    SignatureMissing {
        /// The response's HTTP status; `None` for a webhook.
        status: Option<StatusCode>,
        /// See [`Error::untrusted_response`].
        untrusted: Option<Box<HttpMessage>>,
    },

    /// The response reports a failure and has no signature. A proxy, or anyone else
    /// between you and the provider, could have written it.
    #[error(
        "unauthenticated failure ({0}); the provider may have acted on the call, so reconcile before you retry"
    )]
    Unauthenticated(Box<Failure>),

    /// The provider rejected the call or declined the payment.
    #[doc(alias = "declined", alias = "rejected")]
    #[error("the provider refused ({0})")]
    Refused(Box<Failure>),

    /// The provider's response says neither yes nor no. It reports an internal error, or a status
    /// that this crate does not know.
    #[error(
        "the provider's response is inconclusive ({0}); it may have acted on the call, so reconcile before you retry"
    )]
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

    /// A response or webhook cannot be read, or can be read in two ways.
    #[error("malformed message: {0}")]
    Malformed(Problem),

    /// A response or webhook is over the size limit.
    #[error(
        "the message is larger than the limit of {limit} bytes; raise the limit if that size is expected"
    )]
    #[non_exhaustive]
    TooLarge {
        /// The limit in bytes.
        limit: usize,
    },

    /// The provider's response to the lookup that confirms a webhook is malformed or too large.
    /// The webhook itself is valid, so let the provider deliver it again.
    #[error(
        "the response to the confirming lookup cannot be used; let the provider deliver the webhook again"
    )]
    #[non_exhaustive]
    Unconfirmed {
        /// What is wrong with the response.
        source: Cause,
    },

    /// A webhook is for a tenant that the lookup does not know.
    #[error(
        "the webhook is for an unknown tenant; check your lookup and the URL registered with the provider"
    )]
    #[non_exhaustive]
    UnknownTenant {},

    /// The lookup of a webhook's tenant failed.
    #[error("the tenant lookup failed; see the source")]
    #[non_exhaustive]
    TenantLookup {
        /// The lookup's error.
        source: Cause,
    },

    /// A webhook is signed correctly, but names another account.
    #[error(
        "the webhook's `{field}` is not ours; check that it reached the verifier of the right account"
    )]
    #[non_exhaustive]
    WrongAccount {
        /// The field that names the account.
        field: &'static str,
    },

    /// A webhook's timestamp is older than the replay window allows.
    #[doc(alias = "replay")]
    #[error("the message is {} s old, which is outside the replay window; check this host's clock", by.as_secs())]
    #[non_exhaustive]
    TooOld {
        /// Its distance from now.
        by: Duration,
    },

    /// A webhook's timestamp is further in the future than the allowed clock skew.
    #[doc(alias = "clock skew")]
    #[error("the message is dated {} s ahead; check this host's clock", by.as_secs())]
    #[non_exhaustive]
    TooNew {
        /// Its distance from now.
        by: Duration,
    },

    /// A webhook disagrees with your order, or with the provider's own record.
    #[error("`{field}` does not match the order; do not fulfil it")]
    #[non_exhaustive]
    OrderMismatch {
        /// The first field that differs.
        field: String,
    },
}

impl Error {
    /// Whether money may have moved, over all attempts of the call. A rejected webhook proves
    /// nothing about the payment, so its outcome is [`Outcome::Unknown`].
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

    /// A stable word for metrics: the variant's name in snake case, such as `signature_mismatch`.
    pub fn label(&self) -> &'static str {
        match self {
            Self::InvalidSecret { .. } => "invalid_secret",
            Self::InvalidSetting { .. } => "invalid_setting",
            Self::InvalidRequest { .. } => "invalid_request",
            Self::OutsideBase { .. } => "outside_base",
            Self::MissingCredentials { .. } => "missing_credentials",
            Self::Connect { .. } => "connect",
            Self::Stopped { .. } => "stopped",
            Self::Timeout { .. } => "timeout",
            Self::Transport { .. } => "transport",
            Self::Redirected { .. } => "redirected",
            Self::SignatureMismatch { .. } => "signature_mismatch",
            Self::SignatureMissing { .. } => "signature_missing",
            Self::Unauthenticated { .. } => "unauthenticated",
            Self::Refused { .. } => "refused",
            Self::Inconclusive { .. } => "inconclusive",
            Self::Decode { .. } => "decode",
            Self::Malformed { .. } => "malformed",
            Self::TooLarge { .. } => "too_large",
            Self::Unconfirmed { .. } => "unconfirmed",
            Self::UnknownTenant { .. } => "unknown_tenant",
            Self::TenantLookup { .. } => "tenant_lookup",
            Self::WrongAccount { .. } => "wrong_account",
            Self::TooOld { .. } => "too_old",
            Self::TooNew { .. } => "too_new",
            Self::OrderMismatch { .. } => "order_mismatch",
        }
    }

    /// Whether the call timed out, while connecting or later.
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

    /// The response whose signature is wrong or missing. **Anyone could have written it.** Use it
    /// for a support ticket or for `paysign explain`, and never for a decision about money.
    pub fn untrusted_response(&self) -> Option<&HttpMessage> {
        match self {
            Self::SignatureMismatch { untrusted, .. }
            | Self::SignatureMissing { untrusted, .. } => untrusted.as_deref(),
            _ => None,
        }
    }

    /// Whether the provider rejected a typed call because it has seen it before: the same order id,
    /// reference or barcode, a second capture, or a second cancel of a withdrawal.
    ///
    /// This is not a decline: **the earlier call may have been paid**. Reconcile that call with the
    /// client's `settle`.
    pub fn is_duplicate(&self) -> bool {
        self.failure().is_some_and(|failure| failure.duplicate)
    }

    pub(crate) fn mismatch(status: Option<StatusCode>) -> Self {
        Self::SignatureMismatch { status, untrusted: None }
    }

    pub(crate) fn unsigned(status: Option<StatusCode>) -> Self {
        Self::SignatureMissing { status, untrusted: None }
    }

    pub(crate) fn flag_duplicate_if(mut self, is_duplicate: impl FnOnce(&Failure) -> bool) -> Self {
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

/// The upper of two signing layers cannot trust the lower one's refusal, and reports it as the
/// source of a failure in transit. Most logs show only the outer message.
fn stacked_layers_hint(source: &Cause) -> String {
    match source.downcast_ref() {
        Some(Error::OutsideBase { .. }) => {
            format!("; a signing layer refused a URL outside its base, so {USE_PROVIDERS}")
        }
        _ => String::new(),
    }
}

/// Gives [`Error::Malformed`], whose outcome is unknown: the safe reading when the direction of
/// the message is not known.
impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Malformed(problem)
    }
}
