//! Finds a field's name in a text that may hold an encoded body.
//!
//! A form or JSON may escape the name, and a rule may then sign the body in hex, in Base64 or
//! percent-encoded. Nothing marks where that body begins, so each decoding is tried on all of the
//! text, at each alignment.

use memchr::memmem;
use percent_encoding::percent_decode;

use crate::common::base64_text::decode_with_spare_bits;

/// The name's own escapes, Base64 of hex, and one more encoding around that.
const MAX_LAYERS: usize = 4;

/// Whether `text` has `name` as a form or JSON writes that of a field, in any ASCII case.
pub(super) fn has_field(text: &[u8], name: &str) -> bool {
    // Most decodings give noise, in which a short name with no ending could turn up by chance.
    let keys = ['=', '"'].map(|ending| format!("{name}{ending}").to_ascii_lowercase());
    has_any(text, &keys, MAX_LAYERS)
}

fn has_any(text: &[u8], keys: &[String], layers: usize) -> bool {
    if keys.iter().all(|key| key.len() > text.len()) {
        return false;
    }
    let lower_case = text.to_ascii_lowercase();
    if keys.iter().any(|key| memmem::find(&lower_case, key.as_bytes()).is_some()) {
        return true;
    }
    layers > 0 && decodings(text).iter().any(|decoded| has_any(decoded, keys, layers - 1))
}

fn decodings(text: &[u8]) -> Vec<Vec<u8>> {
    let mut all = vec![percent_decode(text).collect(), form_decoded(text), json_decoded(text)];
    all.extend((0..2).map(|skipped| hex_decoded(text, skipped)));
    all.extend((0..4).map(|skipped| base64_decoded(text, skipped)));
    all.dedup();
    all.retain(|decoded| decoded != text);
    all
}

/// Percent-decodes, and reads `+` as a space.
pub(super) fn form_decoded(text: &[u8]) -> Vec<u8> {
    let with_spaces: Vec<_> =
        text.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    percent_decode(&with_spaces).collect()
}

/// Decodes whatever stands between two quotes and is a JSON string.
fn json_decoded(text: &[u8]) -> Vec<u8> {
    let pieces = text.split(|&byte| byte == b'"').map(|piece| {
        let string = serde_json::from_slice(&[b"\"", piece, b"\""].concat());
        string.map_or_else(|_| piece.to_vec(), String::into_bytes)
    });
    pieces.collect::<Vec<_>>().join(&b'"')
}

fn hex_decoded(text: &[u8], skipped: usize) -> Vec<u8> {
    let mut digits: Vec<_> =
        text.iter().copied().filter(u8::is_ascii_hexdigit).skip(skipped).collect();
    digits.truncate(digits.len() / 2 * 2);
    hex::decode(digits).unwrap_or_default()
}

fn base64_decoded(text: &[u8], skipped: usize) -> Vec<u8> {
    let is_digit = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/-_".contains(byte);
    let mut digits: Vec<_> = text.iter().copied().filter(is_digit).skip(skipped).collect();
    if digits.len() % 4 == 1 {
        digits.pop();
    }
    decode_with_spare_bits(&digits).unwrap_or_default()
}
