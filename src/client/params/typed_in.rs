//! Text as people type it.

use std::borrow::Cow;

use crate::common::saved_text;

pub(crate) fn has_shape(text: &str, shape: &str) -> bool {
    text.len() == shape.len()
        && text.bytes().zip(shape.bytes()).all(|(byte, wanted)| match wanted {
            b'A'..=b'Z' => byte.is_ascii_digit(),
            _ => byte == wanted,
        })
}

/// Whether `text`, which has `shape`, is a day of the calendar.
pub(super) fn is_date(text: &str, shape: &str) -> bool {
    let format = shape.replace("YYYY", "%Y").replace("MM", "%m").replace("DD", "%d");
    jiff::civil::Date::strptime(format, text).is_ok()
}

/// A phone number without what people type between its digits. The `(0)` of `+44 (0)20` is not
/// dialled.
pub(crate) fn phone_digits(typed: &str) -> String {
    let typed = saved_text::trimmed(typed);
    match typed.strip_prefix('+') {
        Some(international) => international.replacen("(0)", "", 1).replace(is_filler, ""),
        None => typed.replace(is_filler, ""),
    }
}

fn is_filler(character: char) -> bool {
    character.is_whitespace()
        || saved_text::is_invisible(character)
        || "-‐‑–./()".contains(character)
}

/// The decoded names of the parameters in `url`.
pub(crate) fn parameter_names(url: &str) -> impl Iterator<Item = Cow<'_, str>> {
    let pairs = url.split(['?', '&']).skip(1);
    pairs
        .filter_map(|pair| form_urlencoded::parse(pair.split('#').next()?.as_bytes()).next())
        .map(|(name, _)| name)
}
