//! An RFC 8259 reader that borrows, and builds nothing.
//!
//! serde_json cannot do this job: splicing needs each member's position, signing needs numbers as
//! they were written, and its behaviour changes with features that any dependency can turn on.

use super::{
    Format, Kind, Value,
    json_text::{end_of_plain, escape},
};
use crate::{Problem, common::saved_text};

pub(super) const MAX_DEPTH: usize = 64;

pub(crate) struct Json<'a> {
    bytes: &'a [u8],
    at: usize,
    depth: usize,
    /// Where half of a surrogate pair first stood alone. That is valid JSON, but it is not text.
    pub(super) lone_surrogate: Option<usize>,
}

impl<'a> Json<'a> {
    /// Reads a whole body that must be one object. `read` consumes the object.
    pub(crate) fn document<T>(
        body: &'a [u8],
        read: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let mut json = Self::new(body);
        json.at = body.len() - saved_text::without_bom(body).len();
        if json.peek() != Some(b'{') {
            return Err(Format::not_readable(body, "a JSON object"));
        }
        let result = read(&mut json)?;
        match json.peek() {
            None => Ok(result),
            Some(_) => Err(json.unexpected()),
        }
    }

    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, depth: 0, lone_surrogate: None }
    }

    pub(crate) fn position(&self) -> usize {
        self.at
    }

    /// Reads an object. `member` gets each name, and must consume its value.
    #[inline]
    pub(crate) fn object(
        &mut self,
        mut member: impl FnMut(&mut Self, Value<'a>) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        self.sequence(b'{', b'}', |json| {
            let name = json.string()?;
            json.expect(b':')?;
            member(json, name)
        })
    }

    /// Reads an array. `element` must consume each value.
    pub(crate) fn array(
        &mut self,
        element: impl FnMut(&mut Self) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        self.sequence(b'[', b']', element)
    }

    #[inline]
    pub(crate) fn value(&mut self) -> Result<Value<'a>, Problem> {
        let (first, start) = (self.peek(), self.at);
        match first {
            Some(b'"') => return self.string(),
            Some(b'{' | b'[') => self.skip_nested()?,
            _ => self.skip_scalar()?,
        }
        Ok(value_at(self.bytes, start, self.at))
    }

    /// The value that has been consumed since `start`.
    pub(super) fn value_since(&self, start: usize) -> Value<'a> {
        value_at(self.bytes, start, self.at)
    }

    /// Skips white space, and shows the byte after it.
    #[inline]
    pub(crate) fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.bytes.get(self.at)? {
                b' ' | b'\t' | b'\n' | b'\r' => self.at += 1,
                byte => return Some(byte),
            }
        }
    }

    fn skip_nested(&mut self) -> Result<(), Problem> {
        if self.peek() == Some(b'{') {
            self.object(|json, _| json.value().map(drop))
        } else {
            self.array(|json| json.value().map(drop))
        }
    }

    #[inline]
    fn sequence(
        &mut self,
        open: u8,
        close: u8,
        mut item: impl FnMut(&mut Self) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        self.expect(open)?;
        if self.depth == MAX_DEPTH {
            return Err(Problem::TooDeep { limit: MAX_DEPTH });
        }
        self.depth += 1;
        if self.peek() != Some(close) {
            loop {
                item(self)?;
                if self.peek() != Some(b',') {
                    break;
                }
                self.at += 1;
            }
        }
        self.depth -= 1;
        self.expect(close)
    }

    #[inline]
    fn string(&mut self) -> Result<Value<'a>, Problem> {
        self.expect(b'"')?;
        let offset = self.at;
        self.at = end_of_plain(self.bytes, offset);
        if self.bytes.get(self.at) != Some(&b'"') {
            self.skip_to_closing_quote()?;
        }
        let raw = self.bytes.get(offset..self.at).unwrap_or_default();
        self.at += 1;
        Ok(Value { raw, offset, kind: Kind::Text, format: Format::Json })
    }

    fn skip_to_closing_quote(&mut self) -> Result<(), Problem> {
        while let Some(rest @ [b'\\', ..]) = self.bytes.get(self.at..) {
            let (character, length) = escape(rest).ok_or_else(|| self.unexpected())?;
            if character.is_none() {
                self.lone_surrogate.get_or_insert(self.at);
            }
            self.at = end_of_plain(self.bytes, self.at + length);
        }
        if self.bytes.get(self.at) == Some(&b'"') { Ok(()) } else { Err(self.unexpected()) }
    }

    fn skip_scalar(&mut self) -> Result<(), Problem> {
        if self.skip(b"true") || self.skip(b"false") || self.skip(b"null") {
            return Ok(());
        }
        self.skip(b"-");
        if !self.skip(b"0") {
            self.skip_digits()?;
        }
        if self.skip(b".") {
            self.skip_digits()?;
        }
        if self.skip(b"e") || self.skip(b"E") {
            let _has_sign = self.skip(b"+") || self.skip(b"-");
            self.skip_digits()?;
        }
        Ok(())
    }

    fn skip_digits(&mut self) -> Result<(), Problem> {
        let start = self.at;
        while self.bytes.get(self.at).is_some_and(u8::is_ascii_digit) {
            self.at += 1;
        }
        if self.at == start { Err(self.unexpected()) } else { Ok(()) }
    }

    /// Skips `text` if it comes next.
    fn skip<const N: usize>(&mut self, text: &[u8; N]) -> bool {
        let is_next = self.bytes.get(self.at..).and_then(<[u8]>::first_chunk) == Some(text);
        if is_next {
            self.at += N;
        }
        is_next
    }

    #[inline]
    fn expect(&mut self, byte: u8) -> Result<(), Problem> {
        if self.bytes.get(self.at) != Some(&byte) && self.peek() != Some(byte) {
            return Err(self.unexpected());
        }
        self.at += 1;
        Ok(())
    }

    #[cold]
    fn unexpected(&self) -> Problem {
        Problem::Json { offset: self.at }
    }
}

/// The value of the member that ends at `end`, in a body that has been read.
pub(super) fn value_after(body: &[u8], name_end: usize, end: usize) -> Value<'_> {
    let mut start = name_end + 1;
    while matches!(body.get(start), Some(b':' | b' ' | b'\t' | b'\n' | b'\r')) {
        start += 1;
    }
    value_at(body, start, end)
}

#[inline]
fn value_at(body: &[u8], start: usize, end: usize) -> Value<'_> {
    let (kind, quotes) = match body.get(start) {
        Some(b'"') => (Kind::Text, 1),
        Some(b'{') => (Kind::Object, 0),
        Some(b'[') => (Kind::Array, 0),
        Some(b't' | b'f') => (Kind::Bool, 0),
        Some(b'n') => (Kind::Null, 0),
        _ => (Kind::Number, 0),
    };
    let offset = start + quotes;
    let raw = body.get(offset..end - quotes).unwrap_or_default();
    Value { raw, offset, kind, format: Format::Json }
}
