//! A webhook's values, on one side of its signature.

use std::{fmt, ops::Range, sync::Arc};

use serde::de::DeserializeOwned;

use super::{message::Message, part::PartSource};
use crate::{
    Error, Problem,
    callback::Inbound,
    common::base64_text::from_base64_lines,
    fields::{
        Fields, Format,
        model::{NamedValues, deserialize},
    },
    rule::engine::{SignedBody, StringToSign, ValueCoverage},
};

/// Some of a webhook's values: either those that its signature covers, or all the others.
///
/// Each method gives `None` for a value that is on the other side, absent, empty, nested, repeated
/// or not UTF-8.
pub struct Values {
    pub(in crate::rule) message: Arc<CheckedMessage>,
    pub(in crate::rule) is_signed_side: bool,
}

/// A webhook, or one of its items, with the string that was verified for it.
pub(in crate::rule) struct CheckedMessage {
    pub(in crate::rule) inbound: Inbound,
    /// Where the item stands in the body.
    pub(in crate::rule) item: Option<Range<usize>>,
    pub(in crate::rule) string: StringToSign,
    /// The signed id to deduplicate by, if the rule names one and the message has it.
    pub(in crate::rule) event_id: Option<Vec<u8>>,
}

impl CheckedMessage {
    pub(in crate::rule) fn view(&self) -> Message<'_> {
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
            (Some(SignedBody::Copy(span) | SignedBody::Trimmed(span)), true) => {
                Some(string.at(span))
            }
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

    /// Deserializes the signed fields and query parameters into your own type. **No unsigned value
    /// can get in:** to your type, it is absent.
    ///
    /// Texts are parsed into the numbers, booleans and enums that your type asks for. An empty
    /// value is absent, and a byte that is not UTF-8 is read as Latin-1. A dotted path such as
    /// `amount.value` fills a nested struct, and a [list](crate::rule::Pairs::with_lists) fills a
    /// `Vec`. If the whole body is signed JSON, this is the same as [`json`](Self::json).
    ///
    /// Under `#[serde(tag)]`, `untagged` or `flatten`, serde does not say which types it wants. The
    /// values are then offered as texts, and if that fails, with the types that they have in JSON.
    /// So give such a type no fallback, such as a flattened `Option`, which would hide the failure.
    /// A form has only texts, so read its tag with [`field`](Self::field) and parse a plain struct.
    ///
    /// # Errors
    ///
    /// [`Error::Malformed`] if the values do not fit the type, or if this is the unsigned side.
    #[doc(alias = "deserialize")]
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Error> {
        if !self.is_signed_side {
            return Err(Problem::invalid("values", "are unsigned; read them one by one").into());
        }
        let form = match self.body().filter(|body| !body.is_empty()) {
            Some(body) if Format::detect(body) != Some(Format::Form) => return self.json(),
            form => form,
        };
        let (string, mut named) = (&self.message.string, NamedValues::default());
        if let Some(form) = form {
            named.add_form(&Fields::received(Format::Form, form)?, None);
        }
        for value in &string.coverage.values {
            let (name, alias) = (&value.name, value.renamed.as_deref());
            let bytes = string.at(&value.span);
            match value.source {
                PartSource::Json => named.add_json(name, bytes),
                PartSource::Header => {}
                _ if value.is_json_literal => {
                    named.add_literal(name, alias, bytes, value.is_in_list)
                }
                _ => named.add_text(name, alias, bytes, value.is_in_list),
            }
        }
        if string.coverage.query {
            let signature =
                string.coverage.signature.as_ref().filter(|own| own.0 == PartSource::Param);
            let query = Fields::received(Format::Form, self.message.view().query)?;
            named.add_form(&query, signature.map(|own| &*own.1));
        }
        named.deserialize().map_err(|reason| Problem::Unfit { reason }.into())
    }

    /// Deserializes the JSON that the [field](Self::field) `path` holds in Base64, in either
    /// alphabet and with or without line breaks.
    ///
    /// # Errors
    ///
    /// [`Error::Malformed`] if the field is absent or on the other side, is not Base64, or does not
    /// fit the type.
    pub fn base64_json<T: DeserializeOwned>(&self, path: &str) -> Result<T, Error> {
        let text = self.field(path).ok_or_else(|| Problem::missing(path))?;
        let json = from_base64_lines(text.as_bytes())
            .ok_or_else(|| Problem::invalid(path, "is not Base64"))?;
        deserialize(&json).map_err(|reason| Problem::Unfit { reason }.into())
    }

    /// The signed values of a field that the rule treats as a
    /// [list](crate::rule::Pairs::with_lists), in order. They are bytes, because a reply may have
    /// to sign them exactly as they came. The unsigned side has none.
    pub fn list(&self, name: &str) -> Vec<&[u8]> {
        let (string, source) =
            (&self.message.string, self.message.view().resolve(PartSource::Field));
        let values = string.coverage.find(source, name).filter(|_| self.is_signed_side);
        values.map(|value| string.at(&value.span)).collect()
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
