//! Undoes what happens to a genuine message on its way. Only a copy is changed, and what is then
//! verified and read is that copy.

use std::{borrow::Cow, io::Read};

use flate2::read::MultiGzDecoder;

use super::{Format, Json};
use crate::{Error, Problem, common::saved_text};

pub(crate) fn gunzip(body: &[u8], limit: usize) -> Result<Vec<u8>, Error> {
    let mut plain = Vec::new();
    let read =
        MultiGzDecoder::new(body).take((limit as u64).saturating_add(1)).read_to_end(&mut plain);
    match read.map_err(|_| Problem::Compressed)? > limit {
        true => Err(Error::TooLarge { limit }),
        false => Ok(plain),
    }
}

/// The body with each byte that is not UTF-8 written as an escape that does not decode either.
/// The readers then mark that one value.
pub(crate) fn escaped(format: Format, body: &[u8]) -> Cow<'_, [u8]> {
    if str::from_utf8(body).is_ok() || is_gzip(body) {
        return body.into();
    }
    let prefix: &[u8] = if format == Format::Json { b"\\udc" } else { b"%" };
    let mut text = Vec::with_capacity(body.len());
    for chunk in body.utf8_chunks() {
        text.extend_from_slice(chunk.valid().as_bytes());
        for &byte in chunk.invalid() {
            text.extend_from_slice(prefix);
            text.extend_from_slice(hex::Buffer::<1>::new().format(&[byte]).as_bytes());
        }
    }
    text.into()
}

/// The one JSON object in a body that has other text around it, such as a PHP warning.
pub(crate) fn unwrapped(body: &[u8]) -> Option<&[u8]> {
    let opening = |text: &[u8]| {
        let has_member = |at: &usize| {
            text.get(at + 1..).is_some_and(|rest| rest.trim_ascii_start().starts_with(b"\""))
        };
        memchr::memchr_iter(b'{', text).find(has_member)
    };
    let (before, rest) = body.split_at_checked(opening(body)?)?;
    let object = Json::new(rest).value().ok()?;
    let (object, after) = rest.split_at_checked(object.raw().len())?;
    let (before, after) = (saved_text::without_bom(before).trim_ascii(), after.trim_ascii());
    let is_alone = !before.ends_with(b"[") && opening(after).is_none();
    (is_alone && !(before.is_empty() && after.is_empty())).then_some(object)
}

/// The query as it would be had the provider's part been appended with `&`, and not with `?` or
/// HTML's `&amp;`. A value can hold a `?` too, so each of the first few is tried.
pub(crate) fn rejoined(query: &[u8]) -> impl Iterator<Item = String> + use<> {
    let plain = String::from_utf8_lossy(&escaped(Format::Form, query)).replace("&amp;", "&");
    let marks: Vec<_> = plain.match_indices('?').map(|(at, _)| at..=at).take(4).collect();
    let unescaped = (plain.len() != query.len()).then(|| plain.clone());
    let split = marks.into_iter().map(move |mark| {
        let mut query = plain.clone();
        query.replace_range(mark, "&");
        query
    });
    unescaped.into_iter().chain(split)
}

pub(crate) fn is_gzip(body: &[u8]) -> bool {
    body.starts_with(&[0x1f, 0x8b])
}
