//! The builder that a rule's function writes the string to sign with.

use std::fmt;

use super::{
    pairs::Pairs,
    part::{Part, PartSource},
};
use crate::rule::{
    description::{Algorithm, ByteMap, Encoding},
    engine::{Piece, StringToSign},
};

/// The string to sign, as a rule's function writes it. It cannot be read back, and the secret is
/// filled in only after the function has returned.
#[must_use = "return it from the function that writes it"]
#[doc(alias = "string to sign", alias = "canonical string")]
pub struct Text<'t> {
    string: &'t mut StringToSign,
    /// Where the message's time travels, and under which name.
    time: Option<(PartSource, &'t str)>,
    /// Whether a [`ByteMap`] around it loses something of what is pushed.
    is_lossy: bool,
}

impl<'t> Text<'t> {
    #[inline]
    pub(in crate::rule) fn new(
        string: &'t mut StringToSign,
        time: Option<(PartSource, &'t str)>,
    ) -> Self {
        Self { string, time, is_lossy: false }
    }
}

impl Text<'_> {
    /// Appends a value of the message, or a string.
    #[inline]
    pub fn push<'p>(self, part: impl Into<Part<'p>>) -> Self {
        let mut part = part.into();
        if self.is_lossy
            && matches!(part.source, PartSource::Body | PartSource::Query | PartSource::Json)
        {
            (part.source, part.is_whole_body) = (PartSource::Other, false);
        }
        let is_time = self.time.is_some_and(|(source, name)| {
            name == part.name
                && (source == part.source
                    || (source, part.source) == (PartSource::Field, PartSource::Json))
        });
        self.string.push(part, is_time);
        self
    }

    /// Appends the key. [`Rule::signed_text`](crate::rule::Rule::signed_text) shows it as
    /// `<secret>`.
    pub fn secret(self) -> Self {
        self.string.pieces.push(Piece::Secret);
        self
    }

    /// Appends the [second secret](crate::Secret::with_second), as text.
    /// [`Rule::signed_text`](crate::rule::Rule::signed_text) shows it as `<second secret>`.
    pub fn second_secret(self) -> Self {
        self.string.pieces.push(Piece::SecondSecret);
        self.string.needs_second_secret = true;
        self
    }

    /// Appends `parts`, with `separator` between them.
    pub fn join<'p>(mut self, parts: impl IntoIterator<Item = Part<'p>>, separator: &str) -> Self {
        for (index, part) in parts.into_iter().enumerate() {
            if index > 0 {
                self.string.push_literal(separator.as_bytes());
            }
            self = self.push(part);
        }
        self
    }

    /// Has `write` append each name and value, with `separator` between one pair and the next.
    pub fn each<'p>(
        mut self,
        pairs: Pairs<'p>,
        separator: &str,
        write: impl Fn(Self, &str, Part<'p>) -> Self,
    ) -> Self {
        let fault =
            if pairs.is_absent { &mut self.string.unlisted_body } else { &mut self.string.fault };
        let pairs = pairs.into_signed().unwrap_or_else(|problem| {
            fault.get_or_insert(problem.into());
            Vec::new()
        });
        if pairs.is_empty() {
            self.string.has_empty_list = true;
            // A function that captures nothing has no size, and no way to reach the message.
            self.string.may_hold_more |= size_of_val(&write) > 0;
        }
        for (index, (name, value)) in pairs.into_iter().enumerate() {
            if index > 0 {
                self.string.push_literal(separator.as_bytes());
            }
            self = write(self, &name, value);
        }
        self
    }

    /// Appends the digest of what `write` writes, such as a hash of the body.
    pub fn digest(
        self,
        algorithm: Algorithm,
        encoding: Encoding,
        write: impl for<'i> FnOnce(Text<'i>) -> Text<'i>,
    ) -> Self {
        self.nest(false, write, |inner| Piece::Digest { algorithm, encoding, inner })
    }

    /// Appends what `write` writes, secrets included, with each byte encoded by `map`.
    ///
    /// If `map` loses something, as lower-casing does, the signature does not vouch for what is
    /// lost. The limits of [`Part::map`] then apply.
    pub fn mapped(self, map: &ByteMap, write: impl for<'i> FnOnce(Text<'i>) -> Text<'i>) -> Self {
        self.nest(!map.is_lossless, write, |inner| Piece::Mapped { map: map.clone(), inner })
    }

    /// Appends the one piece that `wrap` makes of all that `write` writes.
    fn nest(
        self,
        is_lossy: bool,
        write: impl for<'i> FnOnce(Text<'i>) -> Text<'i>,
        wrap: impl FnOnce(Vec<Piece>) -> Piece,
    ) -> Self {
        let outer = std::mem::take(&mut self.string.pieces);
        let _written = write(Text {
            string: self.string,
            time: self.time,
            is_lossy: self.is_lossy || is_lossy,
        });
        let inner = std::mem::replace(&mut self.string.pieces, outer);
        self.string.pieces.push(wrap(inner.into_vec()));
        self
    }
}

impl fmt::Debug for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Text(..)")
    }
}
