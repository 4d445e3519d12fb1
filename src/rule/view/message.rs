//! The view of a message from which its string to sign is written.

use std::{borrow::Cow, fmt, ops::Range};

use http::{HeaderMap, Method, StatusCode, header::HOST};

use super::{
    pairs::Pairs,
    part::{Part, PartSource, bytes_of},
    probe::Probe,
};
use crate::{
    Problem,
    fields::{Format, Kind, lookup},
    rule::{
        description::Place,
        engine::{StringToSign, path},
    },
    scheme::{Target, single_header},
};

/// A read-only view of a request, a response or a webhook.
///
/// A response has the method and the URL of its request. The signature itself is left out of
/// the query, of a form and of every list.
#[derive(Clone)]
pub struct Message<'a> {
    pub(in crate::rule) kind: Direction,
    pub(in crate::rule) method: &'a Method,
    pub(in crate::rule) origin: &'a str,
    pub(in crate::rule) path: &'a str,
    pub(in crate::rule) query: &'a [u8],
    pub(in crate::rule) headers: &'a HeaderMap,
    pub(in crate::rule) body: &'a [u8],
    /// The URL as the merchant registered it.
    pub(in crate::rule) registered: Option<&'a str>,
    /// Where its signature travels, and where its time.
    pub(in crate::rule) signature: Option<&'a Place>,
    pub(in crate::rule) time: Option<&'a Place>,
    /// Set only while a rule is tried on a made-up message.
    pub(in crate::rule) probe: Option<&'a Probe>,
    /// Set only while an event id is read. Values then come from this string, which has verified.
    pub(in crate::rule) verified: Option<&'a StringToSign>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::rule) enum Direction {
    Request,
    Response(StatusCode),
    Callback,
}

