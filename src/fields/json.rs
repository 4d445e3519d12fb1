//! An RFC 8259 reader that borrows and builds nothing. It marks a string with half a surrogate pair.
//!
//! serde_json cannot do this job: splicing needs each member's position, signing needs numbers as
//! written, and its behaviour changes with features that any other dependency can turn on.

use super::{
    json_text::{end_of_plain, escape},
    text::utf8,
    value::{Escapes, Kind, Value},
};
use crate::{Problem, common::saved_text};

const MAX_DEPTH: usize = 64;

pub(crate) struct Json<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
    /// Where the first half of a surrogate pair stands alone.
    pub(super) first_bad: Option<usize>,
}

impl<'a> Json<'a> {
    /// Reads a whole body that must be one object. `read` consumes the object.
    pub(crate) fn document<T>(
        body: &'a [u8],
        read: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let mut json = Self::new(utf8(body)?);
        json.at = body.len() - saved_text::without_bom(body).len();
        if json.next_token() != Some(b'{') {
            return Err(Problem::WrongBody { expected: "a JSON object" });
        }
        let result = read(&mut json)?;
        match json.next_token() {
            None => Ok(result),
            Some(_) => Err(Problem::Json { offset: json.at }),
        }
    }

    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, at: 0, depth: 0, first_bad: None }
    }

    pub(crate) fn position(&self) -> usize {
        self.at
    }

    /// Reads an object. `member` gets each name with its position, and consumes the value.
    #[inline]
    pub(crate) fn object(
        &mut self,
        mut member: impl FnMut(&mut Self, Value<'a>, usize) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        self.sequence(b'{', b'}', |json| {
            json.expect(b'"')?;
            let start = json.at - 1;
            let name = json.rest_of_string()?;
            json.expect(b':')?;
            member(json, name, start)
        })
    }

    /// Reads one name and its value.
    pub(super) fn member(&mut self) -> Result<(Value<'a>, Value<'a>), Problem> {
        let name = self.value()?;
        self.expect(b':')?;
        Ok((name, self.value()?))
    }

    /// Reads an array. `element` consumes each value.
    pub(crate) fn array(
        &mut self,
        element: impl FnMut(&mut Self) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        self.sequence(b'[', b']', element)
    }

    #[inline(always)]
    pub(crate) fn value(&mut self) -> Result<Value<'a>, Problem> {
        let kind = match self.next_token() {
            Some(b'"') => {
                self.at += 1;
                return self.rest_of_string();
            }
            Some(b'{') => Kind::Object,
            Some(b'[') => Kind::Array,
            Some(b't' | b'f') => Kind::Bool,
            Some(b'n') => Kind::Null,
            _ => Kind::Number,
        };
        let start = self.at;
        self.at = match kind {
            Kind::Object | Kind::Array => self.end_of_nested(),
            _ => end_of_scalar(self.text.as_bytes(), start),
        }
        .map_err(Fault::into_problem)?;
        let raw = self.text.get(start..self.at).unwrap_or_default();
        Ok(Value { raw, kind, escapes: Escapes::None, bad: false })
    }

    /// Skips white space and shows the byte after it.
    #[inline(always)]
    pub(crate) fn next_token(&mut self) -> Option<u8> {
        token(self.text.as_bytes(), &mut self.at)
    }

    /// Checks an object or an array that nobody looks into. Most of a body is read so.
    fn end_of_nested(&mut self) -> Result<usize, Fault> {
        // One bit for each level that is open, set if it is an object.
        let (bytes, mut at, mut depth, mut objects) = (self.text.as_bytes(), self.at, 0, 0_u64);
        let closing = |objects: u64| if objects & 1 == 1 { b'}' } else { b']' };
        loop {
            if objects & 1 == 1 {
                at = after(b'"', bytes, at)?;
                at = after(b':', bytes, self.end_of_string(at)?.0)?;
            }
            match token(bytes, &mut at) {
                Some(b'"') => at = self.end_of_string(at + 1)?.0,
                Some(b'{' | b'[') if self.depth + depth == MAX_DEPTH => return Err(Fault::TooDeep),
                Some(open @ (b'{' | b'[')) => {
                    (at, depth, objects) =
                        (at + 1, depth + 1, objects << 1 | u64::from(open == b'{'));
                    if token(bytes, &mut at) != Some(closing(objects)) {
                        continue;
                    }
                }
                _ => at = end_of_scalar(bytes, at)?,
            }
            while token(bytes, &mut at) != Some(b',') {
                (at, depth, objects) =
                    (after(closing(objects), bytes, at)?, depth - 1, objects >> 1);
                if depth == 0 {
                    return Ok(at);
                }
            }
            at += 1;
        }
    }

    #[inline(always)]
    fn sequence(
        &mut self,
        open: u8,
        close: u8,
        mut item: impl FnMut(&mut Self) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        self.expect(open)?;
        if self.depth == MAX_DEPTH {
            return Err(Fault::TooDeep.into_problem());
        }
        self.depth += 1;
        if self.next_token() != Some(close) {
            loop {
                item(self)?;
                if self.next_token() != Some(b',') {
                    break;
                }
                self.at += 1;
            }
        }
        self.depth -= 1;
        self.expect(close)
    }

    #[inline(always)]
    fn rest_of_string(&mut self) -> Result<Value<'a>, Problem> {
        let (end, escapes, bad) = self.end_of_string(self.at).map_err(Fault::into_problem)?;
        let raw = self.text.get(self.at..end - 1).unwrap_or_default();
        self.at = end;
        Ok(Value { raw, kind: Kind::Text, escapes, bad })
    }

    /// The place after the closing quote, and whether the string is bad.
    #[inline(always)]
    fn end_of_string(&mut self, start: usize) -> Result<(usize, Escapes, bool), Fault> {
        let at = end_of_plain(self.text.as_bytes(), start);
        match self.text.as_bytes().get(at) {
            Some(b'"') => Ok((at + 1, Escapes::None, false)),
            _ => self.end_of_escaped(at).map(|(end, bad)| (end, Escapes::Json, bad)),
        }
    }

    #[inline(never)]
    fn end_of_escaped(&mut self, mut at: usize) -> Result<(usize, bool), Fault> {
        let (bytes, mut bad) = (self.text.as_bytes(), false);
        while let Some(rest @ [b'\\', ..]) = bytes.get(at..) {
            let (character, length) = escape(rest).ok_or(Fault::At(at))?;
            if character.is_none() {
                bad = true;
                self.first_bad.get_or_insert(at);
            }
            at = end_of_plain(bytes, at + length);
        }
        if bytes.get(at) == Some(&b'"') { Ok((at + 1, bad)) } else { Err(Fault::At(at)) }
    }

    #[inline(always)]
    fn expect(&mut self, byte: u8) -> Result<(), Problem> {
        self.at = after(byte, self.text.as_bytes(), self.at).map_err(Fault::into_problem)?;
        Ok(())
    }
}

