use std::time::Duration;

use serde_json::Value;
use wiremock::ResponseTemplate;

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
pub(crate) struct Answer {
    status: u16,
    json: Value,
    signature: Option<(Place, String)>,
}

enum Place {
    Header(&'static str),
    Field(&'static str),
}

impl Answer {
    /// `null` stands for no body.
    pub(crate) fn unsigned(status: u16, json: Value) -> Self {
        Self { status, json, signature: None }
    }

    pub(crate) fn signed_in_header(
        json: Value,
        name: &'static str,
        sign: impl FnOnce(&[u8]) -> String,
    ) -> Self {
        let signature = sign(json.to_string().as_bytes());
        Self { status: 200, json, signature: Some((Place::Header(name), signature)) }
    }

    pub(crate) fn signed_in_field(
        json: Value,
        name: &'static str,
        sign: impl FnOnce(&[u8]) -> String,
    ) -> Self {
        let signature = sign(json.to_string().as_bytes());
        Self { status: 200, json, signature: Some((Place::Field(name), signature)) }
    }

    pub(super) fn send(mut self, fault: Option<Fault>) -> ResponseTemplate {
        let mut response = ResponseTemplate::new(self.status);
        let mut cut = false;
        match (fault, &mut self.signature) {
            (Some(Fault::Delay(delay)), _) => response = response.set_delay(delay),
            (Some(Fault::MissingSignature), signature) => *signature = None,
            (Some(Fault::WrongSignature), Some((_, hex))) => *hex = wrong(hex),
            (Some(Fault::TamperedBody), Some(_)) => tamper(&mut self.json),
            (Some(Fault::TamperedBody), None) => cut = true,
            _ => {}
        }
        match (self.signature, self.json.as_object_mut()) {
            (Some((Place::Header(name), hex)), _) => response = response.insert_header(name, hex),
            (Some((Place::Field(name), hex)), Some(object)) => {
                drop(object.insert(name.into(), hex.into()))
            }
            _ => {}
        }
        if self.json.is_null() {
            return response;
        }
        let mut body = self.json.to_string().into_bytes();
        body.truncate(if cut { body.len() / 2 } else { body.len() });
        response.set_body_raw(body, "application/json")
    }
}

/// Well-formed, and different in every digit.
pub(super) fn wrong(hex: &str) -> String {
    hex.chars().map(|digit| if digit == '0' { '1' } else { '0' }).collect()
}

/// Turns the verdict around, as a forger would.
fn tamper(json: &mut Value) {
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
