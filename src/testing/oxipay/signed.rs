//! Checks what the mock receives, and signs what it sends.

use serde_json::Value;

use crate::{
    Problem, Secret,
    fields::Fields,
    oxipay::scheme::{POS_FIELD, SignedFields},
    rule::Place,
    scheme::HmacKey,
    testing::{MockResponse, Received, RefusalCause},
};

pub(super) fn signature(fields: Option<Fields<'_>>, key: &HmacKey) -> String {
    fields
        .and_then(|fields| Some(SignedFields::of(&fields).ok()?.digest(key).to_hex()))
        .unwrap_or_default()
}

pub(crate) fn is_signed(request: &Received, field: &str, key: &HmacKey) -> bool {
    matches(request, field, key).unwrap_or(false)
}

pub(super) fn check(request: &Received, field: &str, secret: &Secret) -> Result<(), RefusalCause> {
    let is_right = matches(request, field, &HmacKey::new(secret))?;
    RefusalCause::check(request.has_all(&[field]), is_right, secret)
}

fn matches(request: &Received, field: &str, key: &HmacKey) -> Result<bool, Problem> {
    Ok(SignedFields::of(&request.fields()?)?.matches(key, &request.text(field)))
}

pub(super) fn decline(operation: &str) -> &'static str {
    match operation {
        "CreateKey" => "FCRK01",
        "ProcessAuthorisation" => "FPRA01",
        "SendReceipt" => "FSER01",
        "ProcessSalesAdjustment" => "FPSA05",
        "ProcessSalesAdjustmentReversal" => "FPAR05",
        _ => "EVAL01",
    }
}

/// The `x_status` that goes with a code.
pub(super) fn status_of(code: &str) -> &'static str {
    match code.as_bytes() {
        b"SPND01" => "Pending",
        b"FCNL01" => "Cancelled",
        [b'S', ..] => "Success",
        [b'F', ..] => "Failed",
        _ => "Error",
    }
}

/// With no key for the till, the signature is empty.
pub(super) fn reply(
    request: &Received,
    code: &str,
    mut json: Value,
    key: Option<&HmacKey>,
) -> MockResponse {
    let status = status_of(code);
    let sent: Value = serde_json::from_slice(request.body()).unwrap_or_default();
    (json["x_status"], json["x_code"], json["x_message"]) =
        (status.into(), code.into(), status.into());
    json["tracking_data"] = sent["tracking_data"].clone();
    signed_in(POS_FIELD, json, key).with_verdict_in("x_status")
}

/// A 200 with its signature in `field`.
pub(super) fn signed_in(field: &str, json: Value, key: Option<&HmacKey>) -> MockResponse {
    MockResponse::signed_by(json, Place::field(field), |body| {
        key.map(|key| signature(Fields::json(body).ok(), key)).unwrap_or_default()
    })
}
