use std::{borrow::Cow, fmt, ops::Range};

use super::{Format, form, json_text, sink::Sink};
use crate::Problem;

/// One field's value, borrowed from the body.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    /// As it was written, without a string's quotes.
    pub(super) raw: &'a [u8],
    /// Where `raw` starts in the body.
    pub(super) offset: usize,
    pub(super) kind: Kind,
    pub(super) format: Format,
}

/// The JSON type of a [`Value`]. Every form value is text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A string.
    Text,
    /// A number.
    Number,
    /// `true` or `false`.
    Bool,
    /// `null`.
    Null,
    /// An object.
    Object,
    /// An array.
    Array,
}

impl<'a> Value<'a> {
    pub(crate) const NULL: Self =
        Self { raw: b"null", offset: 0, kind: Kind::Null, format: Format::Json };

    /// The value's JSON type.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// A string's decoded text. Any other value comes as it was written, so `1.50` keeps its zero.
    pub fn text(&self) -> Cow<'a, str> {
        match self.bytes() {
            // Nearly all text is valid, so the quicker strict check comes before the lossy one.
            Cow::Borrowed(bytes) => match str::from_utf8(bytes) {
                Ok(text) => Cow::Borrowed(text),
                Err(_) => String::from_utf8_lossy(bytes),
            },
            Cow::Owned(bytes) => Cow::Owned(
                String::from_utf8(bytes)
                    .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()),
            ),
        }
    }

    /// The decoded bytes, which need not be UTF-8.
    pub(crate) fn bytes(&self) -> Cow<'a, [u8]> {
        if !self.has_escapes() {
            return Cow::Borrowed(self.raw);
        }
        let mut bytes = Vec::with_capacity(self.raw.len());
        self.write(&mut bytes);
        Cow::Owned(bytes)
    }

    /// Passes on [`bytes`](Self::bytes) in pieces, with no copy.
    #[inline]
    pub(crate) fn write(&self, out: &mut impl Sink) {
        match (self.kind, self.format) {
            (Kind::Text, Format::Json) => json_text::unescape(self.raw, out),
            (Kind::Text, Format::Form) => form::unescape(self.raw, out),
            _ => out.put(self.raw),
        }
    }

    /// The value, if each of its escapes stands for something. Otherwise two different messages
    /// could decode to the same bytes.
    pub(crate) fn well_formed(self) -> Result<Self, Problem> {
        match (self.kind, self.format) {
            (Kind::Text, Format::Json) => json_text::lone_surrogate(self.raw)
                .map_or(Ok(self), |at| Err(Problem::Json { offset: self.offset + at })),
            (Kind::Text, Format::Form) => form::broken_escape(self.raw)
                .map_or(Ok(self), |at| Err(Problem::PercentEncoding { offset: self.offset + at })),
            _ => Ok(self),
        }
    }

    /// The value, if [`text`](Self::text) gives it with nothing replaced.
    pub(crate) fn exact(self) -> Result<Self, Problem> {
        self.well_formed()?;
        // JSON escapes always decode to UTF-8, but a `%` escape can be any byte.
        let invalid_at = match self.format {
            Format::Json => str::from_utf8(self.raw).err().map(|error| error.valid_up_to()),
            Format::Form => str::from_utf8(&self.bytes()).err().map(|_| 0),
        };
        invalid_at.map_or(Ok(self), |at| Err(Problem::Utf8 { offset: self.offset + at }))
    }

    /// The text of a value that is neither blank nor nested.
    pub(crate) fn scalar(&self) -> Option<String> {
        (!self.is_blank() && !self.is_nested()).then(|| self.text().into_owned())
    }

    /// Whether it is `null` or the empty string.
    pub(crate) fn is_blank(&self) -> bool {
        self.kind == Kind::Null || self.raw.is_empty()
    }

    /// Whether it is `[]`, which is also how PHP writes an object with no members.
    pub(crate) fn is_empty_array(&self) -> bool {
        self.kind == Kind::Array && self.raw.get(1..).is_some_and(|rest| rest.trim_ascii() == b"]")
    }

    pub(crate) fn is_nested(&self) -> bool {
        matches!(self.kind, Kind::Object | Kind::Array)
    }

    /// The value as it was written, without a string's quotes.
    pub(crate) fn raw(&self) -> &'a [u8] {
        self.raw
    }

    /// Where [`raw`](Self::raw) stands in the body.
    pub(crate) fn span(&self) -> Range<usize> {
        self.offset..self.offset + self.raw.len()
    }

    pub(crate) fn to_json(self) -> String {
        if self.kind == Kind::Text {
            serde_json::to_string(&self.text()).unwrap_or_default()
        } else {
            self.text().into_owned()
        }
    }

    #[inline]
    pub(super) fn has_escapes(&self) -> bool {
        match (self.kind, self.format) {
            (Kind::Text, Format::Json) => json_text::end_of_plain(self.raw, 0) < self.raw.len(),
            (Kind::Text, Format::Form) => self.raw.iter().any(|byte| matches!(byte, b'%' | b'+')),
            _ => false,
        }
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}(..)", self.kind)
    }
}
