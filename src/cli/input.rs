//! Reads the message as people save or paste it.

use std::{fs::File, io::Read};

use bytes::Bytes;
use http::HeaderMap;

use super::{
    http as text,
    signatures::{Command, InputArgs, SchemeName},
};
use crate::{
    Problem,
    cli::reading::{Capture, Unusable},
    common::saved_text,
    fields::{
        Format,
        repair::{decompress, rejoined_queries, repair},
    },
};

const LIMIT: usize = 8 << 20;

/// The likeliest reading of the input, and then the others that the library would accept.
pub(super) fn read(source: &InputArgs, command: Command) -> Result<Vec<Capture<'_>>, Unusable> {
    let whole = Capture {
        bytes: load(source)?,
        format: if source.form { Format::Form } else { Format::Json },
        from_url: false,
        headers: HeaderMap::new(),
        path: None,
        is_response: false,
        message: source.message.as_deref(),
        fields: source.fields.as_ref().map(|list| list.iter().map(|name| name.trim()).collect()),
    };
    let (received, is_bearer) = (command != Command::Sign, source.scheme == SchemeName::Bearer);
    let may_be_http = !source.raw && (received || !is_bearer);
    let in_http = may_be_http.then(|| from_http(source, &whole)).flatten();
    if !is_bearer {
        return fields(in_http.unwrap_or(whole), source.scheme, received);
    }
    let mut captures: Vec<_> = in_http.into_iter().chain([whole]).collect();
    if let Some(first) = captures.first().filter(|_| received)
        && let Ok(Some(plain)) = decompress(&first.bytes, LIMIT)
    {
        captures.push(Capture { bytes: plain.into(), ..first.clone() });
    }
    Ok(captures)
}

fn load(source: &InputArgs) -> Result<Vec<u8>, Unusable> {
    let (mut bytes, most) = (Vec::new(), LIMIT as u64 + 1);
    match source.file.as_ref().filter(|path| path.as_os_str() != "-") {
        None => std::io::stdin().take(most).read_to_end(&mut bytes)?,
        Some(path) => File::open(path)
            .and_then(|file| file.take(most).read_to_end(&mut bytes))
            .map_err(|error| format!("cannot read {}: {error}", path.display()))?,
    };
    if bytes.len() > LIMIT {
        Err("the input is larger than the limit of 8 MiB".into())
    } else {
        Ok(bytes)
    }
}

/// The last message of HTTP text, or its request.
fn from_http<'a>(source: &InputArgs, whole: &Capture<'a>) -> Option<Capture<'a>> {
    let decoded = saved_text::decode(&whole.bytes);
    let mut messages = text::messages(decoded.as_ref().map_or(&whole.bytes, String::as_bytes));
    let (method, target) =
        messages.iter().rev().find_map(|message| message.request.clone()).unzip();
    let wants_request = source.request
        || whole
            .message
            .is_some_and(|name| !name.ends_with("-response") && !name.ends_with("-reply"));
    messages.retain(|message| message.request.is_some() || !(wants_request && target.is_some()));
    let message = messages.pop()?;

    let (path, query) =
        target.as_deref().map(|target| target.split_once('?').unwrap_or((target, ""))).unzip();
    let is_response = message.request.is_none();
    let from_url =
        !is_response && method.as_deref() == Some("GET") && source.scheme != SchemeName::Bearer;
    let bytes = if from_url { query.unwrap_or_default().into() } else { message.body };
    let format =
        if from_url { Format::Form } else { Format::detect(&bytes).unwrap_or(whole.format) };
    let path = path.map(str::to_owned);
    Some(Capture {
        bytes,
        format,
        from_url,
        headers: message.headers,
        path,
        is_response,
        ..whole.clone()
    })
}

/// For the schemes that sign fields, to which the file's encoding makes no difference.
fn fields(
    mut capture: Capture<'_>,
    scheme: SchemeName,
    received: bool,
) -> Result<Vec<Capture<'_>>, Unusable> {
    let saved = Bytes::from(std::mem::take(&mut capture.bytes));
    let saved = decompress(&saved, LIMIT)?.unwrap_or(saved);
    // A received message may have Latin-1 in a field that is not signed.
    let text = saved_text::decode(&saved).map(Bytes::from).or(received.then_some(saved));
    let text = text
        .filter(|text| !text.contains(&0))
        .ok_or("the input is neither UTF-8 nor UTF-16; save it as UTF-8")?;
    let trimmed = text.trim_ascii();
    let looks_like_json = matches!(trimmed.first(), Some(b'{' | b'['));
    if capture.format == Format::Form {
        if looks_like_json {
            return Err("the input looks like JSON; leave --form out".into());
        }
        return forms(trimmed, capture, received);
    }
    if trimmed.is_empty() {
        return Err("the input is empty".into());
    }
    if received && let Some(json) = repair(&text, LIMIT)?.json {
        return Ok(vec![Capture { bytes: json.object.into(), ..capture }]);
    }
    if !looks_like_json && trimmed.contains(&b'=') && scheme != SchemeName::Praxis {
        return Err("the input is not a JSON object; for a form or a URL, pass --form".into());
    }
    Ok(vec![Capture { bytes: text.into(), ..capture }])
}

fn forms<'a>(
    text: &[u8],
    mut capture: Capture<'a>,
    received: bool,
) -> Result<Vec<Capture<'a>>, Unusable> {
    if text.contains(&b'\r') || text.contains(&b'\n') {
        return Err("the form has a line break inside it; a form is one line".into());
    }
    let query = query_of_url(text);
    let form = query.unwrap_or(text);
    if saved_text::trimmed(&String::from_utf8_lossy(form)).trim_matches('&').is_empty() {
        return Err("the form is empty, so there is nothing to sign".into());
    }
    capture.from_url |= query.is_some();
    let mut forms = vec![form.to_vec()];
    if received {
        forms.extend(rejoined_queries(form));
    }
    Ok(forms.into_iter().map(|bytes| Capture { bytes, ..capture.clone() }).collect())
}

/// The query, if `text` is a URL and not a form. A form's value may hold a URL, but only after `=`.
fn query_of_url(text: &[u8]) -> Option<&[u8]> {
    let mut parts = text.splitn(2, |&byte| byte == b'?');
    let (head, query) = (parts.next()?, parts.next());
    if head.contains(&b'=') || (query.is_none() && memchr::memmem::find(head, b"://").is_none()) {
        return None;
    }
    query.unwrap_or_default().split(|&byte| byte == b'#').next()
}

/// Says where the JSON is broken as an editor would, since the bytes may have been decoded.
pub(super) fn locate(capture: &Capture<'_>, reason: Unusable) -> Unusable {
    let Some(&Problem::Json { offset }) = reason.downcast_ref() else { return reason };
    let before = String::from_utf8_lossy(capture.bytes.get(..offset).unwrap_or_default());
    let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
    format!("invalid JSON at line {}, column {column}", before.split('\n').count()).into()
}
