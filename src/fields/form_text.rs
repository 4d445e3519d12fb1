//! The inside of a form's name or value.

use super::sink::Sink;
use crate::Problem;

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

/// The decoded bytes of the name that `rest` starts with, read as far as they are wanted.
pub(super) fn decoded(mut rest: &[u8]) -> impl Iterator<Item = u8> {
    std::iter::from_fn(move || {
        let first = *rest.first().filter(|byte| !matches!(byte, b'=' | b'&'))?;
        let (byte, read) = escape(rest).unwrap_or((first, 1));
        rest = rest.get(read..)?;
        Some(byte)
    })
}
