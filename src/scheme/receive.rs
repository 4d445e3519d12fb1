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
    not(any(test, feature = "client-own-tls")),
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

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::{Compression, write::GzEncoder};

    use super::*;
    use crate::{Failure, fields::repair::needs_repair};

    const JSON: &[u8] = br#"{"a":1}"#;
    const WARNED: &[u8] = b"Warning: x\n{\"a\":1}";
    const QUOTED: &[u8] = br#"upstream said {"a":1}"#;
    const LIMIT: usize = 100;

    /// How a scheme would judge the bytes that it is offered.
    #[derive(Debug, Clone, Copy)]
    enum Scheme<'a> {
        /// The signature is over exactly these bytes.
        Bytes(&'a [u8]),
        /// The signature is over the fields of this JSON, which it cannot read before a repair.
        Fields(&'a [u8]),
        /// Nothing is signed, and that is accepted.
        Unsigned,
        /// Nothing is signed, and only the unrepaired body reads as a failure.
        ErrorPage,
        /// The signature is over these bytes, but the message is too old.
        Stale(&'a [u8]),
    }

    impl Scheme<'_> {
        /// `Ok` says whether the bytes were signed.
        fn verify(self, offered: &Bytes) -> Result<bool, Error> {
            match self {
                Self::Fields(_) if needs_repair(offered) => Err(Problem::missing("a").into()),
                Self::Bytes(signed) | Self::Fields(signed) if offered == signed => Ok(true),
                Self::Stale(signed) if offered == signed => {
                    Err(Error::TooOld { by: std::time::Duration::MAX })
                }
                Self::Bytes(_) | Self::Fields(_) | Self::Stale(_) => Err(Error::mismatch(None)),
                Self::Unsigned => Ok(false),
                Self::ErrorPage if needs_repair(offered) => {
                    let status = http::StatusCode::BAD_GATEWAY;
                    Err(Error::Unauthenticated(Failure::new(status, offered.clone())))
                }
                Self::ErrorPage => Err(Error::unsigned(None)),
            }
        }

        /// The bytes that are kept and those that are read, or else the cause of the failure.
        fn receive(self, headers: &HeaderMap, body: &[u8]) -> Result<(Bytes, Bytes), &'static str> {
            let body = Bytes::copy_from_slice(body);
            match receive(headers, &body, LIMIT, |bytes| self.verify(bytes), |signed| *signed) {
                Ok(Checked { body, content, .. }) => Ok((body, content)),
                Err(Error::Malformed(Problem::Surrounded)) => Err("surrounded"),
                Err(Error::Malformed(Problem::Compressed)) => Err("compressed"),
                Err(other) => Err(other.label()),
            }
        }
    }

    fn gzip(plain: &[u8]) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(plain).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn the_bytes_that_are_read_follow_from_those_that_were_signed() {
        use Scheme::{Bytes, ErrorPage, Fields, Stale, Unsigned};

        let (zipped, zipped_warning) = (&*gzip(JSON), &*gzip(WARNED));
        let (full, large) = (&[b'a'; LIMIT][..], &[b'a'; LIMIT + 1][..]);
        let (bomb, broken) = (&*gzip(large), &zipped[..12]);
        #[rustfmt::skip]
        let table = [
            // received, what was signed => the bytes that are kept and those that are read
            (JSON,           Bytes(JSON),    Ok((JSON, JSON))),
            (JSON,           Bytes(b"{}"),   Err("signature_mismatch")),
            (full,           Bytes(full),    Ok((full, full))),
            (large,          Bytes(large),   Err("too_large")),
            (zipped,         Bytes(JSON),    Ok((JSON, JSON))),
            (zipped,         Bytes(zipped),  Ok((zipped, JSON))),
            (zipped,         Fields(JSON),   Ok((JSON, JSON))),
            (zipped,         Unsigned,       Ok((zipped, JSON))),
            (bomb,           Bytes(large),   Err("too_large")),
            (broken,         Bytes(broken),  Ok((broken, broken))),
            (broken,         Bytes(JSON),    Err("compressed")),
            (broken,         Unsigned,       Err("compressed")),
            (WARNED,         Bytes(WARNED),  Ok((WARNED, JSON))),
            (WARNED,         Bytes(JSON),    Err("surrounded")),
            (WARNED,         Fields(JSON),   Ok((JSON, JSON))),
            (WARNED,         Fields(b"{}"),  Err("signature_mismatch")),
            (WARNED,         Unsigned,       Ok((WARNED, JSON))),
            (WARNED,         Stale(WARNED),  Err("too_old")),
            (WARNED,         Stale(JSON),    Err("signature_mismatch")),
            (zipped_warning, Bytes(WARNED),  Ok((WARNED, JSON))),
            (zipped_warning, Fields(JSON),   Ok((JSON, JSON))),
            (QUOTED,         Bytes(QUOTED),  Ok((QUOTED, QUOTED))),
            (QUOTED,         ErrorPage,      Err("unauthenticated")),
        ];
        for (row, (received, scheme, expected)) in table.into_iter().enumerate() {
            let expected =
                expected.map(|(kept, read)| (kept.to_vec().into(), read.to_vec().into()));
            assert_eq!(scheme.receive(&HeaderMap::new(), received), expected, "row {row}");
        }
    }

    #[test]
    fn another_compression_is_blamed_only_for_bytes_that_fail_and_are_not_text() {
        let headers = HeaderMap::from_iter([(CONTENT_ENCODING, "BR".parse().unwrap())]);
        let binary = b"\x1b\xff\x00";
        assert_eq!(Scheme::Bytes(JSON).receive(&headers, binary), Err("compressed"));
        assert_eq!(Scheme::Bytes(JSON).receive(&headers, b"{}"), Err("signature_mismatch"));
        assert!(Scheme::Bytes(binary).receive(&headers, binary).is_ok());
    }
}
