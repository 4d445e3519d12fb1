//! How a [`Message`] turns its bytes into parts.
//!
//! Every value that a rule's function can get passes through [`Message::named`], so that is where a
//! probe notices it and where an event id gets the verified value instead.

use std::borrow::Cow;

use super::{
    message::{Direction, Message},
    pairs::Pairs,
    part::{Part, PartSource, bytes_of},
};
use crate::{
    Problem,
    fields::{Fields, Format, Kind, MAX_WEBHOOK_FIELDS, Value, lookup, repair::needs_repair},
    rule::description::Place,
};

impl<'a> Message<'a> {
    /// The field `path` of `body`, which is the message's body or the signed part of it.
    pub(in crate::rule) fn field_in(&self, body: &'a [u8], path: &str) -> Part<'a> {
        match self.format().and_then(|format| lookup(format, body, path)) {
            Ok(value) => self.member(PartSource::Field, path.to_owned().into(), value),
            Err(problem) => Part {
                is_absent: self.lacks_fields(),
                ..self.named(PartSource::Field, path.to_owned(), Err(problem))
            },
        }
    }

    /// Whether the body is opaque, and no repair would change that. A field that only shows after
    /// a repair must not count as signed and empty.
    pub(super) fn lacks_fields(&self) -> bool {
        Format::detect(self.body).is_none() && !needs_repair(self.body)
    }

    /// In a message with no body, a field is a query parameter.
    #[inline]
    pub(in crate::rule) fn resolve(&self, source: PartSource) -> PartSource {
        if source == PartSource::Field && self.body.is_empty() { PartSource::Param } else { source }
    }

    /// Whether `place` is a field, and the body has none.
    pub(in crate::rule) fn is_in_opaque_body(&self, place: &Place) -> bool {
        self.resolve(place.source) == PartSource::Field && self.format().is_err()
    }

    pub(in crate::rule) fn format(&self) -> Result<Format, Problem> {
        Format::of_fields(self.headers, self.body)
    }

    /// A response must not find its request's signature.
    pub(super) fn own_query(&self) -> &'a [u8] {
        if matches!(self.kind, Direction::Response(_)) { &[] } else { self.query }
    }

    /// The signature's name, if it travels in that kind of place.
    #[inline]
    pub(in crate::rule) fn own(&self, source: PartSource) -> Option<&'a str> {
        let place = self.signature.filter(|place| self.resolve(place.source) == source);
        place.map(|place| &*place.name)
    }

    #[inline]
    pub(in crate::rule) fn part(
        &self,
        source: PartSource,
        value: impl Into<Cow<'a, [u8]>>,
    ) -> Part<'a> {
        self.named(source, "", Ok(value.into()))
    }

    /// A piece of the URL that the webhook came without.
    pub(super) fn not_known(&self, piece: &str) -> Part<'a> {
        let problem = Problem::invalid(piece, "is signed and not known; set `Verifier::url`");
        self.named(PartSource::Other, "", Err(problem))
    }

    #[inline]
    pub(super) fn named(
        &self,
        source: PartSource,
        name: impl Into<Cow<'a, str>>,
        value: Result<Cow<'a, [u8]>, Problem>,
    ) -> Part<'a> {
        if let Some(string) = self.verified {
            return string.verified_part(self, &Place::new(source, &name.into()));
        }
        if let Some(probe) = self.probe {
            probe.note_read();
        }
        Part { probe: self.probe, ..Part::new(source, name, value) }
    }

    fn member(&self, source: PartSource, name: Cow<'a, str>, value: Value<'a>) -> Part<'a> {
        let is_json_literal = matches!(value.kind(), Kind::Number | Kind::Bool);
        let bytes = bytes_of(&name, value);
        Part { is_json_literal, ..self.named(source, name, bytes) }
    }

    pub(super) fn members(
        &self,
        source: PartSource,
        format: Format,
        bytes: &'a [u8],
    ) -> Result<Vec<Part<'a>>, Problem> {
        let limit = if self.kind == Direction::Callback { MAX_WEBHOOK_FIELDS } else { usize::MAX };
        let fields = Fields::received_up_to(format, bytes, limit)?;
        let parts = fields.entries().map(|field| match field.exact_name() {
            Ok(name) => self.member(source, name, field.value()),
            Err(problem) => self.named(source, field.name().to_owned(), Err(problem)),
        });
        Ok(parts.collect())
    }

    /// `parts` without the signature, which is called `own` and may appear only once.
    pub(in crate::rule) fn pairs(
        &self,
        parts: Result<Vec<Part<'a>>, Problem>,
        own: Option<&str>,
        parent: Option<&str>,
    ) -> Pairs<'a> {
        if let Some(probe) = self.probe {
            probe.note_read();
        }
        let parts = parts.and_then(|mut parts| {
            let count = parts.len();
            parts.retain(|part| own.is_none_or(|own| !own.eq_ignore_ascii_case(&part.name)));
            match own {
                Some(own) if count - parts.len() > 1 => Err(Problem::repeated(own)),
                _ => Ok(parts),
            }
        });
        Pairs::of(parts, parent)
    }
}
