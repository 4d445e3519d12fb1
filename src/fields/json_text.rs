//! The inside of a JSON string.

use super::sink::Sink;

/// Where the first quote, backslash or control character stands, from `at` on.
///
/// Most of a body's bytes pass through here, and most strings are too short for `memchr` to pay
/// off. So this tests eight bytes at a time, as serde_json does. Byte by byte, signing by fields
/// is measurably slower. The unit test below compares the two ways.
#[inline]
pub(super) fn end_of_plain(bytes: &[u8], mut at: usize) -> usize {
    const EACH: u64 = u64::MAX / 0xff;
    while let Some(word) = bytes.get(at..at.wrapping_add(8)).and_then(<[u8]>::first_chunk) {
        // Subtracting `n` from each byte sets the top bit of the first byte that is below `n`, and
        // of no byte before it. XOR with 0x02 turns the quote (0x22) into 0x20, just above the
        // control characters, and XOR with 0x5c turns the backslash into zero. `!word` ignores the
        // bytes whose top bit was already set.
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
    let character = match *bytes.get(1)? {
        same @ (b'"' | b'\\' | b'/') => char::from(same),
        b'b' => '\u{8}',
        b'f' => '\u{c}',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        _ => {
            // A character above U+FFFF is written as two escapes of six bytes each.
            let units = [0, 6].into_iter().map_while(|at| utf16_unit(bytes, at));
            let character = char::decode_utf16(units).next()?.ok();
            return Some((character, 6 * character.map_or(1, char::len_utf16)));
        }
    };
    Some((Some(character), 2))
}

/// The value of the `\uXXXX` escape at `at`.
fn utf16_unit(bytes: &[u8], at: usize) -> Option<u16> {
    let [b'\\', b'u', digits @ ..] = bytes.get(at..at + 6)? else { return None };
    let mut pair = [0; 2];
    hex::decode_to_slice(digits, &mut pair).ok()?;
    Some(u16::from_be_bytes(pair))
}

/// Passes on the decoded pieces of a string that the reader has accepted.
#[inline]
pub(super) fn unescape(mut raw: &[u8], out: &mut impl Sink) {
    while let Some((plain, rest)) = raw.split_at_checked(end_of_plain(raw, 0)) {
        out.put(plain);
        let Some((character, length)) = escape(rest) else { return };
        let character = character.unwrap_or(char::REPLACEMENT_CHARACTER);
        out.put(character.encode_utf8(&mut [0; 4]).as_bytes());
        raw = rest.get(length..).unwrap_or_default();
    }
}

/// Where half of a surrogate pair stands alone, in a string that the reader has accepted.
pub(super) fn lone_surrogate(raw: &[u8]) -> Option<usize> {
    let mut at = end_of_plain(raw, 0);
    while let (Some(_), length) = escape(raw.get(at..)?)? {
        at = end_of_plain(raw, at + length);
    }
    Some(at)
}

/// Appends `text` as a JSON string.
pub(super) fn write_string(out: &mut Vec<u8>, text: &str) {
    if end_of_plain(text.as_bytes(), 0) < text.len() {
        out.extend_from_slice(serde_json::Value::from(text).to_string().as_bytes());
        return;
    }
    out.push(b'"');
    out.extend_from_slice(text.as_bytes());
    out.push(b'"');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn eight_bytes_at_a_time_finds_what_one_at_a_time_finds() {
        for (filler, byte) in (0..=255).flat_map(|filler| (0..=255).map(move |b| (filler, b))) {
            for at in [0, 3, 7, 8, 17] {
                let mut bytes = [filler; 18];
                bytes[at] = byte;
                let expected = bytes.iter().position(|byte| matches!(byte, b'"' | b'\\' | ..0x20));
                assert_eq!(end_of_plain(&bytes, 0), expected.unwrap_or(18));
            }
        }
    }
}
