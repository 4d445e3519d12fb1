//! The dummy environment's canned replies.

use serde_json::json;

use super::signed::{check, decline, reply, signed_in};
use crate::{
    Secret,
    oxipay::scheme::POS_FIELD,
    scheme::HmacKey,
    testing::{
        MockResponse, Received, RefusalCause, Respond, expect_valid, refusal_cause::body_fault,
    },
};

const KEY: &str = "1234567890";

pub(super) fn key() -> Secret {
    expect_valid(Secret::new(KEY))
}

pub(super) fn call(
    operation: &str,
    request: &Received,
    declined: bool,
    respond: Option<&mut Respond>,
) -> MockResponse {
    let secret = Secret::new(request.text("x_device_token")).unwrap_or_else(|_| key());
    let key = HmacKey::new(&secret);
    if let Err(cause) = check(request, POS_FIELD, &secret) {
        let cause = body_fault(request).map_or(cause, RefusalCause::Other);
        return reply(request, "ESIG01", json!({}), Some(&key)).because(cause);
    }
    let code = if declined {
        decline(operation)
    } else if let Some(respond) = respond {
        return signed_in(POS_FIELD, respond(request), Some(&key));
    } else {
        selected(operation, request).unwrap_or("EISE01")
    };
    let more = if code == "SCRK01" { json!({"x_key": KEY}) } else { json!({}) };
    reply(request, code, more, Some(&key))
}

/// The code that two digits of the request select. `None` if that field has another length.
pub(super) fn selected(operation: &str, request: &Received) -> Option<&'static str> {
    // The selector's field, length and place; the code for 01; the codes from 10 up.
    #[rustfmt::skip]
    let (field, length, at, success, failures): (_, _, _, _, &[_]) = match operation {
        "CreateKey" => ("x_device_token", 8, 0, "SCRK01", &["FCRK01", "FCRK02"]),
        "ProcessAuthorisation" => ("x_pre_approval_code", 8, 0, "SPRA01", &[
            "FPRA01", "FPRA02", "FPRA03", "FPRA04", "FPRA05", "FPRA06", "FPRA07", "FPRA08",
            "FPRA21", "FPRA22", "FPRA23", "FPRA24", "FPRA99", "FPRA09",
        ]),
        "SendReceipt" => ("x_receipt_number", 8, 0, "SSER01", &["FSER01", "FSER02"]),
        "ProcessSalesAdjustment" => ("x_amount", 4, 2, "SPSA01", &[
            "FPSA01", "FPSA02", "FPSA03", "FPSA04", "FPSA05", "FPSA06", "FPSA07", "FPSA08", "FPSA09",
        ]),
        "ProcessSalesAdjustmentReversal" => ("x_adjustment_signature", 4, 0, "SPAR01", &[
            "FPAR01", "FPAR02", "FPAR03", "FPAR05", "FPAR06", "FPAR07", "FPAR08",
        ]),
        "Invite" => ("x_purchase_amount", 4, 2, "SINV01", &[]),
        _ => return None,
    };
    let value = request.field(field).filter(|value| value.len() == length)?;
    Some(match value.get(at..at + 2).and_then(|digits| digits.parse::<usize>().ok()) {
        Some(1) => success,
        Some(30) => "EVAL01",
        Some(31) => "EAUT01",
        Some(32) if operation == "ProcessAuthorisation" => "EVAL02",
        Some(number @ 10..) => failures.get(number - 10).unwrap_or(&"EISE01"),
        _ => "EISE01",
    })
}
