//! A strict reader of forms and query strings.
//!
//! `form_urlencoded` repairs broken escapes and invalid UTF-8, so that different bytes would
//! verify as one message. Here they are errors.

use std::ops::Range;

use super::{Escapes, Kind, Sink, Value, split_at_byte};
use crate::Problem;

/// Calls `pair` with each name, value and position.
pub(super) fn read<'a>(
    text: &'a str,
    mut pair: impl FnMut(Value<'a>, Value<'a>, Range<usize>),
) -> Result<(), Problem> {
    let mut start = 0;
    for end in memchr::memchr_iter(b'&', text.as_bytes()).chain([text.len()]) {
        if let Some(raw) = text.get(start..end).filter(|raw| !raw.is_empty()) {
            let (name, value) = split_at_byte(raw, b'=');
            let value = checked(value.unwrap_or_default(), start + name.len() + 1)?;
            let name = checked(name, start)?;
            pair(name, value, start..end);
        }
        start = end + 1;
    }
    Ok(())
}

#[inline]
fn checked(raw: &str, offset: usize) -> Result<Value<'_>, Problem> {
    let bytes = raw.as_bytes();
    let (mut escapes, mut ascii) = (Escapes::None, true);
    for (at, &byte) in bytes.iter().enumerate() {
        if matches!(byte, b'%' | b'+') {
            escapes = Escapes::Form;
            let (decoded, _) = escape(bytes.get(at..).unwrap_or_default())
                .ok_or(Problem::PercentEncoding { offset: offset + at })?;
            ascii &= decoded.is_ascii();
        }
    }
    if !ascii {
        let mut decoded = Vec::with_capacity(bytes.len());
        unescape(bytes, &mut decoded);
        str::from_utf8(&decoded).map_err(|_| Problem::Utf8 { offset })?;
    }
    Ok(Value { raw, kind: Kind::Text, escapes })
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

/// Passes on the decoded pieces of a value that the reader has accepted.
pub(super) fn unescape(mut raw: &[u8], out: &mut impl Sink) {
    loop {
        let length = raw.iter().take_while(|byte| !matches!(byte, b'%' | b'+')).count();
        let (plain, rest) = raw.split_at(length);
        out.put(plain);
        let Some((byte, length)) = escape(rest) else { return };
        out.put(&[byte]);
        raw = rest.get(length..).unwrap_or_default();
    }
}

pub(super) fn write_encoded(out: &mut Vec<u8>, text: &str) {
    for piece in form_urlencoded::byte_serialize(text.as_bytes()) {
        out.extend_from_slice(piece.as_bytes());
    }
}
