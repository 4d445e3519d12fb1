//! What a response says about the money.

use serde::de::DeserializeOwned;

use super::{Application, Captured, Invoiced, Status};
use crate::{
    Error, Problem,
    client::CheckedResponse,
    fields::{
        Fields, Format, Value,
        model::{Decode, deserialize},
    },
};

/// What every response is wrapped in.
struct Envelope<'a> {
    status: String,
    message: Option<String>,
    data: Value<'a>,
}

impl<'a> Envelope<'a> {
    fn read(body: &'a [u8]) -> Result<Self, Problem> {
        let fields = Fields::received(Format::Json, body)?;
        Ok(Self {
            status: String::decode(fields.get_or_null("status")?, "status")?,
            message: fields.get_or_null("msg")?.scalar(),
            data: fields.get_or_null("data")?,
        })
    }
}

/// The `data` of an `ok` envelope. An error's `data` can have any shape, so `status` comes first.
fn unwrapped(response: &CheckedResponse) -> Result<Value<'_>, Error> {
    let envelope = Envelope::read(&response.body).map_err(|problem| response.foreign(problem))?;
    match envelope.status.as_str() {
        "ok" if response.status.is_success() => Ok(envelope.data),
        "error" => Err(response.refused(None, envelope.message)),
        _ => Err(response.foreign(Problem::invalid("status", "must be `ok` or `error`"))),
    }
}

pub(super) fn data<T: Decode>(response: &CheckedResponse) -> Result<T, Error> {
    T::decode(unwrapped(response)?, "data").map_err(|problem| response.undecodable(problem))
}

pub(super) fn own_data<T: DeserializeOwned>(response: &CheckedResponse) -> Result<T, Error> {
    deserialize(unwrapped(response)?.to_json().as_bytes())
        .map_err(|reason| response.undecodable(reason))
}

pub(super) fn application(token: &str, response: &CheckedResponse) -> Result<Application, Error> {
    let found: Application = data(response)?;
    if !found.token.eq_ignore_ascii_case(token) {
        return Err(response.undecodable(Problem::invalid("token", "is not the one asked for")));
    }
    Ok(found)
}

pub(super) fn invoiced(response: &CheckedResponse) -> Result<Invoiced, Error> {
    let upload: Invoiced = data(response)?;
    match upload.upload_status.as_str() {
        "success" => Ok(upload),
        "failed" => Err(response.refused(Some(upload.upload_status), None)),
        _ => Err(response.inconclusive(Some(upload.upload_status), None)),
    }
}

pub(super) fn captured(response: &CheckedResponse) -> Result<Captured, Error> {
    let capture: Captured = data(response)?;
    let (code, reason) = (Some(capture.status.to_string()), capture.extra.text("deposit_reason"));
    match capture_result(&capture.status, capture.deposit_captured) {
        CaptureResult::Completed => Ok(capture),
        CaptureResult::Refused => Err(response.refused(code, reason)),
        CaptureResult::Inconclusive => Err(response.inconclusive(code, reason)),
    }
}

#[derive(Debug, PartialEq)]
enum CaptureResult {
    Completed,
    Refused,
    Inconclusive,
}

/// `deposit_captured` is `None` if the plan has no deposit.
fn capture_result(status: &Status, deposit_captured: Option<bool>) -> CaptureResult {
    match (status, deposit_captured) {
        (Status::Completed, None | Some(true)) => CaptureResult::Completed,
        // The two disagree, and one of them says that money has moved.
        (Status::Completed, Some(false)) | (_, Some(true)) => CaptureResult::Inconclusive,
        (Status::Failed | Status::Expired, _) | (_, Some(false)) => CaptureResult::Refused,
        _ => CaptureResult::Inconclusive,
    }
}

#[cfg(test)]
mod tests {
    use super::{CaptureResult::*, Status, capture_result};

    #[test]
    fn a_capture_is_refused_only_if_nothing_says_that_money_moved() {
        for (status, by_deposit) in [
            (Status::Completed, [Completed, Completed, Inconclusive]),
            (Status::Failed, [Refused, Inconclusive, Refused]),
            (Status::Expired, [Refused, Inconclusive, Refused]),
            (Status::PendingCapture, [Inconclusive, Inconclusive, Refused]),
        ] {
            let results =
                [None, Some(true), Some(false)].map(|deposit| capture_result(&status, deposit));
            assert_eq!(results, by_deposit, "{status}");
        }
    }
}
