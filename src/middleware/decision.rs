//! The outcome of a failed call, and whether to retry it.
//!
//! The raw middleware and the typed clients both ask [`decide`], which reads the attempt log.
//! Others supply its inputs: a provider says what is a refusal, and a scheme what is idempotent.
//! Its answer can still be narrowed: a transport limits the retries, and `Error::from` makes the
//! outcome unknown if the log cannot have seen the whole call.
//!
//! The outcome never depends on what an error looks like, since other middleware can fail after a
//! payment in the same ways in which a request fails before it.

use http::StatusCode;

use super::log::AttemptLog;
use crate::{Error, Outcome};

/// How the last attempt of a call ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum LastResult {
    /// With an error, and no response to read.
    Error,
    /// With a response that is neither a success nor the provider's refusal.
    Response,
    /// With the provider's refusal of this attempt.
    Refusal,
    /// With a refusal that also shows that no earlier attempt was booked.
    FinalRefusal,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct RetryDecision {
    pub(crate) outcome: Outcome,
    pub(crate) may_retry: bool,
}

/// `is_transient` says whether another attempt could end differently.
pub(crate) fn decide(log: &AttemptLog, last: LastResult, is_transient: bool) -> RetryDecision {
    let all_idempotent = !log.has_open_payment();
    let outcome = match last {
        LastResult::Error if log.possibly_sent().next().is_none() => Outcome::NotSent,
        LastResult::Refusal | LastResult::FinalRefusal if log.own_possibly_sent() == 1 => {
            Outcome::Refused
        }
        // A retry that is rate limited was not looked at, so it says nothing of earlier attempts.
        LastResult::FinalRefusal if all_idempotent && !is_transient => Outcome::Refused,
        _ => Outcome::Unknown,
    };
    RetryDecision { outcome, may_retry: is_transient && all_idempotent }
}

/// The error that reports the whole call, and whether the call may be retried instead.
pub(crate) fn conclude(log: &AttemptLog, last: LastResult, error: Error) -> (Error, bool) {
    let RetryDecision { outcome, may_retry } = decide(log, last, is_transient(&error, log));
    let error = match error {
        error if error.outcome() == outcome => error,
        error if outcome == Outcome::NotSent => error.into_not_sent(),
        Error::Refused(failure) if last != LastResult::Error => Error::Inconclusive(failure),
        error => log.last_unknown_error().unwrap_or_else(|| error.into_unknown()),
    };
    (error, may_retry)
}

fn is_transient(error: &Error, log: &AttemptLog) -> bool {
    match error {
        Error::Connect { .. } | Error::Timeout { .. } | Error::Transport { .. } => true,
        // Some providers report an internal error under a 200.
        Error::Inconclusive(failure) if failure.status().is_success() => true,
        // A retry conflicts with an earlier attempt for as long as that is being processed.
        Error::Inconclusive(failure) if failure.status() == StatusCode::CONFLICT => {
            log.own_possibly_sent() > 1
        }
        other => other.failure().is_some_and(|failure| is_transient_status(failure.status())),
    }
}

pub(crate) fn is_transient_status(status: StatusCode) -> bool {
    status.is_server_error()
        || matches!(status, StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS)
}

#[cfg(test)]
mod tests {
    use super::{LastResult::*, *};
    use crate::{
        Outcome::{NotSent, Refused, Unknown},
        middleware::{AttemptRecord, Likeness, ResendGuard},
    };

    fn attempt(is_idempotent: bool) -> AttemptRecord {
        AttemptRecord::new("/pay", Likeness::Identical, is_idempotent)
    }

    #[test]
    fn outcome_and_retry_follow_from_the_log_and_the_last_result() {
        #[rustfmt::skip]
        let table = [
            // idempotent and other attempts sent, last result, transient => outcome, retry
            (0, 0, Error,        true,  NotSent, true),
            (0, 0, Error,        false, NotSent, false),
            (0, 0, Response,     false, Unknown, false),
            (1, 0, Error,        true,  Unknown, true),
            (0, 1, Error,        true,  Unknown, false),
            (1, 0, Response,     true,  Unknown, true),
            (0, 1, Response,     true,  Unknown, false),
            (1, 0, Response,     false, Unknown, false),
            (0, 1, Refusal,      false, Refused, false),
            (0, 1, Refusal,      true,  Refused, false),
            (1, 0, Refusal,      true,  Refused, true),
            (2, 0, Refusal,      false, Unknown, false),
            (2, 0, FinalRefusal, false, Refused, false),
            (2, 0, FinalRefusal, true,  Unknown, true),
            (1, 1, FinalRefusal, false, Unknown, false),
        ];
        for (idempotent, payments, last, is_transient, outcome, may_retry) in table {
            let mut log = AttemptLog::default();
            for is_idempotent in [vec![true; idempotent], vec![false; payments]].concat() {
                log.record_start(ResendGuard::Off, attempt(is_idempotent), None).unwrap();
            }
            // An attempt that never connected changes nothing.
            let unsent = log.record_start(ResendGuard::Off, attempt(false), None).unwrap();
            log.records[unsent].possibly_sent = false;
            assert_eq!(
                decide(&log, last, is_transient),
                RetryDecision { outcome, may_retry },
                "{idempotent} {payments} {last:?} {is_transient}"
            );
        }
    }
}
