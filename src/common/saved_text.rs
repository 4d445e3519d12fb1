//! Text as editors and shells save it.

pub(crate) fn without_bom(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)
}

/// A control character, or one of no width that comes along when text is copied.
pub(crate) fn is_invisible(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{feff}')
}

/// `text` without what cannot be seen at its ends.
pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_matches(|character: char| character.is_whitespace() || is_invisible(character))
}

/// What shows that an id or a key was not copied as it was issued, worded to follow its name.
pub(crate) fn copying_mistake(text: &str) -> Option<&'static str> {
    if text.contains('\u{feff}') {
        Some("has a byte-order mark in it")
    } else if text.contains('\0') {
        Some("has a NUL in it, as UTF-16 has")
    } else if text.contains(is_invisible) {
        Some("has a line break, or an invisible or zero-width character, in it")
    } else {
        let inner = text.strip_prefix(is_quote).and_then(|rest| rest.strip_suffix(is_quote));
        inner.map(|_| "has quotes around it")
    }
}

/// Decodes UTF-8 or UTF-16, and drops a byte-order mark. UTF-16 with no mark is known by its NULs.
pub(crate) fn decode(bytes: &[u8]) -> Option<String> {
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [_, 0, ..] if has_utf16_zeros(bytes, 1) => utf16(bytes, u16::from_le_bytes),
        [0, ..] if has_utf16_zeros(bytes, 0) => utf16(bytes, u16::from_be_bytes),
        _ => str::from_utf8(without_bom(bytes)).ok().map(str::to_owned),
    }
}

fn is_quote(character: char) -> bool {
    "\"'`‘’“”„«»".contains(character)
}

/// Whether most pairs of bytes have a zero at `position` (0 or 1), and none at the other. That is
/// what mostly ASCII text looks like in UTF-16.
fn has_utf16_zeros(bytes: &[u8], position: usize) -> bool {
    zeros_at(bytes, position) > bytes.len() / 4 && zeros_at(bytes, 1 - position) == 0
}

fn zeros_at(bytes: &[u8], position: usize) -> usize {
    bytes.iter().skip(position).step_by(2).filter(|byte| **byte == 0).count()
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    // Sized once, so that growing leaves no copy of a secret behind.
    let mut text = String::with_capacity(pairs.len() * 3);
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.ok()?);
    }
    Some(text)
}

/// Whether `text` is one or more ASCII digits.
pub(crate) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// As Rust would write it in a string, but with quotes left alone.
#[cfg(any(feature = "cli", feature = "testing-own-tls"))]
pub(crate) fn escaped(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars() {
        match character {
            '"' | '\'' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    shown
}
