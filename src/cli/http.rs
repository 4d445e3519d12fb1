//! Reads HTTP text: a hook's exchange, or what `curl -i` prints.

use http::{
    HeaderMap, HeaderName, HeaderValue,
    header::{CONTENT_LENGTH, TRANSFER_ENCODING},
};

use crate::common::saved_text;

pub(super) struct Message {
    /// A request's method and target.
    pub(super) request: Option<(String, String)>,
    pub(super) headers: HeaderMap,
    pub(super) body: Vec<u8>,
}

/// The messages in `bytes`, if it starts as one.
pub(super) fn messages(bytes: &[u8]) -> Vec<Message> {
    let mut rest = saved_text::without_bom(bytes).trim_ascii_start();
    let mut messages = Vec::new();
    while let Some((message, after)) = message(rest).filter(|_| messages.len() < 16) {
        messages.push(message);
        rest = after.trim_ascii_start();
    }
    messages
}

fn line<'a>(rest: &mut &'a [u8]) -> &'a [u8] {
    let (line, after) = rest.split_at(memchr::memchr(b'\n', rest).map_or(rest.len(), |at| at + 1));
    *rest = after;
    line.trim_ascii()
}

/// `Some(None)` for a response's first line.
fn start(mut bytes: &[u8]) -> Option<Option<(String, String)>> {
    let words: Vec<_> = str::from_utf8(line(&mut bytes)).ok()?.splitn(4, ' ').collect();
    match *words {
        [version, status, ..]
            if is_version(version) && status.len() == 3 && status.parse::<u16>().is_ok() =>
        {
            Some(None)
        }
        [method, target, version]
            if is_version(version) && method.bytes().all(|b| b.is_ascii_uppercase()) =>
        {
            Some(Some((method.to_owned(), target.to_owned())))
        }
        _ => None,
    }
}

fn is_version(word: &str) -> bool {
    word.strip_prefix("HTTP/").is_some_and(|rest| rest.starts_with(['1', '2', '3']))
}

fn message(mut rest: &[u8]) -> Option<(Message, &[u8])> {
    let request = start(line(&mut rest))?;
    let mut headers = HeaderMap::new();
    while let header @ [_, ..] = line(&mut rest) {
        let (name, value) = header.split_at(memchr::memchr(b':', header).unwrap_or_default());
        let value = HeaderValue::from_bytes(value.get(1..).unwrap_or_default().trim_ascii());
        if let (Ok(name), Ok(value)) = (HeaderName::from_bytes(name), value) {
            headers.try_append(name, value).ok()?;
        }
    }

    // The stated length is of the bytes on the wire, which curl may have decoded. So it counts
    // only if the next message, or nothing, comes after it.
    let is_end =
        |after: &[u8]| after.trim_ascii().is_empty() || start(after.trim_ascii_start()).is_some();
    let stated = headers.get(CONTENT_LENGTH).and_then(|length| length.to_str().ok()?.parse().ok());
    let chunked = headers.contains_key(TRANSFER_ENCODING).then(|| dechunked(rest)).flatten();
    let (body, after) = match (stated.and_then(|length| rest.split_at_checked(length)), chunked) {
        (_, Some((body, after))) if is_end(after) => (body, after),
        (Some((body, after)), _) if is_end(after) => (body.into(), after),
        _ if start(rest) == Some(None) => (Vec::new(), rest),
        _ => {
            let mut next = memchr::memmem::find_iter(rest, "\nHTTP/").filter(|_| request.is_some());
            match next.next().map(|at| rest.split_at(at)) {
                Some((body, after)) => (body.trim_ascii_end().into(), after),
                None => (rest.into(), &[][..]),
            }
        }
    };
    Some((Message { request, headers, body }, after))
}

fn dechunked(mut rest: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let mut body = Vec::new();
    while let size @ 1.. = usize::from_str_radix(str::from_utf8(line(&mut rest)).ok()?, 16).ok()? {
        body.extend_from_slice(rest.split_off(..size)?);
        line(&mut rest);
    }
    Some((body, rest))
}
