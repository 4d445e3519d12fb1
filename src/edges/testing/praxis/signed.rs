//! Signs what the mock sends.

use serde_json::{Value, json};

use crate::{
    Clock,
    fields::Format,
    praxis::{
        Account,
        lists::{self, List},
        scheme::ListedValues,
        values::VERSION,
    },
    testing::Delivery,
};

pub(super) fn signature(account: &Account, list: List, body: &[u8]) -> String {
    let signed = ListedValues::read(body, lists::paths(list));
    signed.map(|signed| signed.digest(&account.secret).to_hex()).unwrap_or_default()
}

pub(super) fn stamped(mut body: Value, clock: &Clock) -> Value {
    body["version"] = VERSION.into();
    body["timestamp"] = clock.unix_seconds().into();
    body
}

pub(super) fn webhook(
    account: &Account,
    clock: &Clock,
    url: &str,
    list: List,
    mut body: Value,
) -> Delivery {
    body["merchant_id"] = json!(account.merchant_id);
    body["application_key"] = json!(account.application_key);
    let body = stamped(body, clock).to_string();
    let signature = signature(account, list, body.as_bytes());
    Delivery::post(url, Format::Json, body, Some("gt-authentication"), signature)
}
