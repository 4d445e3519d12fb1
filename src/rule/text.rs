//! The signed text, as it is written.

use std::fmt;

use super::{
    algorithm::{Algorithm, Encoding, Feed},
    part::{Pairs, Part, PartSource},
};
use crate::Problem;

/// The signed text. Each piece goes straight into the digest, and cannot be read back.
#[must_use = "return it from the function that writes it"]
pub struct Text<'t> {
    pub(super) feed: Feed<'t>,
    /// `None` where the text is shown and not hashed.
    pub(super) key: Option<&'t [u8]>,
    pub(super) seen: &'t mut Seen,
}

/// What a text has been made of.
#[derive(Default)]
pub(super) struct Seen {
    pub(super) fault: Option<Box<Problem>>,
    pub(super) has_secret: bool,
    /// Whether a value of the message, or its body even if empty, is in it.
    pub(super) has_message: bool,
    /// The values themselves, where they are asked for.
    pub(super) values: Option<Vec<SignedValue>>,
    /// A value to leave out of the text.
    pub(super) omit: Option<String>,
}

pub(super) struct SignedValue {
    pub(super) source: PartSource,
    pub(super) name: String,
    /// Not kept for the body.
    pub(super) value: Vec<u8>,
}

impl Text<'_> {
    /// Appends a value of the message, or a string.
    #[inline(always)]
    pub fn push<'p>(self, part: impl Into<Part<'p>>) -> Self {
        let part = part.into();
        if self.seen.omit.as_ref().is_none_or(|omit| *omit != part.name) {
            (self.feed)(part.bytes());
        }
        if part.source != PartSource::Literal {
            self.seen.has_message |= part.source == PartSource::Body || !part.value.is_empty();
            if part.fault.is_some() || self.seen.values.is_some() {
                self.seen.note(part);
            }
        }
        self
    }

    /// Appends the key. It shows as `<secret>`.
    pub fn secret(self) -> Self {
        self.seen.has_secret = true;
        (self.feed)(self.key.unwrap_or(b"<secret>"));
        self
    }

    /// Appends `parts`, with `separator` between them.
    pub fn join<'p>(self, parts: impl IntoIterator<Item = Part<'p>>, separator: &str) -> Self {
        let between = |at| if at == 0 { "" } else { separator };
        parts
            .into_iter()
            .enumerate()
            .fold(self, |text, (at, part)| text.push(between(at)).push(part))
    }

    /// Has `write` append each name and value, with `separator` between one pair and the next.
    pub fn each<'p>(
        self,
        pairs: Pairs<'p>,
        separator: &str,
        write: impl Fn(Self, &str, Part<'p>) -> Self,
    ) -> Self {
        self.seen.fault = self.seen.fault.take().or(pairs.fault.map(Box::new));
        let between = |at| if at == 0 { "" } else { separator };
        pairs
            .items
            .into_iter()
            .enumerate()
            .fold(self, |text, (at, (name, value))| write(text.push(between(at)), &name, value))
    }

    /// Appends the digest of what `write` writes: a hash of the body, for instance.
    pub fn digest(
        self,
        algorithm: Algorithm,
        encoding: Encoding,
        write: impl for<'i> FnOnce(Text<'i>) -> Text<'i>,
    ) -> Self {
        let had_secret = std::mem::take(&mut self.seen.has_secret);
        let mut inner = zeroize::Zeroizing::new(Vec::new());
        let _written = write(Text {
            feed: &mut |piece| inner.extend_from_slice(piece),
            key: self.key,
            seen: self.seen,
        });
        self.seen.has_secret |= algorithm.is_hmac;
        if self.key.is_none() && self.seen.has_secret {
            [&b"<digest of "[..], &inner, b">"].into_iter().for_each(&mut *self.feed);
        } else if let Some(hasher) = algorithm.with_key(self.key.unwrap_or_default()) {
            encoding.with(&hasher.hash_all(&inner), &mut *self.feed);
        }
        self.seen.has_secret |= had_secret;
        self
    }
}

impl Seen {
    #[cold]
    fn note(&mut self, part: Part<'_>) {
        self.fault = self.fault.take().or(part.fault);
        let value =
            if part.source == PartSource::Body { Vec::new() } else { part.value.into_owned() };
        if let Some(values) = &mut self.values {
            values.push(SignedValue { source: part.source, name: part.name.into_owned(), value });
        }
    }
}

impl fmt::Debug for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Text(..)")
    }
}
