//! The inbound path of responses and webhooks: limit the size, repair a copy, verify, read.
//!
//! A body's format follows from its bytes alone (see `Format::detect`), so fixing the bytes fixes
//! the format. Nothing is repaired after this function returns.

use bytes::Bytes;
use http::{HeaderMap, header::CONTENT_ENCODING};

use crate::{
    Error, Problem,
    fields::repair::{Repairs, repair},
};

#[cfg_attr(
    not(feature = "client-own-tls"),
    expect(dead_code, reason = "only a client keeps the bytes")
)]
pub(crate) struct Checked<T> {
    pub(crate) result: T,
    /// The bytes that the signature was verified on. With no signature, the body as it came.
    pub(crate) body: Bytes,
    /// The bytes to read values from. They are `body`, or a repaired copy that holds nothing
    /// that `body` lacks.
    pub(crate) content: Bytes,
}

/// Runs `verify` on the repaired body. `is_signed` tells a verified result from one that was let
/// through with no signature.
///
/// A scheme that signs every byte may have signed a body before its repair: the warning as well as
/// the JSON, for example. So where there is a repair, the unrepaired bytes are offered first. Their
/// fields cannot be read, so a scheme that signs fields cannot accept them.
pub(crate) fn receive<T>(
    headers: &HeaderMap,
    body: &Bytes,
    limit: usize,
    verify: impl Fn(&Bytes) -> Result<T, Error>,
    is_signed: impl Fn(&T) -> bool,
) -> Result<Checked<T>, Error> {
    if body.len() > limit {
        return Err(Error::TooLarge { limit });
    }
    let repairs = match repair(body, limit) {
        Ok(repairs) => repairs,
        Err(error) => {
            let result = verify(body).ok().filter(is_signed).ok_or(error)?;
            return Ok(Checked { result, body: body.clone(), content: body.clone() });
        }
    };
    let plain = repairs.decompressed.as_ref().unwrap_or(body);
    let unrepaired =
        [repairs.decompressed.as_ref().map(|_| body), repairs.json.as_ref().map(|_| plain)];
    let mut unrepaired_error = None;
    for bytes in unrepaired.into_iter().flatten() {
        match verify(bytes) {
            Ok(result) if is_signed(&result) => {
                return Ok(Checked {
                    result,
                    body: bytes.clone(),
                    content: signed_content(&repairs, plain),
                });
            }
            Err(error) if !repair_could_help(&error) => return Err(error),
            other => unrepaired_error = other.err(),
        }
    }

    let content = repairs.result(body).clone();
    let around_json = unrepaired_error.filter(|_| repairs.json.is_some());
    match (verify(&content), around_json) {
        // The scheme signs every byte, and the text around the JSON was added later.
        (Ok(_), Some(Error::SignatureMismatch { .. })) => Err(Problem::Surrounded.into()),
        (Ok(result), _) if is_signed(&result) => {
            Ok(Checked { result, body: content.clone(), content })
        }
        (Ok(result), _) => Ok(Checked { result, body: body.clone(), content }),
        (Err(_), _) if is_still_compressed(headers, plain) => Err(Problem::Compressed.into()),
        (Err(mismatch @ Error::SignatureMismatch { .. }), _) => Err(mismatch),
        // A proxy's error page stays one, whatever JSON it quotes.
        (Err(_), Some(first @ (Error::SignatureMismatch { .. } | Error::Unauthenticated(_)))) => {
            Err(first)
        }
        (Err(error), _) => Err(error),
    }
}

/// What to read in a body of which every byte is signed.
fn signed_content(repairs: &Repairs, plain: &Bytes) -> Bytes {
    let json = repairs.json.as_ref().filter(|json| json.starts_a_line);
    json.map_or(plain, |json| &json.object).clone()
}

/// Other errors, such as a time outside the replay window, are about a message that has verified.
fn repair_could_help(error: &Error) -> bool {
    matches!(
        error,
        Error::SignatureMismatch { .. }
            | Error::SignatureMissing { .. }
            | Error::Unauthenticated(_)
            | Error::Malformed(_)
    )
}

fn is_still_compressed(headers: &HeaderMap, body: &[u8]) -> bool {
    let Some(encoding) = headers.get(CONTENT_ENCODING) else { return false };
    let encoding = encoding.as_bytes().to_ascii_lowercase();
    matches!(&*encoding, b"br" | b"compress" | b"deflate" | b"zstd")
        && str::from_utf8(body).is_err()
}
