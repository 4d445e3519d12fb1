//! A reader of forms and query strings.
//!
//! `form_urlencoded` silently repairs broken escapes and invalid UTF-8, so that different bytes
//! would verify as one message. Here such a value is marked.

use std::ops::Range;

use super::{Escapes, Kind, Sink, Value, split_at_byte};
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

/// Why `raw`, which stands at `offset`, does not decode.
pub(super) fn fault_in(raw: &str, offset: usize) -> Option<Problem> {
    let (bytes, mut ascii) = (raw.as_bytes(), true);
    for (at, _) in bytes.iter().enumerate().filter(|(_, byte)| **byte == b'%') {
        match escape(bytes.get(at..).unwrap_or_default()) {
            Some((decoded, _)) => ascii &= decoded.is_ascii(),
            None => return Some(Problem::PercentEncoding { offset: offset + at }),
        }
    }
    let mut decoded = Vec::new();
    if !ascii {
        unescape(bytes, &mut decoded);
    }
    str::from_utf8(&decoded).err().map(|_| Problem::Utf8 { offset })
}

/// The byte that a leading escape stands for, and the escape's length.
#[inline]
fn escape(bytes: &[u8]) -> Option<(u8, usize)> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    match *bytes {
        [b'+', ..] => Some((b' ', 1)),
        [b'%', high, low, ..] => Some((u8::try_from(digit(high)? * 16 + digit(low)?).ok()?, 3)),
        _ => None,
    }
}

/// Passes on the decoded pieces of a value. A stray `%` stands for itself.
pub(super) fn unescape(mut raw: &[u8], out: &mut impl Sink) {
    loop {
        let length = raw.iter().take_while(|byte| !matches!(byte, b'%' | b'+')).count();
        let (plain, rest) = raw.split_at(length);
        out.put(plain);
        let Some((byte, length)) = escape(rest).or(rest.first().map(|&stray| (stray, 1))) else {
            return;
        };
        out.put(&[byte]);
        raw = rest.get(length..).unwrap_or_default();
    }
}

pub(super) fn write_encoded(out: &mut Vec<u8>, text: &str) {
    for piece in form_urlencoded::byte_serialize(text.as_bytes()) {
        out.extend_from_slice(piece.as_bytes());
    }
}
