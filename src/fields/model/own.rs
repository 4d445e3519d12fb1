//! A caller's own types, through serde.

use serde::de::DeserializeOwned;

use crate::{common::saved_text, fields::repair};

/// Deserializes a caller's own type. The error says where and what, and quotes no value.
pub(crate) fn deserialize<T: DeserializeOwned>(json: &[u8]) -> Result<T, String> {
    let json = saved_text::without_bom(json);
    // One check of the whole is quicker than serde's of each string.
    let first =
        str::from_utf8(json).map_or_else(|_| serde_json::from_slice(json), serde_json::from_str);
    first.or_else(|error| match repair::with_integers(json) {
        Some(json) => serde_json::from_slice(&json).map_err(|error| without_values(&error)),
        None => Err(without_values(&error)),
    })
}

pub(crate) fn without_values(error: &serde_json::Error) -> String {
    let text = error.to_string();
    match text.rsplit_once(", expected ") {
        Some((_, expected)) => format!("expected {expected}"),
        None if !error.is_data() || text.starts_with("missing field") => text,
        None => format!("an unfit value at line {} column {}", error.line(), error.column()),
    }
}
