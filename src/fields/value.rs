use std::{borrow::Cow, fmt};

use super::{form_text, json_text, sink::Sink};
use crate::Problem;

/// One field's value, borrowed from the body.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    /// As written, less a string's quotes.
    pub(super) raw: &'a str,
    pub(super) kind: Kind,
    pub(super) escapes: Escapes,
    /// Whether it, or its field's name, does not decode. Only received text can be so.
    pub(super) bad: bool,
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

#[derive(Clone, Copy)]
pub(super) enum Escapes {
    None,
    Json,
    Form,
}

impl<'a> Value<'a> {
    pub(crate) const NULL: Self =
        Self { raw: "null", kind: Kind::Null, escapes: Escapes::None, bad: false };

    /// Its type.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// A string's decoded text. Anything else comes as it was written, so `1.50` keeps its zero.
    #[inline]
    pub fn text(&self) -> Cow<'a, str> {
        match self.escapes {
            Escapes::None => Cow::Borrowed(self.raw),
            _ => Cow::Owned(self.decoded()),
        }
    }

    /// Passes on [`Value::text`] in pieces, with no copy.
    #[inline(always)]
    pub(crate) fn write(&self, out: &mut impl Sink) {
        match self.escapes {
            Escapes::None => out.put(self.raw.as_bytes()),
            Escapes::Json => json_text::unescape(self.raw.as_bytes(), out),
            Escapes::Form => form_text::unescape(self.raw.as_bytes(), out),
        }
    }

    /// The value of a field with that `name`, which may not decode.
    #[inline(always)]
    pub(super) fn named(self, name: Self) -> Self {
        Self { raw: self.raw, kind: self.kind, escapes: self.escapes, bad: self.bad | name.bad }
    }

    /// The value, for a use that needs its exact text. It was read from `body`.
    #[inline]
    pub(crate) fn exact(&self, body: &[u8]) -> Result<Self, Problem> {
        if self.bad { Err(self.fault(body)) } else { Ok(*self) }
    }

    #[cold]
    fn fault(&self, body: &[u8]) -> Problem {
        let offset = self.raw.as_ptr().addr().saturating_sub(body.as_ptr().addr());
        match self.escapes {
            Escapes::Json => {
                let at = json_text::first_bad(self.raw.as_bytes()).unwrap_or_default();
                // That is how a byte that is not UTF-8 has been marked.
                match self.raw.get(at..at + 4) == Some("\\udc") {
                    true => Problem::Utf8 { offset: offset + at },
                    false => Problem::Json { offset: offset + at },
                }
            }
            _ => form_text::fault_in(self.raw, offset).unwrap_or(Problem::Utf8 { offset }),
        }
    }

    /// The text of a value that is neither blank nor nested.
    pub(crate) fn scalar(&self) -> Option<String> {
        (!self.is_blank() && !self.is_nested()).then(|| self.text().into_owned())
    }

    /// Whether it is `null` or the empty string.
    pub(crate) fn is_blank(&self) -> bool {
        self.kind == Kind::Null || self.raw.is_empty()
    }

    /// Whether it is `[]`, which is how PHP writes an object with no members.
    pub(crate) fn is_empty_array(&self) -> bool {
        self.kind == Kind::Array && self.raw.bytes().filter(u8::is_ascii_graphic).nth(2).is_none()
    }

    pub(crate) fn is_nested(&self) -> bool {
        matches!(self.kind, Kind::Object | Kind::Array)
    }

    /// The source of anything but a string.
    pub(crate) fn raw(&self) -> &'a str {
        self.raw
    }

    pub(crate) fn to_json(self) -> String {
        match self.kind {
            Kind::Text => {
                let mut json = Vec::with_capacity(self.raw.len() + 2);
                json_text::write_string(&mut json, &self.text());
                String::from_utf8(json).unwrap_or_default()
            }
            _ => self.raw.to_owned(),
        }
    }

    fn decoded(&self) -> String {
        let mut bytes = Vec::with_capacity(self.raw.len());
        self.write(&mut bytes);
        String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}(..)", self.kind)
    }
}
