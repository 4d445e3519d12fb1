//! An RFC 8259 reader that borrows and builds nothing. It marks a string with half a surrogate pair.
//!
//! serde_json cannot do this job: splicing needs each member's position, signing needs numbers as
//! written, and its behaviour changes with features that any other dependency can turn on.

use super::{Escapes, Kind, Sink, Value, utf8};
use crate::{Problem, saved_text};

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
            Some(_) => Err(json.broken()),
        }
    }

    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, at: 0, depth: 0, first_bad: None }
    }

    /// Why the string `raw`, which stands at `offset`, does not decode.
    pub(super) fn fault_in(raw: &'a str, offset: usize) -> Problem {
        let mut json = Self::new(raw);
        let _it_has_no_closing_quote = json.rest_of_string();
        Problem::Json { offset: offset + json.first_bad.unwrap_or_default() }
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

    /// Reads an array. `element` consumes each value.
    pub(crate) fn array(
        &mut self,
        element: impl FnMut(&mut Self) -> Result<(), Problem>,
    ) -> Result<(), Problem> {
        self.sequence(b'[', b']', element)
    }

    #[inline(always)]
    pub(crate) fn value(&mut self) -> Result<Value<'a>, Problem> {
        if self.next_token() == Some(b'"') {
            self.at += 1;
            self.rest_of_string()
        } else {
            self.unquoted()
        }
    }

    /// Skips white space and shows the byte after it.
    #[inline]
    pub(crate) fn next_token(&mut self) -> Option<u8> {
        loop {
            match self.peek() {
                Some(b' ' | b'\t' | b'\n' | b'\r') => self.at += 1,
                other => return other,
            }
        }
    }

    fn unquoted(&mut self) -> Result<Value<'a>, Problem> {
        let start = self.at;
        let kind = match self.peek() {
            Some(b'{') => self.object(|json, _, _| json.value().map(drop)).map(|()| Kind::Object),
            Some(b'[') => self.array(|json| json.value().map(drop)).map(|()| Kind::Array),
            Some(b't') => self.word("true", Kind::Bool),
            Some(b'f') => self.word("false", Kind::Bool),
            Some(b'n') => self.word("null", Kind::Null),
            _ => self.number(),
        }?;
        Ok(Value { raw: self.since(start), kind, escapes: Escapes::None, bad: false })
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
        let start = self.at;
        self.at += plain_prefix(self.rest());
        let (escapes, bad) = match self.peek() {
            Some(b'"') => (Escapes::None, false),
            _ => (Escapes::Json, self.skip_to_closing_quote().ok_or_else(|| self.broken())?),
        };
        let raw = self.since(start);
        self.at += 1;
        Ok(Value { raw, kind: Kind::Text, escapes, bad })
    }

    /// Tells whether the string is bad; `None` if it is broken.
    #[inline(never)]
    fn skip_to_closing_quote(&mut self) -> Option<bool> {
        let mut bad = false;
        while self.peek() == Some(b'\\') {
            let (character, length) = escape(self.rest())?;
            if character.is_none() {
                bad = true;
                self.first_bad.get_or_insert(self.at);
            }
            self.at += length;
            self.at += plain_prefix(self.rest());
        }
        (self.peek() == Some(b'"')).then_some(bad)
    }

    fn number(&mut self) -> Result<Kind, Problem> {
        self.eat(b'-');
        if !self.eat(b'0') {
            self.digits()?;
        }
        if self.eat(b'.') {
            self.digits()?;
        }
        if self.eat(b'e') || self.eat(b'E') {
            let _signed = self.eat(b'+') || self.eat(b'-');
            self.digits()?;
        }
        Ok(Kind::Number)
    }

    fn digits(&mut self) -> Result<(), Problem> {
        let count = self.rest().iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        if count == 0 { Err(self.broken()) } else { Ok(()) }
    }

    #[inline]
    fn word(&mut self, word: &str, kind: Kind) -> Result<Kind, Problem> {
        if !self.rest().starts_with(word.as_bytes()) {
            return Err(self.broken());
        }
        self.at += word.len();
        Ok(kind)
    }

    #[inline]
    fn expect(&mut self, byte: u8) -> Result<(), Problem> {
        if self.next_token() != Some(byte) {
            return Err(self.broken());
        }
        self.at += 1;
        Ok(())
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    #[inline]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline]
    fn rest(&self) -> &'a [u8] {
        self.text.as_bytes().get(self.at..).unwrap_or_default()
    }

    #[inline]
    fn since(&self, start: usize) -> &'a str {
        self.text.get(start..self.at).unwrap_or_default()
    }

    #[cold]
    fn broken(&self) -> Problem {
        Problem::Json { offset: self.at }
    }
}

/// How many bytes come before the first quote, backslash or control character.
#[inline(always)]
fn plain_prefix(bytes: &[u8]) -> usize {
    const EACH: u64 = u64::MAX / 0xff;
    // Sets the top bit of the first byte that is below `limit`, and of none before it.
    let below = |word: u64, limit: u64| word.wrapping_sub(EACH * limit) & !word & (EACH << 7);

    let (words, tail) = bytes.as_chunks();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        let quote = below(word ^ (EACH * u64::from(b'"')), 1);
        let backslash = below(word ^ (EACH * u64::from(b'\\')), 1);
        let found = quote | backslash | below(word, 0x20);
        if found != 0 {
            return index * 8 + found.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8 + tail.iter().take_while(|byte| !matches!(byte, b'"' | b'\\' | ..0x20)).count()
}

/// The character that a leading escape stands for, if any, and the escape's length.
fn escape(bytes: &[u8]) -> Option<(Option<char>, usize)> {
    let unit = |at: usize| {
        let [b'\\', b'u', digits @ ..] = bytes.get(at..at + 6)? else { return None };
        let mut pair = [0; 2];
        hex::decode_to_slice(digits, &mut pair).ok()?;
        Some(u16::from_be_bytes(pair))
    };
    let character = match *bytes.get(1)? {
        same @ (b'"' | b'\\' | b'/') => char::from(same),
        b'b' => '\u{8}',
        b'f' => '\u{c}',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        _ => {
            let character = char::decode_utf16([0, 6].into_iter().map_while(unit)).next()?.ok();
            return Some((character, 6 * character.map_or(1, char::len_utf16)));
        }
    };
    Some((Some(character), 2))
}

/// Passes on the decoded pieces of a string that the reader has accepted.
pub(super) fn unescape(mut raw: &[u8], out: &mut impl Sink) {
    while let Some((plain, rest)) = raw.split_at_checked(plain_prefix(raw)) {
        out.put(plain);
        let Some((character, length)) = escape(rest) else { return };
        out.put(
            character.unwrap_or(char::REPLACEMENT_CHARACTER).encode_utf8(&mut [0; 4]).as_bytes(),
        );
        raw = rest.get(length..).unwrap_or_default();
    }
}

/// Appends `text` as a JSON string.
pub(super) fn write_string(out: &mut Vec<u8>, text: &str) {
    if plain_prefix(text.as_bytes()) == text.len() {
        out.push(b'"');
        out.extend_from_slice(text.as_bytes());
        out.push(b'"');
    } else {
        out.extend_from_slice(serde_json::Value::from(text).to_string().as_bytes());
    }
}
