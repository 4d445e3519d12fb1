//! A callback's values, on one side of its signature.

use std::{fmt, sync::Arc};

use bytes::Bytes;
use serde::de::DeserializeOwned;

use super::{
    message::Message,
    part::{Part, PartSource},
    text::SignedValue,
};
use crate::{Error, Problem, callback::Inbound, fields::model::deserialize};

/// Some of a callback's values: those that its signature covers, or all the others.
///
/// Each method gives `None` for a value that is on the other side, absent, empty, nested or repeated.
pub struct Values {
    pub(super) inbound: Arc<Inbound>,
    /// The body, or one of its items.
    pub(super) body: Bytes,
    pub(super) signed: Arc<[SignedValue]>,
    pub(super) is_signed_side: bool,
}

impl Values {
    /// A [field](Message::field).
    pub fn field(&self, path: &str) -> Option<String> {
        self.text(self.message().field(path))
    }

    /// A header.
    pub fn header(&self, name: &str) -> Option<String> {
        self.text(self.message().header(name))
    }

    /// A query parameter.
    pub fn param(&self, name: &str) -> Option<String> {
        self.text(self.message().param(name))
    }

    /// The body. It is on the signed side only if every byte of it is signed.
    pub fn body(&self) -> Option<&[u8]> {
        (self.has(PartSource::Body) == self.is_signed_side).then_some(&self.body)
    }

    /// Deserializes that [body](Self::body) into your own type.
    ///
    /// # Errors
    ///
    /// [`Error::Malformed`] if it does not fit, or is on the other side.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let rule = if self.is_signed_side {
            "is not signed as a whole; read its fields"
        } else {
            "is signed; read it from the event"
        };
        let body = self.body().ok_or_else(|| Problem::invalid("body", rule))?;
        deserialize(body).map_err(|reason| Problem::Unfit { reason }.into())
    }

    fn message(&self) -> Message<'_> {
        Message { body: &self.body, ..Message::from(&*self.inbound) }
    }

    fn has(&self, source: PartSource) -> bool {
        self.signed.iter().any(|signed| signed.source == source)
    }

    /// A signed value is given as it went into the text, so that no second reading can differ.
    fn text(&self, part: Part<'_>) -> Option<String> {
        let within = |signed: &SignedValue| {
            let below = part
                .name
                .strip_prefix(&signed.name)
                .filter(|_| (signed.source, part.source) == (PartSource::Json, PartSource::Field));
            below.is_some_and(|below| below.is_empty() || below.starts_with('.'))
        };
        let as_signed = self
            .signed
            .iter()
            .find(|signed| signed.source == part.source && signed.name == part.name);
        let is_signed = as_signed.is_some()
            || self.signed.iter().any(within)
            || (part.source == PartSource::Field && self.has(PartSource::Body))
            || (part.source == PartSource::Param && self.has(PartSource::Query));
        let value = as_signed.map_or_else(
            || Some(part.checked().ok()??.into_owned()),
            |signed| Some(signed.value.clone()),
        )?;
        String::from_utf8(value)
            .ok()
            .filter(|text| is_signed == self.is_signed_side && !text.is_empty())
    }
}

impl fmt::Debug for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Values(..)")
    }
}
