//! A caller's own types, through serde.

use std::{borrow::Cow, ops::Range};

use serde::de::DeserializeOwned;

use crate::{
    Problem,
    common::saved_text,
    fields::{Json, Kind, Number},
};

/// Deserializes a caller's own type. The error says where and what, and quotes no value.
pub(crate) fn deserialize<T: DeserializeOwned>(json: &[u8]) -> Result<T, String> {
    let json = as_text(saved_text::without_bom(json));
    serde_json::from_str(&json).or_else(|error| match with_plain_integers(&json) {
        Some(json) => serde_json::from_str(&json).map_err(|error| without_values(&error)),
        None => Err(without_values(&error)),
    })
}

/// Reads each byte that is not UTF-8 as Latin-1, so that one such name does not hide a payment.
pub(super) fn as_text(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    Cow::Owned(text)
}

/// The JSON with `2500.0` written as `2500`, for a type that wants an integer there. `None` if it
/// has no such number.
fn with_plain_integers(json: &str) -> Option<String> {
    let mut integers = Vec::new();
    find_integers(&mut Json::new(json.as_bytes()), &mut integers).ok()?;
    let (mut rewritten, mut copied) = (String::new(), 0);
    for (span, integer) in integers {
        rewritten += json.get(copied..span.start)?;
        rewritten += &integer.to_string();
        copied = span.end;
    }
    (copied > 0).then(|| rewritten + json.get(copied..).unwrap_or_default())
}

fn find_integers(json: &mut Json<'_>, found: &mut Vec<(Range<usize>, i64)>) -> Result<(), Problem> {
    match json.peek() {
        Some(b'{') => return json.object(|json, _| find_integers(json, found)),
        Some(b'[') => return json.array(|json| find_integers(json, found)),
        _ => {}
    }
    let value = json.value()?;
    if value.kind() == Kind::Number && value.text().contains(['.', 'e', 'E']) {
        found.extend(Number::whole(&value.text()).map(|integer| (value.span(), integer)));
    }
    Ok(())
}

pub(crate) fn without_values(error: &serde_json::Error) -> String {
    let text = error.to_string();
    match text.rsplit_once(", expected ") {
        Some((_, expected)) => format!("expected {expected}"),
        None if !error.is_data() || text.starts_with("missing field") => text,
        None if error.line() == 0 => "a value does not fit its type".to_owned(),
        None => format!("an unfit value at line {} column {}", error.line(), error.column()),
    }
}
