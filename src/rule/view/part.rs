//! A piece of a message that knows where it comes from.

use std::{borrow::Cow, fmt};

use super::probe::Probe;
use crate::{
    Problem,
    common::base64_text::from_base64_lines,
    fields::{Format, Kind, Value, lookup},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::rule) enum PartSource {
    /// Not from the message.
    Literal,
    /// From the message, but with no value that can be read back: the method, for example.
    Other,
    Body,
    Query,
    Header,
    Param,
    Field,
    /// A field's JSON as it was written.
    Json,
}

/// A piece of the string to sign: a value of the [`Message`](crate::rule::Message), or a string of
/// yours.
///
/// An absent value is empty. A value that is repeated, nested or broken makes signing fail once it
/// is pushed. Only a pushed `Part` counts as signed, so change a value with [`map`](Self::map) and
/// not with `format!`.
#[derive(Clone)]
pub struct Part<'a> {
    pub(in crate::rule) source: PartSource,
    pub(in crate::rule) name: Cow<'a, str>,
    /// As it stands in the message.
    pub(in crate::rule) value: Cow<'a, [u8]>,
    pub(in crate::rule) mapped: Option<Vec<u8>>,
    /// The name that [`Pairs::rename`](crate::rule::Pairs::rename) gave it.
    pub(in crate::rule) renamed: Option<String>,
    /// Whether the rule lets its name be repeated.
    pub(in crate::rule) is_in_list: bool,
    /// Whether it is a JSON number or boolean.
    pub(in crate::rule) is_json_literal: bool,
    /// Whether `value` is the body of the message that is being signed, and so needs no copy.
    pub(in crate::rule) is_whole_body: bool,
    pub(in crate::rule) fault: Option<Box<Problem>>,
    /// Whether `fault` only says why the value is absent. It is then signed as empty.
    pub(in crate::rule) is_absent: bool,
    pub(in crate::rule) probe: Option<&'a Probe>,
}

impl<'a> Part<'a> {
    /// The value as text, for a decision. It is empty if the value is not UTF-8.
    pub fn as_str(&self) -> &str {
        if let Some(probe) = self.probe {
            probe.note_decision();
        }
        self.text()
    }

    /// Whether the value is absent or has no bytes, for a decision.
    pub fn is_empty(&self) -> bool {
        if let Some(probe) = self.probe {
            probe.note_decision();
        }
        self.bytes().is_empty()
    }

    /// The same value, signed as `change` writes it.
    ///
    /// A mapped field, header or parameter still counts as signed, and the event gives it as it
    /// was received. So `change` must keep all that matters to you: after
    /// `to_ascii_lowercase`, anyone can change the value's case.
    ///
    /// A mapped URL, query, body or JSON value vouches for the values inside it only if the result
    /// still contains it whole: as it is, in hex, in Base64, percent-encoded, or as its SHA-256,
    /// SHA-384 or SHA-512 digest. Otherwise they are unsigned. A body may also be trimmed, and the
    /// event then gives it trimmed.
    #[must_use]
    pub fn map<T: Into<Vec<u8>>>(self, change: impl FnOnce(&[u8]) -> T) -> Self {
        // `change` may rely on what the provider sends, so it gets no made-up value.
        if self.probe.is_some() {
            return self;
        }
        Self { mapped: Some(change(self.bytes()).into()), ..self }
    }

    /// Reads this value as JSON in Base64, and gives the field at `path` of that JSON.
    ///
    /// Use it to decide, to derive a key, or in an event id. To make the JSON readable from an
    /// event, push the value that holds it.
    #[must_use]
    pub fn in_base64_json(&self, path: &str) -> Self {
        let value = match (&self.fault, from_base64_lines(&self.value)) {
            (Some(fault), _) => Err(Problem::clone(fault)),
            (None, None) => Err(Problem::invalid(&self.name, "is not Base64")),
            (None, Some(json)) => lookup(Format::Json, &json, path)
                .and_then(|value| Ok(bytes_of(path, value)?.into_owned().into())),
        };
        Self { probe: self.probe, ..Self::new(PartSource::Other, "", value) }
    }

    /// What goes into the string to sign.
    pub(in crate::rule) fn bytes(&self) -> &[u8] {
        self.mapped.as_deref().unwrap_or(&self.value)
    }

    pub(in crate::rule) fn text(&self) -> &str {
        str::from_utf8(self.bytes()).unwrap_or_default()
    }

    #[inline]
    pub(in crate::rule) fn new(
        source: PartSource,
        name: impl Into<Cow<'a, str>>,
        value: Result<Cow<'a, [u8]>, Problem>,
    ) -> Self {
        let (value, fault) = match value {
            Ok(value) => (value, None),
            Err(problem) => (Cow::default(), Some(Box::new(problem))),
        };
        Self {
            source,
            name: name.into(),
            value,
            mapped: None,
            renamed: None,
            is_in_list: false,
            is_json_literal: false,
            is_whole_body: false,
            fault,
            is_absent: false,
            probe: None,
        }
    }

    /// The value, if it is there and can be read.
    pub(in crate::rule) fn checked(self) -> Result<Option<Cow<'a, [u8]>>, Problem> {
        match self.fault {
            Some(fault) => Err(*fault),
            None => Ok(Some(self.value).filter(|value| !value.is_empty())),
        }
    }
}

/// What a field adds to the string to sign. Latin-1 is signed as the bytes that were sent.
pub(in crate::rule) fn bytes_of<'a>(
    name: &str,
    value: Value<'a>,
) -> Result<Cow<'a, [u8]>, Problem> {
    match value.kind() {
        Kind::Object | Kind::Array => Err(Problem::nested(name)),
        Kind::Null => Ok(Cow::default()),
        _ => Ok(value.well_formed()?.bytes()),
    }
}

impl<'a> From<&'a str> for Part<'a> {
    fn from(text: &'a str) -> Self {
        Self::new(PartSource::Literal, "", Ok(text.as_bytes().into()))
    }
}

impl<'a> From<&'a [u8]> for Part<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::new(PartSource::Literal, "", Ok(bytes.into()))
    }
}

impl<'a> From<&'a String> for Part<'a> {
    fn from(text: &'a String) -> Self {
        text.as_str().into()
    }
}

impl From<String> for Part<'_> {
    fn from(text: String) -> Self {
        Self::new(PartSource::Literal, "", Ok(text.into_bytes().into()))
    }
}

impl fmt::Debug for Part<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Part({:?}, {} bytes)", self.source, self.bytes().len())
    }
}
