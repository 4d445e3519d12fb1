//! Finds a body's signed items, and writes a field by its dotted path.

use std::{borrow::Cow, ops::Range};

use crate::{
    Problem,
    fields::{Fields, Format, Json, Kind, MAX_WEBHOOK_FIELDS, Value, lookup},
};

/// Where the objects at `list.*.below` stand in `body`. There must be at least one.
pub(in crate::rule) fn items(body: &[u8], path: &str) -> Result<Vec<Range<usize>>, Problem> {
    let (list_path, below) = path.split_once(".*").unwrap_or((path, ""));
    let list = lookup(Format::Json, body, list_path)?;
    if list.kind() != Kind::Array {
        return Ok(vec![item_in(list, 0, below)?.ok_or_else(|| Problem::missing(path))?]);
    }
    let mut items = Vec::new();
    Json::new(list.raw()).array(|json| {
        if items.len() == MAX_WEBHOOK_FIELDS {
            return Err(Problem::TooManyFields { limit: MAX_WEBHOOK_FIELDS });
        }
        let item = item_in(json.value()?, list.span().start, below)?;
        items.push(item.ok_or_else(|| Problem::missing(path))?);
        Ok(())
    })?;
    if items.is_empty() { Err(Problem::missing(list_path)) } else { Ok(items) }
}

/// Where the object at `below` stands in the body. `element` was read from the bytes at `offset`.
fn item_in(
    element: Value<'_>,
    offset: usize,
    below: &str,
) -> Result<Option<Range<usize>>, Problem> {
    let (item, offset) = match below.strip_prefix('.') {
        Some(below) if element.kind() == Kind::Object => {
            (lookup(Format::Json, element.raw(), below)?, offset + element.span().start)
        }
        _ => (element, offset),
    };
    Ok((item.kind() == Kind::Object).then(|| offset + item.span().start..offset + item.span().end))
}

/// `bytes` with the field at `path` set to `text`. Every other byte stays.
pub(in crate::rule) fn set(
    format: Format,
    bytes: &[u8],
    path: &str,
    text: &str,
) -> Result<Vec<u8>, Problem> {
    let fields = Fields::read(format, bytes)?;
    let Some((name, below)) = path.split_once('.').filter(|_| format == Format::Json) else {
        return fields.with(path, text);
    };
    match fields.get(name)? {
        Some(parent) if parent.kind() == Kind::Object => {
            Ok(replaced(bytes, parent.span(), &set(format, parent.raw(), below, text)?))
        }
        Some(_) => Err(Problem::invalid(name, "must be an object, as the rule writes into it")),
        None => {
            // Adds the parent as an empty string, and puts the new object in that string's place.
            let with_parent = fields.with(name, "")?;
            let inside_quotes = lookup(format, &with_parent, name)?.span().start;
            let object = set(format, b"{}", below, text)?;
            Ok(replaced(&with_parent, inside_quotes.saturating_sub(1)..inside_quotes + 1, &object))
        }
    }
}

fn replaced(bytes: &[u8], span: Range<usize>, new: &[u8]) -> Vec<u8> {
    let (before, after) = (bytes.get(..span.start), bytes.get(span.end..));
    [before.unwrap_or_default(), new, after.unwrap_or_default()].concat()
}

/// A form without the pair called `name`.
pub(in crate::rule) fn without<'a>(form: &'a [u8], name: Option<&str>) -> Cow<'a, [u8]> {
    let Some(name) = name else { return form.into() };
    let mut pairs: Vec<_> = form.split(|&byte| byte == b'&').collect();
    pairs.retain(|pair| form_urlencoded::parse(pair).all(|(other, _)| other != name));
    pairs.join(&b'&').into()
}
