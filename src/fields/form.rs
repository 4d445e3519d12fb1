//! A reader of forms and query strings.
//!
//! `form_urlencoded` silently repairs broken escapes and invalid UTF-8, so that different bytes
//! would verify as one message. Here such a value is marked.

use std::ops::Range;

use super::{
    form_text::fault_in,
    text::split_at_byte,
    value::{Escapes, Kind, Value},
};
use crate::Problem;

/// Calls `pair` with each name, value and position.
#[inline]
pub(super) fn read<'a>(
    text: &'a str,
    mut pair: impl FnMut(Value<'a>, Value<'a>, Range<usize>) -> Result<(), Problem>,
) -> Result<(), Problem> {
    let mut start = 0;
    for end in memchr::memchr_iter(b'&', text.as_bytes()).chain([text.len()]) {
        if let Some(raw) = text.get(start..end).filter(|raw| !raw.is_empty()) {
            let (name, value) = split(raw);
            pair(name, value, start..end)?;
        }
        start = end + 1;
    }
    Ok(())
}

/// The name and the value of one pair.
#[inline]
pub(super) fn split(pair: &str) -> (Value<'_>, Value<'_>) {
    let (name, value) = split_at_byte(pair, b'=');
    (marked(name), marked(value.unwrap_or_default()))
}

#[inline]
fn marked(raw: &str) -> Value<'_> {
    let any = |wanted| raw.bytes().fold(false, |any, byte| any | (byte == wanted));
    let has_percent = any(b'%');
    let escapes = if has_percent || any(b'+') { Escapes::Form } else { Escapes::None };
    Value { raw, kind: Kind::Text, escapes, bad: has_percent && fault_in(raw, 0).is_some() }
}
