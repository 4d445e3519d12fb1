//! The view of a message from which its signed text is written.

use std::{borrow::Cow, cell::Cell, fmt};

use http::{HeaderMap, Method, StatusCode};

use super::{
    part::{Pairs, Part, PartSource, text_of},
    path,
    place::Place,
};
use crate::{
    Problem,
    fields::{Fields, Format, Kind},
    scheme::{Target, single_header},
};

/// A read-only view of a request, a response or a callback.
///
/// A response has the method and the URL of its request. The signature itself is left out of
/// the query, of a form and of every list.
#[derive(Clone)]
pub struct Message<'a> {
    pub(crate) kind: Direction,
    pub(crate) method: &'a Method,
    pub(crate) origin: &'a str,
    pub(crate) path: &'a str,
    pub(crate) query: &'a [u8],
    pub(crate) headers: &'a HeaderMap,
    pub(crate) body: &'a [u8],
    /// The URL as the merchant registered it.
    pub(crate) registered: Option<&'a str>,
    /// Where its signature travels, and where its time.
    pub(crate) signature: Option<&'a Place>,
    pub(crate) time: Option<&'a Place>,
    pub(crate) was_read: Cell<bool>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Request,
    Response(StatusCode),
    Callback,
}

impl<'a> Message<'a> {
    /// The method, in capitals.
    pub fn method(&self) -> Part<'a> {
        self.part(PartSource::Other, self.method.as_str().as_bytes())
    }

    /// The whole URL. A callback's is [the registered one](super::Verifier::url), if that is set.
    pub fn url(&self) -> Part<'a> {
        let query = self.query().value;
        let mark: &[u8] = if query.is_empty() { b"" } else { b"?" };
        match self.registered {
            Some(url) => self.part(PartSource::Other, url.as_bytes()),
            None if self.origin.is_empty() => Part::read(
                PartSource::Other,
                "",
                Err(Problem::invalid("url", "is signed and not known; set `Verifier::url`")),
            ),
            None => self.part(
                PartSource::Query,
                [self.origin.as_bytes(), self.path.as_bytes(), mark, &query].concat(),
            ),
        }
    }

    /// The path, as it is sent.
    pub fn path(&self) -> Part<'a> {
        self.part(
            PartSource::Other,
            self.registered.map_or(self.path, |url| Target::split(url).path).as_bytes(),
        )
    }

    /// The query as it is sent, without its `?`.
    pub fn query(&self) -> Part<'a> {
        self.part(
            PartSource::Query,
            path::without(self.query, self.own(self.signature_source(PartSource::Param))),
        )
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
            None => self.part(PartSource::Body, self.body),
            own if path::format_of(self.body) == Format::Form => {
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
        if let Direction::Response(status) = self.kind { Some(status) } else { None }
    }

    /// The header `name`, in any case.
    pub fn header(&self, name: &str) -> Part<'a> {
        let value = single_header(self.headers, name).map(|value| value.unwrap_or_default().into());
        self.named(PartSource::Header, name.to_ascii_lowercase(), value)
    }

    /// The query parameter `name`, decoded. A response has none.
    pub fn param(&self, name: &str) -> Part<'a> {
        let query = self.own_query();
        let value = path::get(Format::Form, query, name).and_then(|value| text_of(name, value));
        self.named(PartSource::Param, name.to_owned(), value)
    }

    /// A field of the JSON or form body, or of the query if there is no body. In JSON, `path` may
    /// be dotted: `amount.value`, `items.0.id`. A string is decoded, `null` is empty, and a number
    /// or a boolean is as it was written.
    pub fn field(&self, path: &str) -> Part<'a> {
        if self.body.is_empty() {
            return self.param(path);
        }
        let value = path::get(path::format_of(self.body), self.body, path);
        self.named(PartSource::Field, path.to_owned(), value.and_then(|value| text_of(path, value)))
    }

    /// Those fields, in that order, for [`Text::join`](super::Text::join).
    pub fn listed(&self, paths: &[&str]) -> Vec<Part<'a>> {
        paths.iter().map(|path| self.field(path)).collect()
    }

    /// The JSON at `path` as it was written: a whole object, or a string with its quotes.
    pub fn json(&self, path: &str) -> Part<'a> {
        let source = path::get(Format::Json, self.body, path).map(|value| match value.kind() {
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
            None => Part::read(
                PartSource::Other,
                "",
                Err(Problem::invalid("time", "needs a window or a time stamp in the rule")),
            ),
        }
    }

    /// The one value at `place`, such as an item of a header.
    pub fn at(&self, place: &Place) -> Part<'a> {
        let whole = self.whole(place);
        if place.is_whole() || whole.fault.is_some() {
            return whole;
        }
        let mut values = place.values(&whole.value);
        let value = match (values.next(), values.next()) {
            (_, Some(_)) => Err(Problem::repeated(&place.label())),
            (only, None) => Ok(only.unwrap_or_default().to_vec().into()),
        };
        self.named(whole.source, place.label(), value)
    }

    /// All headers, with their names in lower case.
    pub fn headers(&self) -> Pairs<'a> {
        let all = self.headers.iter().map(|(name, value)| {
            Part::new(PartSource::Header, name.as_str(), value.as_bytes().trim_ascii())
        });
        self.pairs(Ok(all.collect()), self.own(PartSource::Header))
    }

    /// All query parameters.
    pub fn params(&self) -> Pairs<'a> {
        self.pairs(
            members(PartSource::Param, Format::Form, self.own_query()),
            self.own(self.signature_source(PartSource::Param)),
        )
    }

    /// All top-level [fields](Self::field).
    pub fn fields(&self) -> Pairs<'a> {
        match self.body {
            [] => self.params(),
            body => self.pairs(
                members(PartSource::Field, path::format_of(body), body),
                self.own(PartSource::Field),
            ),
        }
    }

    /// All fields of the JSON object at `path`.
    pub fn fields_in(&self, path: &str) -> Pairs<'a> {
        let inner =
            path::get(Format::Json, self.body, path).and_then(|object| match object.kind() {
                Kind::Object => members(PartSource::Field, Format::Json, object.raw()),
                _ => Err(Problem::missing(path)),
            });
        let own =
            self.own(PartSource::Field).and_then(|own| own.strip_prefix(path)?.strip_prefix('.'));
        let mut pairs = self.pairs(inner, own);
        pairs.items.iter_mut().for_each(|(name, part)| part.name = format!("{path}.{name}").into());
        pairs
    }

    #[inline]
    pub(crate) fn new(
        kind: Direction,
        method: &'a Method,
        target: Target<'a>,
        headers: &'a HeaderMap,
        body: &'a [u8],
    ) -> Self {
        let (Target { origin, path, query }, was_read) = (target, Cell::new(false));
        let (registered, signature, time) = (None, None, None);
        Self {
            kind,
            method,
            origin,
            path,
            query: query.as_bytes(),
            headers,
            body,
            registered,
            signature,
            time,
            was_read,
        }
    }

    /// The whole header, field or parameter that `place` is in.
    pub(super) fn whole(&self, place: &Place) -> Part<'a> {
        match place.source {
            PartSource::Header => self.header(&place.name),
            PartSource::Param => self.param(&place.name),
            _ => self.field(&place.name),
        }
    }

    /// A response must not find its request's signature.
    fn own_query(&self) -> &'a [u8] {
        if self.status().is_some() { &[] } else { self.query }
    }

    /// The signature's name, if it travels in that kind of place.
    #[inline]
    fn own(&self, source: PartSource) -> Option<&'a str> {
        self.signature.filter(|place| place.source == source).map(|place| &*place.name)
    }

    /// With no body, a field is a parameter.
    fn signature_source(&self, usual: PartSource) -> PartSource {
        if self.body.is_empty() && self.own(PartSource::Field).is_some() {
            PartSource::Field
        } else {
            usual
        }
    }

    #[inline]
    fn part(&self, source: PartSource, value: impl Into<Cow<'a, [u8]>>) -> Part<'a> {
        self.was_read.set(true);
        Part::new(source, "", value)
    }

    fn named(
        &self,
        source: PartSource,
        name: String,
        value: Result<Cow<'a, [u8]>, Problem>,
    ) -> Part<'a> {
        self.was_read.set(true);
        Part::read(source, name, value)
    }

    fn pairs(&self, parts: Result<Vec<Part<'a>>, Problem>, own: Option<&str>) -> Pairs<'a> {
        self.was_read.set(true);
        let is_own = |name: &str| own.is_some_and(|own| own.eq_ignore_ascii_case(name));
        let twice = parts
            .iter()
            .flatten()
            .filter(|part| is_own(&part.name))
            .nth(1)
            .map(|part| Problem::repeated(&part.name));
        Pairs::of(twice.map_or(parts, Err)).filter(|name| !is_own(name))
    }
}

fn members(source: PartSource, format: Format, bytes: &[u8]) -> Result<Vec<Part<'_>>, Problem> {
    let fields = Fields::received(format, bytes)?;
    Ok(fields
        .iter()
        .map(|(name, value)| Part::read(source, name.to_owned(), text_of(name, value)))
        .collect())
}

impl fmt::Debug for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Message({:?}, {} bytes)", self.kind, self.body.len())
    }
}