/// A [`Problem`] that fits in registers.
enum Fault {
    At(usize),
    TooDeep,
}

impl Fault {
    #[cold]
    fn into_problem(self) -> Problem {
        match self {
            Self::At(offset) => Problem::Json { offset },
            Self::TooDeep => Problem::TooDeep { limit: MAX_DEPTH },
        }
    }
}

/// Moves `at` past white space, and shows the byte there.
#[inline(always)]
fn token(bytes: &[u8], at: &mut usize) -> Option<u8> {
    loop {
        match *bytes.get(*at)? {
            byte @ 0x21.. => return Some(byte),
            b' ' | b'\t' | b'\n' | b'\r' => *at += 1,
            other => return Some(other),
        }
    }
}

/// The place after `byte`, which must be the next token.
#[inline(always)]
fn after(byte: u8, bytes: &[u8], mut at: usize) -> Result<usize, Fault> {
    match bytes.get(at) == Some(&byte) || token(bytes, &mut at) == Some(byte) {
        true => Ok(at + 1),
        false => Err(Fault::At(at)),
    }
}

/// The place after the number or the word that starts at `at`.
#[inline(always)]
fn end_of_scalar(bytes: &[u8], mut at: usize) -> Result<usize, Fault> {
    let is = |at: usize, byte: u8| bytes.get(at) == Some(&byte);
    let digits = |start: usize| {
        let mut at = start;
        while bytes.get(at).is_some_and(u8::is_ascii_digit) {
            at += 1;
        }
        if at == start { Err(Fault::At(at)) } else { Ok(at) }
    };
    match bytes.get(at..).unwrap_or_default() {
        [b't', b'r', b'u', b'e', ..] | [b'n', b'u', b'l', b'l', ..] => return Ok(at + 4),
        [b'f', b'a', b'l', b's', b'e', ..] => return Ok(at + 5),
        [b'-', ..] => at += 1,
        _ => {}
    }
    at = if is(at, b'0') { at + 1 } else { digits(at)? };
    if is(at, b'.') {
        at = digits(at + 1)?;
    }
    if is(at, b'e') || is(at, b'E') {
        at = digits(at + 1 + usize::from(is(at + 1, b'+') || is(at + 1, b'-')))?;
    }
    Ok(at)
}
