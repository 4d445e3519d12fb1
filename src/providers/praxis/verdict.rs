//! What a response says of the money.

use serde::de::DeserializeOwned;

use super::{
    models::{Details, Payment},
    values::TransactionStatus::{self, Approved, Authorized, Cancelled, PartialApproved, Rejected},
};
use crate::{
    Error, Problem,
    client::CheckedResponse,
    fields::{
        Fields, Value,
        model::{Decode, Model, Object},
    },
};

/// The `status` of an error that has no cause. It does not show that nothing was booked.
const GENERIC_ERROR: i64 = 999;

/// The fields of a call that has succeeded. The top-level `status` is not about the payment.
fn fields(response: &CheckedResponse) -> Result<Object<'_>, Error> {
    let object =
        Object::of_body(&response.body).map_err(|problem| response.undecodable(problem))?;
    let (status, description) =
        status_of(&object.0).map_err(|problem| response.undecodable(problem))?;
    match status {
        0 => Ok(object),
        1.. if status != GENERIC_ERROR => {
            Err(response.refused(Some(status.to_string()), description.scalar()))
        }
        _ => Err(response.inconclusive(Some(status.to_string()), description.scalar())),
    }
}

/// The top-level `status` and `description`.
///
/// Signed values are joined with nothing between them. So a forger can turn `status` 0 into `01` by
/// taking a digit from the timestamp, or let the timestamp swallow the transaction. The two checks
/// here refuse both.
fn status_of<'a>(fields: &Fields<'a>) -> Result<(i64, Value<'a>), Problem> {
    let written = fields.get_or_null("status")?;
    let (timestamp, description) =
        (fields.get_or_null("timestamp")?, fields.get_or_null("description")?);
    Option::<u64>::decode(timestamp, "timestamp")?;
    let status = i64::decode(written, "status")?;
    if status > 0 && written.text().starts_with('0') {
        return Err(Problem::invalid("status", "has a leading zero"));
    }
    Ok((status, description))
}

pub(super) fn succeeded<T: Model>(response: &CheckedResponse) -> Result<T, Error> {
    T::of(fields(response)?).map_err(|problem| response.undecodable(problem))
}

pub(super) fn done(response: &CheckedResponse) -> Result<(), Error> {
    fields(response).map(drop)
}

pub(super) fn own_type<T: DeserializeOwned>(response: &CheckedResponse) -> Result<T, Error> {
    done(response)?;
    response.deserialize()
}

pub(super) fn withdrawal_cancelled(response: &CheckedResponse) -> Result<Details, Error> {
    cancelled(response, succeeded(response)?)
}

/// The signature does not tie a response to its request, so another transaction's would verify.
pub(super) fn about(tid: u64, response: &CheckedResponse) -> Result<Details, Error> {
    match succeeded(response)? {
        Details { transaction: Some(found), .. } if found.tid != tid => {
            Err(response.undecodable(Problem::invalid("tid", "is not the one asked for")))
        }
        details => Ok(details),
    }
}

pub(super) fn payment(response: &CheckedResponse) -> Result<Payment, Error> {
    paid(response, succeeded(response)?)
}

pub(super) fn paid(response: &CheckedResponse, details: Details) -> Result<Payment, Error> {
    let details = fails_on(response, details, &[Rejected, Cancelled])?;
    Ok(match details.transaction.as_ref().map(|transaction| &transaction.status) {
        Some(Approved) => Payment::Approved(details),
        Some(PartialApproved) => Payment::PartlyApproved(details),
        Some(Authorized) => Payment::Authorized(details),
        _ => Payment::Pending(details),
    })
}

pub(super) fn not_declined(response: &CheckedResponse) -> Result<Details, Error> {
    fails_on(response, with_transaction(response, succeeded(response)?)?, &[Rejected])
}

/// The sandbox calls a cancelled authorization `rejected`. By either word no money will move.
pub(super) fn cancelled(response: &CheckedResponse, details: Details) -> Result<Details, Error> {
    match with_transaction(response, details)? {
        Details { transaction: Some(still), .. }
            if !matches!(still.status, Cancelled | Rejected) =>
        {
            Err(response.inconclusive(Some(still.status.to_string()), still.status_details))
        }
        details => Ok(details),
    }
}

/// Praxis leaves the transaction out only after an error or a malfunction.
fn with_transaction(response: &CheckedResponse, details: Details) -> Result<Details, Error> {
    if details.transaction.is_none() {
        return Err(response.inconclusive(None, Some("the response has no transaction".to_owned())));
    }
    Ok(details)
}

fn fails_on(
    response: &CheckedResponse,
    details: Details,
    declines: &[TransactionStatus],
) -> Result<Details, Error> {
    let Some(transaction) = &details.transaction else { return Ok(details) };
    // Most declines have the code of an approval.
    let code = transaction.status_code.clone().filter(|code| code.bytes().any(|byte| byte != b'0'));
    let code = code.or_else(|| Some(transaction.status.to_string()));
    let message = transaction.status_details.clone();
    match &transaction.status {
        status if declines.contains(status) => Err(response.refused(code, message)),
        TransactionStatus::Error => Err(response.inconclusive(code, message)),
        _ => Ok(details),
    }
}