impl<'a> Message<'a> {
    /// The method, in capitals.
    pub fn method(&self) -> Part<'a> {
        self.part(PartSource::Other, self.method.as_str().as_bytes())
    }

    /// The whole URL. A webhook's is [the registered one](crate::rule::Verifier::url), if that is
    /// set.
    pub fn url(&self) -> Part<'a> {
        let query = self.query().value;
        let mark: &[u8] = if query.is_empty() { b"" } else { b"?" };
        match self.registered {
            Some(url) => self.part(PartSource::Other, url.as_bytes()),
            None if self.origin.is_empty() => self.not_known("url"),
            None => self.part(
                PartSource::Query,
                [self.origin.as_bytes(), self.path.as_bytes(), mark, &query].concat(),
            ),
        }
    }

    /// The host, with its port if the URL names one. A webhook's comes from
    /// [the registered URL](crate::rule::Verifier::url), if that is set.
    pub fn host(&self) -> Part<'a> {
        // A request's own `Host` header replaces the URL's host on the way.
        if self.kind == Direction::Request && self.headers.contains_key(HOST) {
            return Part { source: PartSource::Other, ..self.header(HOST.as_str()) };
        }
        let origin = self.registered.map_or(self.origin, |url| Target::split(url).origin);
        match origin.split_once("://") {
            Some((_, host)) => self.part(PartSource::Other, host.as_bytes()),
            None => self.not_known("host"),
        }
    }

    /// The path, as it is sent. A webhook's comes from [the registered
    /// URL](crate::rule::Verifier::url), if that is set.
    pub fn path(&self) -> Part<'a> {
        let is_known =
            self.registered.is_some() || !self.origin.is_empty() || !self.path.is_empty();
        if self.kind == Direction::Callback && !is_known {
            // A URL may have no path, so a signature over an empty one still verifies.
            return Part { is_absent: true, ..self.not_known("path") };
        }
        self.part(
            PartSource::Other,
            self.registered.map_or(self.path, |url| Target::split(url).path).as_bytes(),
        )
    }

    /// The query as it is sent, without its `?`.
    pub fn query(&self) -> Part<'a> {
        self.part(PartSource::Query, path::without(self.query, self.own(PartSource::Param)))
    }

    /// The query with its `%` escapes decoded.
    pub fn decoded_query(&self) -> Part<'a> {
        self.part(
            PartSource::Other,
            percent_encoding::percent_decode(&self.query().value).collect::<Vec<_>>(),
        )
    }

    /// The body's exact bytes.
    #[inline]
    pub fn body(&self) -> Part<'a> {
        match self.own(PartSource::Field) {
            None => Part {
                is_whole_body: self.signature.is_some(),
                ..self.part(PartSource::Body, self.body)
            },
            own if Format::detect(self.body) != Some(Format::Json) => {
                self.part(PartSource::Body, path::without(self.body, own))
            }
            Some(_) => {
                let rule = "is JSON that holds its own signature; sign `json(path)` or fields";
                self.named(PartSource::Body, String::new(), Err(Problem::invalid("body", rule)))
            }
        }
    }

    /// A response's HTTP status.
    pub fn status(&self) -> Option<StatusCode> {
        if let Some(probe) = self.probe {
            probe.note_decision();
        }
        if let Direction::Response(status) = self.kind { Some(status) } else { None }
    }

    /// The header `name`, in any case.
    pub fn header(&self, name: &str) -> Part<'a> {
        let value = single_header(self.headers, name).map(|value| value.unwrap_or_default().into());
        self.named(PartSource::Header, name.to_ascii_lowercase(), value)
    }

    /// The query parameter `name`, decoded. A response has none.
    pub fn param(&self, name: &str) -> Part<'a> {
        let value =
            lookup(Format::Form, self.own_query(), name).and_then(|value| bytes_of(name, value));
        self.named(PartSource::Param, name.to_owned(), value)
    }

    /// A field of the JSON or form body, or of the query if there is no body. In JSON, `path` may
    /// be dotted: `amount.value`, `items.0.id`. A string is decoded, `null` is empty, and a number
    /// or a boolean is as it was written. Any other body, such as XML or a JSON array, has no
    /// fields, so the value is absent.
    pub fn field(&self, path: &str) -> Part<'a> {
        if self.body.is_empty() {
            return self.param(path);
        }
        self.field_in(self.body, path)
    }

    /// Those fields, in that order, for [`Text::join`](crate::rule::Text::join).
    pub fn listed(&self, paths: &[&str]) -> Vec<Part<'a>> {
        paths.iter().map(|path| self.field(path)).collect()
    }

    /// The JSON at `path` as it was written: a whole object, or a string with its quotes.
    pub fn json(&self, path: &str) -> Part<'a> {
        let source = lookup(Format::Json, self.body, path).map(|value| match value.kind() {
            Kind::Null => Cow::Borrowed(&[][..]),
            Kind::Text => [b"\"", value.raw(), b"\""].concat().into(),
            _ => value.raw().into(),
        });
        self.named(PartSource::Json, path.to_owned(), source)
    }

    /// The time, from where the signature's window or its time stamp has it.
    pub fn time(&self) -> Part<'a> {
        match self.time {
            Some(place) => self.at(place),
            None => Part::new(
                PartSource::Other,
                "",
                Err(Problem::invalid("time", "needs a window or a time stamp in the rule")),
            ),
        }
    }

    /// The one value at `place`, such as an item of a header.
    pub fn at(&self, place: &Place) -> Part<'a> {
        if let Some(string) = self.verified {
            return string.verified_part(self, place);
        }
        let whole = self.value(place.source, &place.name);
        if place.is_whole() || whole.fault.is_some() {
            return whole;
        }
        let value = place.only_value(&whole.value).map(|value| value.to_vec().into());
        self.named(whole.source, place.label.clone(), value)
    }

    /// All headers, with their names in lower case.
    pub fn headers(&self) -> Pairs<'a> {
        let all = self.headers.iter().map(|(name, value)| {
            self.named(PartSource::Header, name.as_str(), Ok(value.as_bytes().trim_ascii().into()))
        });
        self.pairs(Ok(all.collect()), self.own(PartSource::Header), None)
    }

    /// All query parameters.
    pub fn params(&self) -> Pairs<'a> {
        let all = self.members(PartSource::Param, Format::Form, self.own_query());
        self.pairs(all, self.own(PartSource::Param), None)
    }

    /// All top-level [fields](Self::field). A body that is neither a JSON object nor a form is
    /// refused, unless it is signed too.
    pub fn fields(&self) -> Pairs<'a> {
        if self.body.is_empty() {
            return self.params();
        }
        let all =
            self.format().and_then(|format| self.members(PartSource::Field, format, self.body));
        let is_absent = all.is_err() && self.lacks_fields();
        let mut pairs = self.pairs(all, self.own(PartSource::Field), None);
        pairs.is_absent = is_absent;
        pairs
    }

    /// All fields of the JSON object at `path`.
    pub fn fields_in(&self, path: &str) -> Pairs<'a> {
        let all = lookup(Format::Json, self.body, path).and_then(|object| match object.kind() {
            Kind::Object => self.members(PartSource::Field, Format::Json, object.raw()),
            _ => Err(Problem::missing(path)),
        });
        let own =
            self.own(PartSource::Field).and_then(|own| own.strip_prefix(path)?.strip_prefix('.'));
        self.pairs(all, own, Some(path))
    }

    #[inline]
    pub(in crate::rule) fn new(
        kind: Direction,
        method: &'a Method,
        target: Target<'a>,
        headers: &'a HeaderMap,
        body: &'a [u8],
    ) -> Self {
        Self {
            kind,
            method,
            origin: target.origin,
            path: target.path,
            query: target.query.as_bytes(),
            headers,
            body,
            registered: None,
            signature: None,
            time: None,
            probe: None,
            verified: None,
        }
    }

    /// The same message with one of its items, if `item` is given, in the place of its body.
    pub(in crate::rule) fn narrowed_to(self, item: Option<Range<usize>>) -> Self {
        let body = item.map_or(self.body, |item| self.body.get(item).unwrap_or_default());
        Self { body, ..self }
    }

    /// The header, parameter or field `name`.
    pub(in crate::rule) fn value(&self, source: PartSource, name: &str) -> Part<'a> {
        match source {
            PartSource::Header => self.header(name),
            PartSource::Param => self.param(name),
            _ => self.field(name),
        }
    }
}

impl fmt::Debug for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Message({:?}, {} bytes)", self.kind, self.body.len())
    }
}
