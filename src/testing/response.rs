use std::time::Duration;

use http::HeaderMap;
use serde_json::{Map, Value, json};

use super::{HttpResponse, RefusalCause};
use crate::{common::urls::to_form, fields::Format, rule::Place, scheme::Outgoing};

/// A failure of one API call. Inject it with
/// [`Server::fail_next`](super::Server::fail_next).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The provider says no, in its own way. Nothing is booked.
    Decline,
    /// The call takes effect, and a signed value of the response is changed on the way. A response
    /// that has no signature is cut short.
    TamperedBody,
    /// The call takes effect, and the response's signature, if it has one, is wrong.
    WrongSignature,
    /// The call takes effect, and the response has no signature.
    MissingSignature,
    /// A proxy answers 502. The call does not reach the provider.
    BadGateway,
    /// A proxy answers 429, with this `Retry-After` in whole seconds. The call does not reach
    /// the provider.
    TooManyRequests(Duration),
    /// The call takes effect at once, and the response comes this much later.
    Delay(Duration),
    /// The call takes effect, and a proxy answers 503 in the provider's place.
    LostResponse,
}

/// A provider's response, kept in parts so that a fault can spoil one of them.
pub(crate) struct MockResponse {
    status: u16,
    headers: HeaderMap,
    json: Value,
    /// How `json` is sent.
    format: Format,
    /// The members of `json` that come first, in this order. The others are sorted by name.
    leading_members: &'static [&'static str],
    signature: Option<(Place, String)>,
    /// The signed field that says yes or no. `None` if it is not known what is signed.
    verdict_field: Option<&'static str>,
    cause: Option<RefusalCause>,
}

impl MockResponse {
    /// `null` stands for no body.
    pub(crate) fn unsigned(status: u16, json: Value) -> Self {
        Self {
            status,
            headers: HeaderMap::new(),
            json,
            format: Format::Json,
            leading_members: &[],
            signature: None,
            verdict_field: None,
            cause: None,
        }
    }

    pub(crate) fn no_endpoint() -> Self {
        Self::unsigned(404, Value::Null).because(RefusalCause::NoEndpoint)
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

    /// Has [`Fault::TamperedBody`] reverse this field, as a forger would, and change nothing else.
    pub(crate) fn with_verdict_in(self, field: &'static str) -> Self {
        Self { verdict_field: Some(field), ..self }
    }

    /// Records why the request was refused. The response does not show it.
    pub(crate) fn because(self, cause: impl Into<RefusalCause>) -> Self {
        Self { cause: Some(cause.into()), ..self }
    }

    /// For a JSON response that has no signature, since one may cover the order of the bytes.
    pub(crate) fn starting_with(self, leading_members: &'static [&'static str]) -> Self {
        Self { leading_members, ..self }
    }

    pub(crate) fn sent_as(self, format: Format) -> Self {
        Self { format, ..self }
    }

    /// The values of `fields`, for the log.
    pub(super) fn summary(&self, fields: &[&str]) -> String {
        let present = fields.iter().filter_map(|name| Some((name, self.json.get(name)?)));
        let shown = present
            .filter(|(_, value)| !value.is_null())
            .map(|(name, value)| format!("{name} {value}"));
        shown.collect::<Vec<_>>().join(", ")
    }

    pub(super) fn send(mut self, fault: Option<Fault>) -> HttpResponse {
        let mut response = HttpResponse { cause: self.cause, ..HttpResponse::new(self.status) };
        let mut is_cut_short = false;
        match (fault, &mut self.signature) {
            (Some(Fault::Delay(delay)), _) => response.delay = delay,
            (Some(Fault::MissingSignature), signature) => *signature = None,
            (Some(Fault::WrongSignature), Some((_, text))) => *text = wrong(text),
            (Some(Fault::TamperedBody), Some(_)) => match self.verdict_field {
                Some(field) => reverse_verdict(&mut self.json, field),
                None => change_all(&mut self.json),
            },
            (Some(Fault::TamperedBody), None) => is_cut_short = true,
            _ => {}
        }
        let body = match &self.json {
            Value::Object(members) if !self.leading_members.is_empty() => {
                in_order(members, self.leading_members)
            }
            json => encode(self.format, json),
        };
        let mut draft = Outgoing::post("/", body.as_bytes());
        draft.headers = self.headers;
        if let Some((place, signature)) = self.signature {
            let _else_it_goes_unsigned = place.write(&mut draft, signature.as_bytes());
        }
        response.headers = draft.headers.clone();
        let body = draft.body();
        let (body, _lost) = body.split_at(if is_cut_short { body.len() / 2 } else { body.len() });
        if body.is_empty() {
            return response;
        }
        response.with_body(self.format.header(), body.to_vec())
    }
}

/// `json` as a body. A form has the members of an object as its fields, and `null` is no body.
pub(crate) fn encode(format: Format, json: &Value) -> String {
    match (format, json) {
        (_, Value::Null) => String::new(),
        (Format::Form, Value::Object(members)) => {
            let fields: Vec<_> =
                members.iter().map(|(name, value)| (name, as_form_value(value))).collect();
            to_form(&fields)
        }
        _ => json.to_string(),
    }
}

/// serde_json keeps an object's order only with a feature that would change it for the app too.
fn in_order(members: &Map<String, Value>, leading: &[&str]) -> String {
    let mut members: Vec<_> = members.iter().collect();
    members.sort_by_key(|(name, _)| leading.iter().take_while(|first| *first != name).count());
    let written: Vec<_> =
        members.iter().map(|(name, value)| format!("{}:{value}", json!(name))).collect();
    format!("{{{}}}", written.join(","))
}

/// The reverse of [`encode`].
pub(crate) fn decode(format: Format, body: &[u8]) -> Value {
    match serde_json::from_slice(body) {
        Ok(json) => json,
        Err(_) if format == Format::Form && !body.is_empty() => {
            form_urlencoded::parse(body).collect()
        }
        Err(_) => Value::Null,
    }
}

pub(crate) fn as_form_value(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// Well-formed, and different in every digit.
pub(super) fn wrong(hex: &str) -> String {
    hex.chars().map(|digit| if digit == '0' { '1' } else { '0' }).collect()
}

fn reverse_verdict(json: &mut Value, name: &str) {
    let Some(object) = json.as_object_mut() else { return };
    let other = match object.get(name) {
        Some(Value::String(status)) if status == "Success" => "Failed".into(),
        Some(Value::String(_)) => "Success".into(),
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
        _ => *json = json!({"tampered": true}),
    }
}
