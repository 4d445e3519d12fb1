//! A large body's fields in the order of their names, at four bytes each.

use std::{borrow::Cow, cmp::Ordering};

use super::{
    form, form_text,
    format::Format,
    json::Json,
    json_text,
    scan::scan,
    text::{split_at_byte, utf8},
    value::Value,
};
use crate::Problem;

/// It keeps where each field starts, and reads the field again when it is asked for.
pub(crate) struct Index<'a> {
    text: &'a str,
    format: Format,
    starts: Vec<u32>,
}

impl<'a> Index<'a> {
    /// Whether an index can address `body`, and [`Fields`](super::Fields) could outweigh it.
    pub(crate) fn suits(body: &[u8]) -> bool {
        body.len() > 16 << 10 && u32::try_from(body.len()).is_ok()
    }

    /// Checks a received body, and indexes the fields whose names pass `keep`.
    pub(crate) fn of(
        format: Format,
        body: &'a [u8],
        keep: fn(&str) -> bool,
    ) -> Result<Self, Problem> {
        let (body, mut starts) = (format.trim(body), Vec::<u32>::new());
        scan(format, body, false, |name, _, span| {
            // Growing by a quarter keeps the spare room small.
            if starts.len() == starts.capacity() {
                starts.reserve_exact(starts.len() / 4 + 16);
            }
            starts.extend(u32::try_from(span.start).ok().filter(|_| keep(&name.text())));
            Ok(())
        })?;
        let mut index = Self { text: utf8(body)?, format, starts: Vec::new() };
        starts.sort_unstable_by(|&a, &b| index.compare(a, b));
        index.starts = starts;
        Ok(index)
    }

    pub(crate) fn get(&self, name: &str) -> Result<Option<Value<'a>>, Problem> {
        let first = self.starts.partition_point(|&start| *self.field(start).0 < *name);
        let rest = self.starts.iter().skip(first).map(|&start| self.field(start));
        let mut found = rest.take_while(|(other, _)| other == name);
        match (found.next(), found.next()) {
            (_, Some(_)) => Err(Problem::repeated(name)),
            (only, None) => Ok(only.map(|(_, value)| value)),
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Cow<'a, str>, Value<'a>)> + Clone {
        self.starts.iter().map(|&start| self.field(start))
    }

    /// Refuses a signed field that is nested, repeated or bad.
    pub(crate) fn check(&self, is_signed: fn(&str) -> bool) -> Result<(), Problem> {
        let mut last = None;
        for (name, value) in self.iter().filter(|(name, _)| is_signed(name)) {
            if value.exact(self.text.as_bytes())?.is_nested() {
                return Err(Problem::nested(&name));
            } else if last.as_ref() == Some(&name) {
                return Err(Problem::repeated(&name));
            }
            last = Some(name);
        }
        Ok(())
    }

    fn rest(&self, start: u32) -> &'a str {
        self.text.get(start as usize..).unwrap_or_default()
    }

    fn field(&self, start: u32) -> (Cow<'a, str>, Value<'a>) {
        let (name, value) = match self.format {
            Format::Form => form::split(split_at_byte(self.rest(start), b'&').0),
            Format::Json => {
                Json::new(self.rest(start)).member().unwrap_or((Value::NULL, Value::NULL))
            }
        };
        (name.text(), value.named(name))
    }

    /// Reads no further than to the first difference, as one long name can meet all the others.
    fn compare(&self, a: u32, b: u32) -> Ordering {
        let inside = |start| self.rest(start + u32::from(self.format == Format::Json)).as_bytes();
        let (mut a, mut b) = (inside(a), inside(b));
        while let ([x, after_x @ ..], [y, after_y @ ..]) = (a, b)
            && matches!(x, b'0'..=b'9' | b'_' | b'a'..=b'z')
            && matches!(y, b'0'..=b'9' | b'_' | b'a'..=b'z')
        {
            if x != y {
                return x.cmp(y);
            }
            (a, b) = (after_x, after_y);
        }
        match self.format {
            Format::Json => json_text::decoded(a).cmp(json_text::decoded(b)),
            Format::Form => form_text::decoded(a).cmp(form_text::decoded(b)),
        }
    }
}
