//! Reads and writes a field by its dotted path, in JSON or a form.

use std::borrow::Cow;

use crate::{
    Problem,
    common::saved_text,
    fields::{Fields, Format, Json, Kind, Value},
};

pub(crate) fn format_of(bytes: &[u8]) -> Format {
    if saved_text::without_bom(bytes).trim_ascii_start().starts_with(b"{") {
        Format::Json
    } else {
        Format::Form
    }
}

/// The value at `path`; `null` if there is none. A number picks an array's element.
pub(super) fn get<'a>(format: Format, bytes: &'a [u8], path: &str) -> Result<Value<'a>, Problem> {
    let (name, below) = if format == Format::Json {
        path.split_once('.').map_or((path, None), |(name, below)| (name, Some(below)))
    } else {
        (path, None)
    };
    let mut value = member(format, bytes, name)?;
    for name in below.into_iter().flat_map(|below| below.split('.')) {
        value = child(value, name)?;
    }
    Ok(value)
}

fn member<'a>(format: Format, bytes: &'a [u8], name: &str) -> Result<Value<'a>, Problem> {
    Ok(Fields::received(format, bytes)?.get(name)?.unwrap_or(Value::NULL))
}

fn child<'a>(parent: Value<'a>, name: &str) -> Result<Value<'a>, Problem> {
    match parent.kind() {
        Kind::Object => member(Format::Json, parent.raw(), name),
        Kind::Array => {
            let elements = elements(parent)?;
            Ok(*name.parse().ok().and_then(|at: usize| elements.get(at)).unwrap_or(&Value::NULL))
        }
        _ => Ok(Value::NULL),
    }
}

fn elements(array: Value<'_>) -> Result<Vec<Value<'_>>, Problem> {
    let mut elements = Vec::new();
    Json::new(array.raw()).array(|json| json.value().map(|element| elements.push(element)))?;
    Ok(elements)
}

/// The objects at `list.*.below`, of which there must be one at least.
pub(super) fn items<'a>(body: &'a [u8], path: &str) -> Result<Vec<&'a [u8]>, Problem> {
    let (list, below) = path.split_once(".*").unwrap_or((path, ""));
    let found = get(Format::Json, body, list)?;
    let found = if found.kind() == Kind::Array { elements(found)? } else { vec![found] };
    let object = |element| match below.split('.').skip(1).try_fold(element, child)? {
        item if item.kind() == Kind::Object => Ok(item.raw()),
        _ => Err(Problem::missing(path)),
    };
    if found.is_empty() {
        Err(Problem::missing(list))
    } else {
        found.into_iter().map(object).collect()
    }
}

/// `bytes` with the field at `path` set to `text`. Every other byte stays.
pub(super) fn set(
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
            let old = parent.raw();
            let (before, after) = around(bytes, old);
            Ok([before, &set(format, old, below, text)?, after].concat())
        }
        Some(_) => Err(Problem::invalid(name, "must be an object, as the rule writes into it")),
        None => {
            let mut with_parent = fields.with(name, "")?;
            let at = memchr::memmem::rfind(&with_parent, b"\"\"").unwrap_or_default();
            with_parent.iter_mut().skip(at).zip(b"{}").for_each(|(quote, brace)| *quote = *brace);
            set(format, &with_parent, path, text)
        }
    }
}

/// What `whole` has before and after its own slice `part`.
pub(super) fn around<'a>(whole: &'a [u8], part: &[u8]) -> (&'a [u8], &'a [u8]) {
    let start = part.as_ptr().addr().saturating_sub(whole.as_ptr().addr());
    (whole.get(..start).unwrap_or_default(), whole.get(start + part.len()..).unwrap_or_default())
}

/// A form less the pair called `name`.
pub(super) fn without<'a>(form: &'a [u8], name: Option<&str>) -> Cow<'a, [u8]> {
    let Some(name) = name else { return form.into() };
    let is_other = |pair: &&[u8]| form_urlencoded::parse(pair).all(|(other, _)| other != name);
    form.split(|&byte| byte == b'&').filter(is_other).collect::<Vec<_>>().join(&b'&').into()
}
