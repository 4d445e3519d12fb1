//! Small things that the readers share.

use crate::Problem;

pub(crate) fn is_gzip(body: &[u8]) -> bool {
    body.starts_with(&[0x1f, 0x8b])
}

/// `split_once` for an ASCII byte, without the set-up that costs more than a short search.
#[inline]
pub(crate) fn split_at_byte(text: &str, separator: u8) -> (&str, Option<&str>) {
    let at = text.bytes().position(|byte| byte == separator).unwrap_or(text.len());
    (text.get(..at).unwrap_or(text), text.get(at + 1..))
}

pub(super) fn utf8(body: &[u8]) -> Result<&str, Problem> {
    str::from_utf8(body).map_err(|error| match is_gzip(body) {
        true => Problem::Compressed,
        false => Problem::Utf8 { offset: error.valid_up_to() },
    })
}
