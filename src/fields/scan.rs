//! One pass over a body's top-level fields.

use std::ops::Range;

use super::{form, format::Format, json::Json, text::utf8, value::Value};
use crate::Problem;

/// Passes on each top-level name, value and position, and tells where a new field would go.
#[inline(always)]
pub(super) fn scan<'a>(
    format: Format,
    body: &'a [u8],
    strict: bool,
    mut field: impl FnMut(Value<'a>, Value<'a>, Range<usize>) -> Result<(), Problem>,
) -> Result<usize, Problem> {
    let mut add = |name: Value<'a>, value: Value<'a>, span| {
        if (name.bad | value.bad) && strict {
            return refuse(name, value, body);
        }
        field(name, value.named(name), span)
    };
    match format {
        Format::Form => form::read(utf8(body)?, add).map(|()| body.len()),
        Format::Json => Json::document(body, |json| {
            json.object(|json, name, start| add(name, json.value()?, start..json.position()))?;
            match json.first_bad.filter(|_| strict) {
                Some(offset) => Err(Problem::Json { offset }),
                None => Ok(json.position() - 1),
            }
        }),
    }
}

#[cold]
fn refuse(name: Value<'_>, value: Value<'_>, body: &[u8]) -> Result<(), Problem> {
    name.exact(body).and(value.exact(body)).map(drop)
}
