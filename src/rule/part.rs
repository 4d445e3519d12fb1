//! Pieces of a message that know where they come from.

use std::{borrow::Cow, fmt};

use crate::{
    Problem,
    fields::{Kind, Value},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum PartSource {
    /// Not from the message.
    Literal,
    /// From the message, and no value of it can be read back: the method, for instance.
    Other,
    Body,
    Query,
    Header,
    Param,
    Field,
    /// A field's JSON as it was written.
    Json,
}

/// A piece of signed text: a value of the [`Message`](super::Message), or a string of yours.
///
/// An absent value is empty. One that is repeated, nested or broken makes signing fail once it is
/// pushed. Only what is pushed counts as signed, so change a value with [`map`](Self::map), and
/// not by way of `format!`.
#[derive(Clone)]
pub struct Part<'a> {
    pub(super) source: PartSource,
    pub(super) name: Cow<'a, str>,
    /// As it stands in the message.
    pub(super) value: Cow<'a, [u8]>,
    pub(super) mapped: Option<Vec<u8>>,
    pub(super) fault: Option<Box<Problem>>,
}

impl<'a> Part<'a> {
    /// Its text, to decide by. It is empty if it is not UTF-8.
    pub fn as_str(&self) -> &str {
        str::from_utf8(self.bytes()).unwrap_or_default()
    }

    /// The same value, signed as `change` writes it. All of it still counts as signed.
    #[must_use]
    pub fn map<T: Into<Vec<u8>>>(self, change: impl FnOnce(&[u8]) -> T) -> Self {
        Self { mapped: Some(change(self.bytes()).into()), ..self }
    }

    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        self.mapped.as_deref().unwrap_or(&self.value)
    }

    #[inline]
    pub(super) fn new(
        source: PartSource,
        name: impl Into<Cow<'a, str>>,
        value: impl Into<Cow<'a, [u8]>>,
    ) -> Self {
        Self { source, name: name.into(), value: value.into(), mapped: None, fault: None }
    }

    pub(super) fn read(
        source: PartSource,
        name: impl Into<Cow<'a, str>>,
        value: Result<Cow<'a, [u8]>, Problem>,
    ) -> Self {
        match value {
            Ok(value) => Self::new(source, name, value),
            Err(problem) => Self { fault: Some(problem.into()), ..Self::new(source, name, &[]) },
        }
    }

    /// The value, if it is there and can be read.
    pub(super) fn checked(self) -> Result<Option<Cow<'a, [u8]>>, Problem> {
        self.fault.map_or_else(
            || Ok(Some(self.value).filter(|value| !value.is_empty())),
            |fault| Err(*fault),
        )
    }
}

/// What a field, which was read from `body`, adds to a text.
pub(super) fn text_of<'a>(name: &str, value: Value<'a>) -> Result<Cow<'a, [u8]>, Problem> {
    match (value.kind(), value.exact()?.text()) {
        (Kind::Object | Kind::Array, _) => Err(Problem::nested(name)),
        (Kind::Null, _) => Ok(Cow::Borrowed(&[])),
        (_, Cow::Borrowed(text)) => Ok(text.as_bytes().into()),
        (_, Cow::Owned(text)) => Ok(text.into_bytes().into()),
    }
}

impl<'a> From<&'a str> for Part<'a> {
    fn from(text: &'a str) -> Self {
        Self::new(PartSource::Literal, "", text.as_bytes())
    }
}

impl<'a> From<&'a String> for Part<'a> {
    fn from(text: &'a String) -> Self {
        text.as_str().into()
    }
}

impl From<String> for Part<'_> {
    fn from(text: String) -> Self {
        Self::new(PartSource::Literal, "", text.into_bytes())
    }
}

impl fmt::Debug for Part<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Part({:?}, {} bytes)", self.source, self.bytes().len())
    }
}

/// Named values in the message's order, less the signature, for [`Text::each`](super::Text::each).
#[derive(Debug, Clone)]
#[must_use]
pub struct Pairs<'a> {
    /// Each with its name as it is signed.
    pub(super) items: Vec<(Cow<'a, str>, Part<'a>)>,
    pub(super) fault: Option<Problem>,
}

impl<'a> Pairs<'a> {
    pub(super) fn of(parts: Result<Vec<Part<'a>>, Problem>) -> Self {
        let fault = parts.as_ref().err().cloned();
        let items = parts.unwrap_or_default().into_iter().map(|part| (part.name.clone(), part));
        Self { items: items.collect(), fault }.with_repeats_marked()
    }

    /// Those whose names pass `keep`.
    pub fn filter(mut self, keep: impl Fn(&str) -> bool) -> Self {
        self.items.retain(|(name, _)| keep(name));
        self
    }

    /// Those whose names start with `prefix`.
    pub fn starting_with(self, prefix: &str) -> Self {
        self.filter(|name| name.starts_with(prefix))
    }

    /// Those that are not empty or `null`.
    pub fn non_empty(mut self) -> Self {
        self.items.retain(|(_, part)| part.fault.is_some() || !part.value.is_empty());
        self
    }

    /// With each name as `change` writes it, `str::to_uppercase` for instance.
    pub fn rename(mut self, change: impl Fn(&str) -> String) -> Self {
        self.items.iter_mut().for_each(|(name, _)| *name = change(name).into());
        self.with_repeats_marked()
    }

    /// In the byte order of their names.
    pub fn sorted(self) -> Self {
        self.sorted_by_key(|name, _| name.to_owned())
    }

    /// In the order of what `key` makes of each name and value.
    pub fn sorted_by_key<K: Ord>(mut self, key: impl Fn(&str, &str) -> K) -> Self {
        self.items.sort_by_cached_key(|(name, part)| key(name, part.as_str()));
        self
    }

    fn with_repeats_marked(mut self) -> Self {
        let mut by_name: Vec<_> = self.items.iter_mut().collect();
        by_name.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        for (name, part) in
            by_name.chunk_by_mut(|a, b| a.0 == b.0).filter(|run| run.len() > 1).flatten()
        {
            part.fault = Some(Problem::repeated(name).into());
        }
        self
    }
}
