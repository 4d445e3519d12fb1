//! Decodes Base64 as providers write it: in either alphabet, and with or without padding.

use base64::{
    Engine, alphabet,
    engine::general_purpose::{GeneralPurpose, NO_PAD, STANDARD_NO_PAD},
};
use zeroize::Zeroizing;

/// Decodes a value of a message, in either alphabet and with or without padding. A space is read
/// as `+`, which is what becomes of a `+` in a query that was not escaped.
pub(crate) fn from_base64(text: &[u8]) -> Option<Vec<u8>> {
    let mut standard = in_standard_alphabet(text);
    standard.iter_mut().filter(|byte| **byte == b' ').for_each(|byte| *byte = b'+');
    STANDARD_NO_PAD.decode(standard).ok()
}

/// The same for a payload, which MIME encoders break into lines.
pub(crate) fn from_base64_lines(text: &[u8]) -> Option<Vec<u8>> {
    let joined: Vec<_> = text.iter().copied().filter(|byte| !b"\r\n".contains(byte)).collect();
    from_base64(&joined)
}

/// Decodes `text` even if its last character has spare bits set. `text` may be a secret, so the
/// working copy is wiped.
pub(crate) fn decode_with_spare_bits(text: &[u8]) -> Option<Vec<u8>> {
    const LENIENT: GeneralPurpose =
        GeneralPurpose::new(&alphabet::STANDARD, NO_PAD.with_decode_allow_trailing_bits(true));
    LENIENT.decode(Zeroizing::new(in_standard_alphabet(text))).ok()
}

/// `text` without its padding, and with `+` and `/` in place of `-` and `_`.
fn in_standard_alphabet(text: &[u8]) -> Vec<u8> {
    let unpadded = text.strip_suffix(b"==").or(text.strip_suffix(b"=")).unwrap_or(text);
    let standard = unpadded.iter().map(|&byte| match byte {
        b'-' => b'+',
        b'_' => b'/',
        other => other,
    });
    standard.collect()
}
