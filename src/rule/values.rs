//! A webhook's values, on one side of its signature.

use std::{fmt, ops::Range, sync::Arc};

use serde::de::DeserializeOwned;

use super::{
    coverage::{SignedBody, ValueCoverage},
    message::Message,
    part::PartSource,
    string_to_sign::StringToSign,
};
use crate::{
    Error, Problem,
    callback::Inbound,
    fields::{Fields, Format, model::deserialize},
};

/// Some of a webhook's values: either those that its signature covers, or all the others.
///
/// Each method gives `None` for a value that is on the other side, absent, empty, nested, repeated
/// or not UTF-8.
pub struct Values {
    pub(super) message: Arc<CheckedMessage>,
    pub(super) is_signed_side: bool,
}

/// A webhook, or one of its items, with the string that was verified for it.
pub(super) struct CheckedMessage {
    pub(super) inbound: Inbound,
    /// Where the item stands in the body.
    pub(super) item: Option<Range<usize>>,
    pub(super) string: StringToSign,
}

impl CheckedMessage {
    pub(super) fn view(&self) -> Message<'_> {
        Message::from(&self.inbound).narrowed_to(self.item.clone())
    }
}

impl Values {
    /// A [field](Message::field) of the body.
    pub fn field(&self, path: &str) -> Option<String> {
        self.text(PartSource::Field, path)
    }

    /// A header.
    pub fn header(&self, name: &str) -> Option<String> {
        self.text(PartSource::Header, &name.to_ascii_lowercase())
    }

    /// A query parameter.
    pub fn param(&self, name: &str) -> Option<String> {
        self.text(PartSource::Param, name)
    }

    /// The body. It is on the signed side only if it is signed as a whole. A signed form comes
    /// without the field that holds its signature.
    pub fn body(&self) -> Option<&[u8]> {
        let string = &self.message.string;
        match (&string.coverage.body, self.is_signed_side) {
            (Some(SignedBody::Whole), true) | (None, false) => Some(self.message.view().body),
            (Some(SignedBody::Copy(span)), true) => Some(string.at(span)),
            _ => None,
        }
    }

    /// Deserializes that [body](Self::body), as JSON, into your own type.
    ///
    /// # Errors
    ///
    /// [`Error::Malformed`] if the body does not fit the type, or is on the other side.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let rule = if self.is_signed_side {
            "is not signed as a whole; read its fields"
        } else {
            "is signed; read it from the event"
        };
        let body = self.body().ok_or_else(|| Problem::invalid("body", rule))?;
        deserialize(body).map_err(|reason| Problem::Unfit { reason }.into())
    }

    fn text(&self, source: PartSource, name: &str) -> Option<String> {
        let view = self.message.view();
        let value =
            match (self.message.string.coverage_of(&view, source, name), self.is_signed_side) {
                (ValueCoverage::Signed(value), true) => value,
                (ValueCoverage::Unsigned, false) => view.value(source, name).checked().ok()?,
                _ => None,
            };
        String::from_utf8(value?.into_owned()).ok()
    }
}

impl fmt::Debug for Values {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Values(..)")
    }
}
