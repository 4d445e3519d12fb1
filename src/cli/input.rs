//! Reads the message as people save or paste it.

use std::{fs::File, io::Read};

use super::{SchemeName, Source, Unusable};
use crate::{Problem, saved_text};

const LIMIT: u64 = 8 << 20;

pub(super) struct Input {
    pub(super) bytes: Vec<u8>,
    /// Whether `bytes` is the query of a pasted URL.
    pub(super) from_url: bool,
}

impl Input {
    /// Says where the JSON is broken as an editor would, since the bytes may have been decoded.
    pub(super) fn locate(&self, reason: Unusable) -> Unusable {
        let Some(&Problem::Json { offset }) = reason.downcast_ref() else { return reason };
        let before = String::from_utf8_lossy(self.bytes.get(..offset).unwrap_or_default());
        let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
        format!("invalid JSON at line {}, column {column}", before.split('\n').count()).into()
    }
}

pub(super) fn read(source: &Source) -> Result<Input, Unusable> {
    let mut bytes = Vec::new();
    match source.file.as_ref().filter(|path| path.as_os_str() != "-") {
        None => std::io::stdin().take(LIMIT + 1).read_to_end(&mut bytes)?,
        Some(path) => File::open(path)
            .and_then(|file| file.take(LIMIT + 1).read_to_end(&mut bytes))
            .map_err(|error| format!("cannot read {}: {error}", path.display()))?,
    };
    if bytes.len() as u64 > LIMIT {
        return Err("the input is larger than the limit of 8 MiB".into());
    } else if source.scheme == SchemeName::Bearer {
        return Ok(Input { bytes, from_url: false });
    }

    let text = saved_text::decode(&bytes)
        .filter(|text| !text.contains('\0'))
        .ok_or("the input is not UTF-8, nor UTF-16 with a byte-order mark; save it as UTF-8")?;
    let trimmed = text.trim_ascii();
    match (source.form, trimmed.starts_with(['{', '['])) {
        (true, true) => Err("the input looks like JSON; leave --form out".into()),
        (true, false) => form(trimmed),
        (false, false) if trimmed.contains('=') && source.scheme != SchemeName::Praxis => {
            Err("the input is not a JSON object; for a form or a URL, pass --form".into())
        }
        (false, _) => Ok(Input { bytes: text.into_bytes(), from_url: false }),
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
    Ok(Input { bytes: form.into(), from_url })
}
