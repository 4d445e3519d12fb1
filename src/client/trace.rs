//! The span of one typed call.

use tracing::{Span, field::Empty};

use super::response::CheckedResponse;
use crate::{
    Error, Outcome,
    middleware::{
        AttemptLog,
        decision::{LastResult, decide},
    },
};

/// A call's span, and its attempt log. The span gets its outcome when this is dropped, so a call
/// whose future is dropped has one too.
pub(super) struct TracedCall {
    pub(super) span: Span,
    pub(super) log: AttemptLog,
    /// `None` until the call has ended by itself.
    pub(super) result: Option<Result<(), Outcome>>,
}

impl TracedCall {
    pub(super) fn start(provider: &'static str, operation: &'static str) -> Self {
        let span = tracing::info_span!(
            target: "paysign::client",
            "paysign.call",
            provider,
            operation,
            status = Empty,
            verification = Empty,
            attempts = Empty,
            outcome = Empty,
        );
        Self { span, log: AttemptLog::default(), result: None }
    }

    pub(super) fn record_response(&self, sent: Result<&CheckedResponse, &Error>) {
        let (status, verification) = match sent {
            Ok(response) => (Some(response.status), response.verification.label()),
            Err(Error::SignatureMismatch { status, .. }) => (*status, "mismatch"),
            Err(Error::SignatureMissing { status, .. }) => (*status, "missing"),
            Err(Error::Unauthenticated(failure)) => (Some(failure.status()), "unauthenticated"),
            Err(Error::Malformed(_)) => (None, "malformed"),
            Err(_) => (None, "none"),
        };
        self.span.record("status", status.map(|status| status.as_u16()));
        self.span.record("verification", verification);
    }
}

impl Drop for TracedCall {
    fn drop(&mut self) {
        let result =
            self.result.unwrap_or_else(|| Err(decide(&self.log, LastResult::Error, false).outcome));
        let outcome = match result {
            Ok(()) => "ok",
            Err(Outcome::NotSent) => "not sent",
            Err(Outcome::Refused) => "refused",
            Err(Outcome::Unknown) => "unknown",
        };
        self.span.record("outcome", outcome);
    }
}
