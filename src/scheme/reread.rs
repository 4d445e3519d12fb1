//! Gives a message that did not verify a second reading, so that the signature is blamed only
//! when it is at fault.

use bytes::Bytes;
use http::{HeaderMap, header::CONTENT_ENCODING};

use crate::{
    Error, Problem,
    fields::{Format, repair},
};

/// What `check` makes of `body`, and the body that it accepted: decompressed up to `limit`, and
/// without the text around its JSON.
#[inline]
pub(crate) fn reread<T>(
    headers: &HeaderMap,
    body: &Bytes,
    limit: usize,
    check: impl Fn(&Bytes) -> Result<T, Error>,
) -> Result<(T, Bytes), Error> {
    match check(body) {
        Ok(value) => Ok((value, body.clone())),
        Err(first @ Error::TooLarge { .. }) => Err(first),
        Err(_) if repair::is_gzip(body) => {
            let body = repair::gunzip(body, limit)?.into();
            match check(&body) {
                Ok(value) => Ok((value, body)),
                Err(first) => as_text(first, &body, &check),
            }
        }
        Err(first) if is_encoded(headers) && str::from_utf8(body).is_err() => {
            as_text(first, body, &check).map_err(|_| Problem::Compressed.into())
        }
        Err(first) => as_text(first, body, &check),
    }
}

fn is_encoded(headers: &HeaderMap) -> bool {
    let names_compression =
        |name: &[u8]| matches!(name, b"br" | b"compress" | b"deflate" | b"zstd");
    headers
        .get(CONTENT_ENCODING)
        .is_some_and(|name| names_compression(&name.as_bytes().to_ascii_lowercase()))
}

#[cold]
fn as_text<T>(
    first: Error,
    body: &Bytes,
    check: &impl Fn(&Bytes) -> Result<T, Error>,
) -> Result<(T, Bytes), Error> {
    let is_form = Format::detect(body) == Some(Format::Form);
    let text = repair::escaped(if is_form { Format::Form } else { Format::Json }, body);
    let object = repair::unwrapped(&text).filter(|_| !is_form);
    if object.is_none() && text.len() == body.len() {
        return Err(first);
    }
    let mended = Bytes::copy_from_slice(object.unwrap_or(&text));
    match (first, check(&mended)) {
        // The scheme could read it, and signs every byte.
        (Error::SignatureMismatch { .. }, Ok(_)) if object.is_some() => {
            Err(Problem::Surrounded.into())
        }
        (first @ Error::SignatureMismatch { .. }, _)
        | (first @ Error::Unauthenticated(_), Err(_)) => Err(first),
        (_, second) => Ok((second?, if object.is_some() { mended } else { body.clone() })),
    }
}
