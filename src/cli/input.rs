//! Reads the message as people save or paste it.

use std::{fs::File, io::Read};

use super::{SchemeName, Source, Unusable};
use crate::{
    Problem,
    fields::{Format, mend},
    saved_text,
};

const LIMIT: u64 = 8 << 20;

#[derive(Clone)]
pub(super) struct Input {
    pub(super) bytes: Vec<u8>,
    /// Whether `bytes` is the query of a pasted URL.
    pub(super) from_url: bool,
}

impl Input {
    fn body(bytes: Vec<u8>) -> Self {
        Self { bytes, from_url: false }
    }

    /// Says where the JSON is broken as an editor would, since the bytes may have been decoded.
    pub(super) fn locate(&self, reason: Unusable) -> Unusable {
        let Some(&Problem::Json { offset }) = reason.downcast_ref() else { return reason };
        let before = String::from_utf8_lossy(self.bytes.get(..offset).unwrap_or_default());
        let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
        format!("invalid JSON at line {}, column {column}", before.split('\n').count()).into()
    }
}

/// The input as it is, and then as the library would mend it if it had been `received`.
pub(super) fn read(source: &Source, received: bool) -> Result<Vec<Input>, Unusable> {
    let mut bytes = Vec::new();
    match source.file.as_ref().filter(|path| path.as_os_str() != "-") {
        None => std::io::stdin().take(LIMIT + 1).read_to_end(&mut bytes)?,
        Some(path) => File::open(path)
            .and_then(|file| file.take(LIMIT + 1).read_to_end(&mut bytes))
            .map_err(|error| format!("cannot read {}: {error}", path.display()))?,
    };
    if bytes.len() as u64 > LIMIT {
        return Err("the input is larger than the limit of 8 MiB".into());
    }
    let plain = mend::is_gzip(&bytes).then(|| mend::gunzip(&bytes, LIMIT as usize));
    if source.scheme == SchemeName::Bearer {
        let plain = plain.and_then(Result::ok).filter(|_| received);
        return Ok([bytes].into_iter().chain(plain).map(Input::body).collect());
    }

    let bytes = plain.transpose()?.unwrap_or(bytes);
    let format = if source.form { Format::Form } else { Format::Json };
    let latin =
        || String::from_utf8(mend::escaped(format, &bytes).into_owned()).ok().filter(|_| received);
    let text = saved_text::decode(&bytes)
        .or_else(latin)
        .filter(|text| !text.contains('\0'))
        .ok_or("the input is neither UTF-8 nor UTF-16; save it as UTF-8")?;
    let trimmed = text.trim_ascii();
    let object = mend::unwrapped(trimmed.as_bytes())
        .filter(|_| received && Format::guess(trimmed.as_bytes()) != Ok(Format::Form));
    match (source.form, trimmed.starts_with(['{', '[']), object) {
        (true, true, _) => Err("the input looks like JSON; leave --form out".into()),
        (true, false, _) => {
            let form = form(trimmed)?;
            let others = mend::rejoined(&form.bytes).filter(|_| received);
            let from_url = form.from_url;
            Ok([form]
                .into_iter()
                .chain(others.map(|query| Input { bytes: query.into(), from_url }))
                .collect())
        }
        (false, _, Some(object)) => Ok(vec![Input::body(object.into())]),
        (false, false, _) if trimmed.contains('=') && source.scheme != SchemeName::Praxis => {
            Err("the input is not a JSON object; for a form or a URL, pass --form".into())
        }
        (false, ..) => Ok(vec![Input::body(text.into_bytes())]),
    }
}

fn form(text: &str) -> Result<Input, Unusable> {
    if text.contains(['\r', '\n']) {
        return Err("the form has a line break inside it; a form is one line".into());
    }
    // A value may hold a URL too, but only after an `=`.
    let (head, query) = text.split_once('?').unwrap_or((text, ""));
    let from_url = !head.contains('=') && (text.contains('?') || head.contains("://"));
    let form = if from_url { query.split('#').next().unwrap_or_default() } else { text };
    if saved_text::trimmed(form).trim_matches('&').is_empty() {
        return Err("the form is empty, so there is nothing to sign".into());
    }
    Ok(Input { bytes: form.into(), from_url })
}
