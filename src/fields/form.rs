//! A reader of forms and query strings.
//!
//! `form_urlencoded` silently replaces broken escapes and invalid UTF-8, so that different bytes
//! would verify as one message. This reader keeps the bytes, and can say what is wrong with them.

use std::ops::Range;

use super::{Format, Kind, Sink, Value};

/// The name and the value of each pair, in order.
pub(super) fn pairs(form: &[u8]) -> impl Iterator<Item = (Value<'_>, Value<'_>)> {
    let mut next = 0;
    memchr::memchr_iter(b'&', form).chain([form.len()]).filter_map(move |end| {
        let start = std::mem::replace(&mut next, end + 1);
        let pair = form.get(start..end).filter(|pair| !pair.is_empty())?;
        let name_end = pair.iter().position(|&byte| byte == b'=').map_or(end, |at| start + at);
        Some((text_at(form, start..name_end), value_after(form, name_end, end)))
    })
}

/// The value of the pair that ends at `end`. A pair with no `=` has an empty one.
pub(super) fn value_after(form: &[u8], name_end: usize, end: usize) -> Value<'_> {
    text_at(form, end.min(name_end + 1)..end)
}

fn text_at(form: &[u8], span: Range<usize>) -> Value<'_> {
    let offset = span.start;
    Value {
        raw: form.get(span).unwrap_or_default(),
        offset,
        kind: Kind::Text,
        format: Format::Form,
    }
}

/// Where the first `%` stands that is not followed by two hex digits.
pub(super) fn broken_escape(raw: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'%', raw).find(|&at| raw.get(at..).and_then(escape).is_none())
}

/// The byte that a leading escape stands for, and the escape's length.
fn escape(bytes: &[u8]) -> Option<(u8, usize)> {
    match *bytes {
        [b'+', ..] => Some((b' ', 1)),
        [b'%', high, low, ..] => {
            let byte = char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?;
            Some((u8::try_from(byte).ok()?, 3))
        }
        _ => None,
    }
}

/// Passes on the decoded pieces of a value. A stray `%` stands for itself.
pub(super) fn unescape(mut raw: &[u8], out: &mut impl Sink) {
    while let Some(at) = raw.iter().position(|byte| matches!(byte, b'%' | b'+')) {
        let (plain, rest) = raw.split_at(at);
        let (byte, length) = escape(rest).unwrap_or((b'%', 1));
        out.put(plain);
        out.put(&[byte]);
        raw = rest.get(length..).unwrap_or_default();
    }
    out.put(raw);
}

pub(super) fn write_encoded(out: &mut Vec<u8>, text: &str) {
    for piece in form_urlencoded::byte_serialize(text.as_bytes()) {
        out.extend_from_slice(piece.as_bytes());
    }
}
