//! Which of a message's values a signature vouches for.

use std::{borrow::Cow, ops::Range};

use super::string_to_sign::StringToSign;
use crate::{
    Problem,
    fields::{Format, Json, lookup, model::is_called},
    rule::{
        description::Place,
        view::{Message, Part, PartSource, bytes_of},
    },
};

#[derive(Default)]
pub(in crate::rule) struct Coverage {
    pub(in crate::rule) values: Vec<SignedValue>,
    pub(in crate::rule) body: Option<SignedBody>,
    pub(in crate::rule) query: bool,
    /// The signature's own field or parameter, which no signed body or query includes.
    pub(in crate::rule) signature: Option<(PartSource, String)>,
}

pub(in crate::rule) struct SignedValue {
    pub(in crate::rule) source: PartSource,
    pub(in crate::rule) name: String,
    pub(in crate::rule) renamed: Option<String>,
    pub(in crate::rule) is_in_list: bool,
    pub(in crate::rule) is_json_literal: bool,
    /// In [`StringToSign::bytes`].
    pub(in crate::rule) span: Range<usize>,
}

pub(in crate::rule) enum SignedBody {
    Whole,
    /// A copy in [`StringToSign::bytes`]: a form without its signature, for example.
    Copy(Range<usize>),
    /// A copy that lacks the white space at the ends of the body.
    Trimmed(Range<usize>),
}

/// What the signature says of one value.
pub(in crate::rule) enum ValueCoverage<'a> {
    Unsigned,
    /// `None` if it is absent, empty, nested or repeated.
    Signed(Option<Cow<'a, [u8]>>),
}

impl Coverage {
    pub(super) fn add_whole_body(&mut self) {
        self.body = Some(SignedBody::Whole);
    }

    /// Notes that `part` is signed. Its value, before any `map`, is at `span`.
    pub(super) fn add(&mut self, part: Part<'_>, span: Range<usize>) {
        match part.source {
            PartSource::Literal | PartSource::Other => {}
            PartSource::Body if span.len() < part.value.len() => {
                self.body.get_or_insert(SignedBody::Trimmed(span));
            }
            PartSource::Body => self.body = Some(SignedBody::Copy(span)),
            PartSource::Query => self.query = true,
            source => {
                let Part { name, renamed, is_in_list, is_json_literal, .. } = part;
                self.values.push(SignedValue {
                    source,
                    name: name.into_owned(),
                    renamed,
                    is_in_list,
                    is_json_literal,
                    span,
                });
            }
        }
    }

    /// Whether the body or the query is signed as a whole, with the value `name` in it.
    pub(super) fn covers_as_a_whole(&self, source: PartSource, name: &str) -> bool {
        let is_signature =
            self.signature.as_ref().is_some_and(|own| (own.0, &*own.1) == (source, name));
        match source {
            PartSource::Field => self.body.is_some() && !is_signature,
            PartSource::Param => self.query && !is_signature,
            _ => false,
        }
    }

    /// The values that were pushed under `name`.
    pub(in crate::rule) fn find(
        &self,
        source: PartSource,
        name: &str,
    ) -> impl Iterator<Item = &SignedValue> {
        self.values.iter().filter(move |value| {
            value.source == source && is_called(&value.name, value.renamed.as_deref(), name)
        })
    }
}

impl StringToSign {
    /// The value `name` of `message`, for which this string was written. Wherever it can be, the
    /// value is taken from the string itself.
    pub(in crate::rule) fn coverage_of<'a>(
        &'a self,
        message: &Message<'a>,
        source: PartSource,
        name: &str,
    ) -> ValueCoverage<'a> {
        let source = message.resolve(source);
        let mut values = self.coverage.find(source, name);
        if let Some(value) = values.next() {
            // A rule may push one field twice. Two different values have no single answer.
            if values.any(|other| self.at(&other.span) != self.at(&value.span)) {
                return ValueCoverage::Signed(None);
            }
            return ValueCoverage::signed(Ok(self.at(&value.span).into()));
        }
        if self.coverage.covers_as_a_whole(source, name) {
            let value = match (&self.coverage.body, source) {
                (Some(SignedBody::Trimmed(span)), PartSource::Field) => {
                    message.field_in(self.at(span), name)
                }
                _ => message.value(source, name),
            };
            return ValueCoverage::Signed(value.checked().ok().flatten());
        }
        let json_values =
            self.coverage.values.iter().filter(|value| value.source == PartSource::Json);
        for json in json_values.filter(|_| source == PartSource::Field) {
            if let Some(rest) = name.strip_prefix(&json.name)
                && (rest.is_empty() || rest.starts_with('.'))
            {
                return ValueCoverage::signed(inside(self.at(&json.span), name, rest));
            }
        }
        ValueCoverage::Unsigned
    }

    /// The value at `place`, which may be one item of a header or a field.
    pub(super) fn coverage_at<'a>(
        &'a self,
        message: &Message<'a>,
        place: &Place,
    ) -> ValueCoverage<'a> {
        let item = self.coverage.find(message.resolve(place.source), &place.label).next();
        if let Some(item) = item {
            return ValueCoverage::signed(Ok(self.at(&item.span).into()));
        }
        match self.coverage_of(message, place.source, &place.name) {
            ValueCoverage::Signed(Some(whole)) => {
                ValueCoverage::signed(place.only_value(&whole).map(|value| value.to_vec().into()))
            }
            other => other,
        }
    }
}

/// The scalar at `rest` (such as `.amount.value`) of a signed piece of JSON, or the piece itself.
fn inside<'a>(json: &'a [u8], name: &str, rest: &str) -> Result<Cow<'a, [u8]>, Problem> {
    let Some(path) = rest.strip_prefix('.') else {
        return bytes_of(name, Json::new(json).value()?);
    };
    // `lookup` starts at an object, and the piece may be an array.
    let wrapped = [br#"{"v":"#, json, b"}"].concat();
    let value = lookup(Format::Json, &wrapped, &format!("v.{path}"))?;
    Ok(bytes_of(name, value)?.into_owned().into())
}

impl<'a> ValueCoverage<'a> {
    fn signed(value: Result<Cow<'a, [u8]>, Problem>) -> Self {
        Self::Signed(value.ok().filter(|value| !value.is_empty()))
    }
}
