//! The inside of a JSON string.

use super::sink::Sink;

/// Where the first quote, backslash or control character stands, from `at` on.
#[inline(always)]
pub(super) fn end_of_plain(bytes: &[u8], mut at: usize) -> usize {
    const EACH: u64 = u64::MAX / 0xff;
    while let Some(word) = bytes.get(at..at.wrapping_add(8)).and_then(<[u8]>::first_chunk) {
        // Each subtraction sets the top bit of the first byte that is too small for it, and of
        // none before. Flipping one bit puts the quote next to the control characters.
        let word = u64::from_le_bytes(*word);
        let quote_or_control = (word ^ (EACH * 0x02)).wrapping_sub(EACH * 0x21);
        let backslash = (word ^ (EACH * 0x5c)).wrapping_sub(EACH);
        let found = (quote_or_control | backslash) & !word & (EACH << 7);
        if found != 0 {
            return at + found.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    while bytes.get(at).is_some_and(|byte| !matches!(byte, b'"' | b'\\' | ..0x20)) {
        at += 1;
    }
    at
}

/// The character that a leading escape stands for, if any, and the escape's length.
pub(super) fn escape(bytes: &[u8]) -> Option<(Option<char>, usize)> {
    let unit = |at: usize| {
        let [b'\\', b'u', digits @ ..] = bytes.get(at..at + 6)? else { return None };
        let mut pair = [0; 2];
        hex::decode_to_slice(digits, &mut pair).ok()?;
        Some(u16::from_be_bytes(pair))
    };
    let character = match *bytes.get(1)? {
        same @ (b'"' | b'\\' | b'/') => char::from(same),
        b'b' => '\u{8}',
        b'f' => '\u{c}',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        _ => {
            let character = char::decode_utf16([0, 6].into_iter().map_while(unit)).next()?.ok();
            return Some((character, 6 * character.map_or(1, char::len_utf16)));
        }
    };
    Some((Some(character), 2))
}

/// Passes on the decoded pieces of a string that the reader has accepted.
pub(super) fn unescape(mut raw: &[u8], out: &mut impl Sink) {
    while let Some((plain, rest)) = raw.split_at_checked(end_of_plain(raw, 0)) {
        out.put(plain);
        let Some((character, length)) = escape(rest) else { return };
        out.put(
            character.unwrap_or(char::REPLACEMENT_CHARACTER).encode_utf8(&mut [0; 4]).as_bytes(),
        );
        raw = rest.get(length..).unwrap_or_default();
    }
}

/// Appends `text` as a JSON string.
#[inline]
pub(super) fn write_string(out: &mut Vec<u8>, text: &str) {
    if text.bytes().fold(true, |plain, byte| plain & !matches!(byte, b'"' | b'\\' | ..0x20)) {
        out.push(b'"');
        out.extend_from_slice(text.as_bytes());
        out.push(b'"');
    } else {
        out.extend_from_slice(serde_json::Value::from(text).to_string().as_bytes());
    }
}

/// Where the first half of a surrogate pair stands alone in a string that the reader has accepted.
pub(super) fn first_bad(raw: &[u8]) -> Option<usize> {
    let mut at = end_of_plain(raw, 0);
    while let (Some(_), length) = escape(raw.get(at..)?)? {
        at = end_of_plain(raw, at + length);
    }
    Some(at)
}

/// The decoded bytes of the string that `rest` is the inside of, read as far as they are wanted.
pub(super) fn decoded(mut rest: &[u8]) -> impl Iterator<Item = u8> {
    let pieces = std::iter::from_fn(move || {
        let mut piece = [*rest.first().filter(|byte| **byte != b'"')?, 0, 0, 0];
        let (written, read) = match piece {
            [b'\\', ..] => escape(rest).map(|(character, read)| {
                (
                    character.unwrap_or(char::REPLACEMENT_CHARACTER).encode_utf8(&mut piece).len(),
                    read,
                )
            })?,
            _ => (1, 1),
        };
        rest = rest.get(read..)?;
        Some(piece.into_iter().take(written))
    });
    pieces.flatten()
}
