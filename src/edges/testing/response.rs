use std::time::Duration;

use http::HeaderMap;
use serde_json::Value;
use wiremock::ResponseTemplate;

use crate::{rule::Place, scheme::Outgoing};

/// Something to go wrong with one API call. Order it with [`Server::fail_next`](super::Server::fail_next).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The provider says no, in its own way. Nothing is booked.
    Decline,
    /// The call takes effect, and a signed value of the answer is changed on the way. An answer
    /// that has no signature is cut short.
    TamperedBody,
    /// The call takes effect, and the answer's signature, if it has one, is wrong.
    WrongSignature,
    /// The call takes effect, and the answer has no signature.
    MissingSignature,
    /// A proxy answers 502. The call does not reach the provider.
    BadGateway,
    /// A proxy answers 429, with this `Retry-After` in whole seconds. The call does not reach
    /// the provider.
    TooManyRequests(Duration),
    /// The call takes effect at once, and the answer comes this much later.
    Delay(Duration),
}

/// A provider's answer, kept in parts so that a fault can spoil one of them.
pub(crate) struct MockResponse {
    status: u16,
    headers: HeaderMap,
    json: Value,
    signature: Option<(Place, String)>,
    tamper: fn(&mut Value),
}

impl MockResponse {
    /// `null` stands for no body.
    pub(crate) fn unsigned(status: u16, json: Value) -> Self {
        Self { status, headers: HeaderMap::new(), json, signature: None, tamper: reverse_verdict }
    }

    pub(crate) fn signed(
        status: u16,
        headers: HeaderMap,
        json: Value,
        place: Place,
        signature: String,
    ) -> Self {
        Self { headers, signature: Some((place, signature)), ..Self::unsigned(status, json) }
    }

    /// A 200 with what `sign` makes of its body.
    pub(crate) fn signed_by(json: Value, place: Place, sign: impl FnOnce(&[u8]) -> String) -> Self {
        let signature = sign(json.to_string().as_bytes());
        Self::signed(200, HeaderMap::new(), json, place, signature)
    }

    /// For an answer of which it is not known what is signed.
    pub(crate) fn tampered_throughout(self) -> Self {
        Self { tamper: change_all, ..self }
    }

    pub(super) fn send(mut self, fault: Option<Fault>) -> ResponseTemplate {
        let mut response = ResponseTemplate::new(self.status);
        let mut cut = false;
        match (fault, &mut self.signature) {
            (Some(Fault::Delay(delay)), _) => response = response.set_delay(delay),
            (Some(Fault::MissingSignature), signature) => *signature = None,
            (Some(Fault::WrongSignature), Some((_, text))) => *text = wrong(text),
            (Some(Fault::TamperedBody), Some(_)) => (self.tamper)(&mut self.json),
            (Some(Fault::TamperedBody), None) => cut = true,
            _ => {}
        }
        let body = if self.json.is_null() { String::new() } else { self.json.to_string() };
        let mut draft = Outgoing::post("/", body.as_bytes());
        draft.headers = self.headers;
        if let Some((place, signature)) = self.signature {
            let _else_it_goes_unsigned = place.write(&mut draft, signature.as_bytes());
        }
        response = response.append_headers(&draft.headers);
        match draft.body().split_at(draft.body().len() / if cut { 2 } else { 1 }) {
            ([], _) => response,
            (body, _) => response.set_body_raw(body, "application/json"),
        }
    }
}

/// Well-formed, and different in every digit.
pub(super) fn wrong(hex: &str) -> String {
    hex.chars().map(|digit| if digit == '0' { '1' } else { '0' }).collect()
}

/// Turns the verdict around, as a forger would.
fn reverse_verdict(json: &mut Value) {
    let name = if json.get("x_status").is_some() { "x_status" } else { "status" };
    let Some(object) = json.as_object_mut() else { return };
    let other = match object.get(name) {
        Some(Value::String(status)) => {
            if status == "Success" { "Failed" } else { "Success" }.into()
        }
        Some(Value::Number(status)) => u8::from(status.as_u64() == Some(0)).into(),
        status => (status != Some(&Value::Bool(true))).into(),
    };
    object.insert(name.into(), other);
}

fn change_all(json: &mut Value) {
    match json {
        Value::Object(members) if !members.is_empty() => members.values_mut().for_each(change_all),
        Value::Array(elements) if !elements.is_empty() => elements.iter_mut().for_each(change_all),
        Value::String(text) => text.push('0'),
        Value::Number(number) => *json = u8::from(number.as_u64() == Some(0)).into(),
        Value::Bool(flag) => *flag = !*flag,
        _ => *json = serde_json::json!({"tampered": true}),
    }
}
