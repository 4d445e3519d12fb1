//! Text as people type it.

use std::borrow::Cow;

use crate::common::saved_text;

pub(crate) fn has_shape(text: &str, shape: &str) -> bool {
    let fits = |(byte, want): (u8, u8)| match want {
        b'A'..=b'Z' => byte.is_ascii_digit(),
        _ => byte == want,
    };
    text.len() == shape.len() && text.bytes().zip(shape.bytes()).all(fits)
}

/// A phone number less what people type between its digits. The `(0)` of `+44 (0)20` is not dialled.
pub(crate) fn phone_digits(typed: &str) -> String {
    let typed = saved_text::trimmed(typed);
    let typed = typed
        .strip_prefix('+')
        .map_or_else(|| typed.to_owned(), |rest| rest.replacen("(0)", "", 1));
    let is_filler =
        |c: char| c.is_whitespace() || saved_text::is_invisible(c) || "-‐‑–./()".contains(c);
    typed.replace(is_filler, "")
}

/// The decoded names of the parameters in `url`.
pub(crate) fn parameter_names(url: &str) -> impl Iterator<Item = Cow<'_, str>> {
    let pairs = url.split(['?', '&']).skip(1);
    pairs
        .filter_map(|pair| form_urlencoded::parse(pair.split('#').next()?.as_bytes()).next())
        .map(|(name, _)| name)
}
