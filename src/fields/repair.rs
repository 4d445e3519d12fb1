//! Undoes what can happen to a genuine message on its way. Only a copy is changed.

use std::{io::Read, ops::Range};

use bytes::Bytes;
use flate2::read::MultiGzDecoder;

use super::{Format, Json};
use crate::{Error, Problem, common::saved_text};

/// The repaired copies of a body. Most bodies need neither.
pub(crate) struct Repairs {
    pub(crate) decompressed: Option<Bytes>,
    /// The JSON object of a body that has other text around it, such as a PHP warning.
    pub(crate) json: Option<EmbeddedJson>,
}

pub(crate) struct EmbeddedJson {
    pub(crate) object: Bytes,
    /// Whether the object starts a line, as it does after a warning. Otherwise it may well be a
    /// quotation inside some other text.
    pub(crate) starts_a_line: bool,
}

impl Repairs {
    /// The body after all repairs.
    pub(crate) fn result<'a>(&'a self, body: &'a Bytes) -> &'a Bytes {
        let json = self.json.as_ref().map(|json| &json.object);
        json.or(self.decompressed.as_ref()).unwrap_or(body)
    }
}

/// Decompresses up to `limit` bytes, and then looks for embedded JSON.
pub(crate) fn repair(body: &Bytes, limit: usize) -> Result<Repairs, Error> {
    let decompressed = decompress(body, limit)?;
    let plain = decompressed.as_ref().unwrap_or(body);
    let json = embedded_json(plain)
        .map(|(span, starts_a_line)| EmbeddedJson { object: plain.slice(span), starts_a_line });
    Ok(Repairs { decompressed, json })
}

/// Whether [`repair`] would find something to undo.
pub(crate) fn needs_repair(body: &[u8]) -> bool {
    is_gzip(body) || embedded_json(body).is_some()
}

pub(crate) fn is_gzip(body: &[u8]) -> bool {
    body.starts_with(&[0x1f, 0x8b])
}

/// Decompresses up to `limit` bytes. `None` if the body is not gzip.
pub(crate) fn decompress(body: &[u8], limit: usize) -> Result<Option<Bytes>, Error> {
    if !is_gzip(body) {
        return Ok(None);
    }
    let mut plain = Vec::new();
    let mut decoder = MultiGzDecoder::new(body).take((limit as u64).saturating_add(1));
    if decoder.read_to_end(&mut plain).map_err(|_| Problem::Compressed)? > limit {
        return Err(Error::TooLarge { limit });
    }
    Ok(Some(plain.into()))
}

/// Where the embedded object stands, and whether it starts a line.
///
/// A JSON object that is a value inside a form, an array or an XML document is not cut out. The
/// buyer may have written it.
fn embedded_json(body: &[u8]) -> Option<(Range<usize>, bool)> {
    match Format::detect(body) {
        Some(Format::Form) => return None,
        Some(Format::Json) if body.trim_ascii_end().ends_with(b"}") => return None,
        _ => {}
    }
    let start = start_of_object(body)?;
    let (before, rest) = body.split_at_checked(start)?;
    let (object, after) = rest.split_at_checked(Json::new(rest).value().ok()?.raw().len())?;
    let before = saved_text::without_bom(before);
    if start_of_object(after).is_some() || is_enclosed(before, after) {
        return None;
    }
    let last_line = before.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    Some((start..start + object.len(), last_line.trim_ascii().is_empty()))
}

/// Where `{` is first followed by a quote. A warning can have braces too, as in `{main}`.
fn start_of_object(text: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'{', text).find(|&at| {
        text.get(at + 1..).is_some_and(|rest| rest.trim_ascii_start().starts_with(b"\""))
    })
}

/// Whether the text between `before` and `after` is inside a list, a tag or an element.
fn is_enclosed(before: &[u8], after: &[u8]) -> bool {
    let in_list = matches!(after.trim_ascii_start().first(), Some(b']' | b','))
        || before.trim_ascii_end().ends_with(b"[");
    let next_bracket = after.iter().position(|byte| matches!(byte, b'<' | b'>'));
    let next_markup = next_bracket.and_then(|at| after.get(at..)).unwrap_or_default();
    in_list || next_markup.starts_with(b">") || next_markup.starts_with(b"</")
}

/// The ways to read a return URL's query if the provider appended its part with `?` or with HTML's
/// `&amp;`, and not with `&`. A value can hold a `?` too, so each of the first few is tried.
pub(crate) fn rejoined_queries(query: &[u8]) -> Vec<Vec<u8>> {
    let mut unescaped = Vec::with_capacity(query.len());
    for piece in query.split_inclusive(|&byte| byte == b'&') {
        let follows_ampersand = unescaped.ends_with(b"&");
        unescaped
            .extend(piece.strip_prefix(b"amp;").filter(|_| follows_ampersand).unwrap_or(piece));
    }
    let mut queries = Vec::new();
    if unescaped.len() != query.len() {
        queries.push(unescaped.clone());
    }
    for mark in memchr::memchr_iter(b'?', &unescaped).take(4) {
        let mut query = unescaped.clone();
        query.splice(mark..=mark, *b"&");
        queries.push(query);
    }
    queries
}
