//! Reads the message as people save or paste it.

use std::{fs::File, io::Read};

use http::HeaderMap;

use super::{
    Command, InputArgs, SchemeName, http as text,
    reading::{Capture, Unusable},
};
use crate::{
    Problem,
    common::saved_text,
    fields::{Format, repair},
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
        && let Ok(bytes) = repair::gunzip(&first.bytes, LIMIT)
    {
        captures.push(Capture { bytes, ..first.clone() });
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
    match bytes.len() > LIMIT {
        true => Err("the input is larger than the limit of 8 MiB".into()),
        false => Ok(bytes),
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
    if repair::is_gzip(&capture.bytes) {
        capture.bytes = repair::gunzip(&capture.bytes, LIMIT)?;
    }
    let latin =
        || String::from_utf8(repair::escaped(capture.format, &capture.bytes).into_owned()).ok();
    let text = saved_text::decode(&capture.bytes)
        .or_else(|| latin().filter(|_| received))
        .filter(|text| !text.contains('\0'))
        .ok_or("the input is neither UTF-8 nor UTF-16; save it as UTF-8")?;
    let trimmed = text.trim_ascii();
    let is_form = Format::detect(trimmed.as_bytes()) == Some(Format::Form);
    let object = repair::unwrapped(trimmed.as_bytes()).filter(|_| received && !is_form);
    capture.bytes = match (capture.format, trimmed.starts_with(['{', '[']), object) {
        (Format::Json, ..) if trimmed.is_empty() => return Err("the input is empty".into()),
        (Format::Form, true, _) => return Err("the input looks like JSON; leave --form out".into()),
        (Format::Form, ..) => return forms(trimmed, capture, received),
        (_, _, Some(object)) => object.into(),
        (_, false, _) if trimmed.contains('=') && scheme != SchemeName::Praxis => {
            return Err("the input is not a JSON object; for a form or a URL, pass --form".into());
        }
        _ => text.into_bytes(),
    };
    Ok(vec![capture])
}

fn forms<'a>(
    text: &str,
    mut capture: Capture<'a>,
    received: bool,
) -> Result<Vec<Capture<'a>>, Unusable> {
    if text.contains(['\r', '\n']) {
        return Err("the form has a line break inside it; a form is one line".into());
    }
    // A value may hold a URL too, but only after an `=`.
    let (head, query) = text.split_once('?').unwrap_or((text, ""));
    let is_url = !head.contains('=') && (text.contains('?') || head.contains("://"));
    let form = if is_url { query.split('#').next().unwrap_or_default() } else { text };
    if saved_text::trimmed(form).trim_matches('&').is_empty() {
        return Err("the form is empty, so there is nothing to sign".into());
    }
    capture.from_url |= is_url;
    let forms =
        [form.to_owned()].into_iter().chain(repair::rejoined(form.as_bytes()).filter(|_| received));
    Ok(forms.map(|form| Capture { bytes: form.into(), ..capture.clone() }).collect())
}

/// Says where the JSON is broken as an editor would, since the bytes may have been decoded.
pub(super) fn locate(capture: &Capture<'_>, reason: Unusable) -> Unusable {
    let Some(&Problem::Json { offset }) = reason.downcast_ref() else { return reason };
    let before = String::from_utf8_lossy(capture.bytes.get(..offset).unwrap_or_default());
    let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
    format!("invalid JSON at line {}, column {column}", before.split('\n').count()).into()
}
