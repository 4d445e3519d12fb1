//! What an answer says of the money.

use serde::de::DeserializeOwned;

use super::{
    models::{Details, Payment},
    values::TransactionStatus::{self, Approved, Authorized, Cancelled, PartialApproved, Rejected},
};
use crate::{
    Error, Problem,
    client::CheckedResponse,
    fields::{
        Value,
        model::{Decode, Model, Object},
    },
};

/// The fields of a call that has succeeded. The top-level `status` is not about the payment.
fn fields(answer: &CheckedResponse) -> Result<Object<'_>, Error> {
    let object = Object::of_body(&answer.body).map_err(|problem| answer.undecodable(problem))?;
    let read = || {
        let field = |name| object.0.get(name).map(|value| value.unwrap_or(Value::NULL));
        let (status, time, text) = (field("status")?, field("timestamp")?, field("description")?);
        // Signed values have nothing between them, so success can be cut as `01` with a shorter
        // time, and the time can swallow the transaction.
        Option::<u64>::decode(time, "timestamp")?;
        match (i64::decode(status, "status")?, status.text().starts_with('0')) {
            (1.., true) => Err(Problem::invalid("status", "has a leading zero")),
            (status, _) => Ok((status, text)),
        }
    };
    let (status, text) = read().map_err(|problem| answer.undecodable(problem))?;
    match status {
        0 => Ok(object),
        1.. => Err(answer.refused(Some(status.to_string()), text.scalar())),
        _ => Err(answer.inconclusive(Some(status.to_string()), text.scalar())),
    }
}

pub(super) fn succeeded<T: Model>(answer: &CheckedResponse) -> Result<T, Error> {
    T::of(fields(answer)?).map_err(|problem| answer.undecodable(problem))
}

pub(super) fn done(answer: &CheckedResponse) -> Result<(), Error> {
    fields(answer).map(drop)
}

/// The signature does not tie an answer to its request, so another transaction's would verify.
pub(super) fn about(tid: u64, answer: &CheckedResponse) -> Result<Details, Error> {
    match succeeded(answer)? {
        Details { transaction: Some(found), .. } if found.tid != tid => {
            Err(answer.undecodable(Problem::invalid("tid", "is not the one asked for")))
        }
        details => Ok(details),
    }
}

pub(super) fn payment(answer: &CheckedResponse) -> Result<Payment, Error> {
    paid(answer, succeeded(answer)?)
}

pub(super) fn paid(answer: &CheckedResponse, details: Details) -> Result<Payment, Error> {
    let details = fails_on(answer, details, &[Rejected, Cancelled])?;
    Ok(match details.transaction.as_ref().map(|transaction| &transaction.status) {
        Some(Approved) => Payment::Approved(details),
        Some(PartialApproved) => Payment::PartlyApproved(details),
        Some(Authorized) => Payment::Authorized(details),
        _ => Payment::Pending(details),
    })
}

pub(super) fn not_declined(answer: &CheckedResponse) -> Result<Details, Error> {
    fails_on(answer, succeeded(answer)?, &[Rejected])
}

/// The sandbox calls a cancelled authorization `rejected`. By either word no money will move.
pub(super) fn cancelled(answer: &CheckedResponse, details: Details) -> Result<Details, Error> {
    match details {
        Details { transaction: Some(still), .. }
            if !matches!(still.status, Cancelled | Rejected) =>
        {
            Err(answer.inconclusive(Some(still.status.to_string()), still.status_details))
        }
        details => Ok(details),
    }
}

fn fails_on(
    answer: &CheckedResponse,
    details: Details,
    declines: &[TransactionStatus],
) -> Result<Details, Error> {
    let Some(transaction) = &details.transaction else { return Ok(details) };
    // Most declines have the code of an approval.
    let code = transaction.status_code.clone().filter(|code| code.bytes().any(|byte| byte != b'0'));
    let code = || code.or_else(|| Some(transaction.status.to_string()));
    let message = || transaction.status_details.clone();
    match &transaction.status {
        status if declines.contains(status) => Err(answer.refused(code(), message())),
        TransactionStatus::Error => Err(answer.inconclusive(code(), message())),
        _ => Ok(details),
    }
}

pub(super) fn own_type<T: DeserializeOwned>(response: &CheckedResponse) -> Result<T, Error> {
    done(response)?;
    response.deserialize()
}

pub(super) fn withdrawal_cancelled(response: &CheckedResponse) -> Result<Details, Error> {
    cancelled(response, succeeded(response)?)
}
