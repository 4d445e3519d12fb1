//! The results of a typed call, for a unit test that puts the client behind a trait of its own.
//!
//! `tests/it/testing/results.rs` compares each with the result of a real call.

use std::any::TypeId;

use bytes::Bytes;
use http::StatusCode;

use crate::{
    Cause, Error, Failure, Problem, praxis,
    settlement::{Reason, Settlement},
};

const CAUSE: &str = "made by `paysign::testing`";

/// A decline with the provider's `code` and `message`: [`Error::Refused`].
pub fn declined(code: &str, message: &str) -> Error {
    let mut failure = empty_response();
    (failure.code, failure.message) = (Some(code.to_owned()), Some(message.to_owned()));
    Error::Refused(failure)
}

/// A [duplicate](Error::is_duplicate) as Oxipay and Payment Assist report it: [`Error::Refused`],
/// although the earlier call may have been paid. For Praxis, use [`praxis_duplicate`].
pub fn duplicate() -> Error {
    Error::Refused(empty_response()).flag_duplicate_if(|_| true)
}

/// A [duplicate](Error::is_duplicate) as Praxis reports a repeated order id, with no signature:
/// [`Error::Unauthenticated`], whose outcome is unknown.
pub fn praxis_duplicate() -> Error {
    Error::Unauthenticated(empty_response()).flag_duplicate_if(|_| true)
}

/// A call that got no response in time: [`Error::Timeout`], whose outcome is unknown.
pub fn timed_out() -> Error {
    Error::Timeout { source: Cause::new(CAUSE) }
}

/// A call that could not connect, and so was not sent: [`Error::Connect`].
pub fn not_sent() -> Error {
    Error::Connect { timed_out: false, source: Cause::new(CAUSE) }
}

/// A response with a wrong signature: [`Error::SignatureMismatch`], whose outcome is unknown.
pub fn signature_mismatch() -> Error {
    Error::mismatch(Some(StatusCode::OK))
}

/// What a client's `settle` returns for `reason`, with the same state and next step. As in a real
/// one, only a final state keeps `repeat_key`.
///
/// It has no record, so `record` gives an error and `pays` is false. If your code reads
/// either, test it against a mock provider.
pub fn settlement<Record: 'static>(reason: Reason, repeat_key: &str) -> Settlement<Record> {
    let no_record = Problem::invalid("record", "is not part of a settlement from `testing`");
    let settlement = Settlement::new(reason, Err(no_record.into()), Some(repeat_key.to_owned()));
    // The record's type names the provider, and only Praxis has a next step of its own.
    if TypeId::of::<Record>() == TypeId::of::<praxis::Confirmation>() {
        praxis::settle::with_next_step(settlement)
    } else {
        settlement
    }
}

fn empty_response() -> Box<Failure> {
    Failure::new(StatusCode::OK, Bytes::new())
}
