//! The fields of a typed request.

mod setters;
mod typed_in;

use std::{borrow::Cow, fmt};

use serde::{Serialize, Serializer, ser::Error as _};
use serde_json::value::RawValue;

pub(crate) use self::{
    setters::setters,
    typed_in::{has_shape, parameter_names, phone_digits},
};
use crate::{
    Problem,
    common::saved_text,
    fields::{Fields, Json, Kind},
};

const UNSERIALIZABLE: &str = "cannot be serialized as JSON";

/// The room that a body gets, so that it seldom grows and is copied. A request that this crate
/// models is short, and a small buffer is the cheaper one to allocate. A caller's may list a
/// basket.
const MODELLED_BODY_SIZE: usize = 1024;
const CALLERS_BODY_SIZE: usize = 4096;

/// For text with no documented limit.
pub(crate) const ANY_LENGTH: usize = usize::MAX;

/// Fields in the order they were set. Setting never fails: a broken rule takes the value's place
/// and is reported before anything is sent.
#[derive(Clone, Default)]
pub(crate) struct Params(Vec<(Cow<'static, str>, Param)>);

#[derive(Clone)]
enum Param {
    Text(String),
    Json(Box<RawValue>),
    Object(Params),
    Broken(Problem),
}

impl Params {
    pub(crate) fn new() -> Self {
        Self::default()
    }

    /// Optional text. Blank text is left out, since providers disagree on how it is signed.
    pub(crate) fn text(mut self, name: &'static str, text: &str, limit: usize) -> Self {
        if text.trim().is_empty() {
            self.0.retain(|(other, _)| other != name);
            self
        } else if text.chars().count() > limit {
            self.broken(name, Problem::TooLong { field: name.to_owned(), limit })
        } else {
            self.set(name, Param::Text(text.to_owned()))
        }
    }

    pub(crate) fn required(self, name: &'static str, text: &str, limit: usize) -> Self {
        self.text(name, text, limit).require(name)
    }

    /// A required id or key from the settings, without the line end that a file leaves on it.
    pub(crate) fn id(self, name: &'static str, text: &str, limit: usize) -> Self {
        let text = saved_text::trimmed(text);
        let copying_mistake = saved_text::copying_mistake(text);
        self.required(name, text, limit).rule(
            name,
            copying_mistake.is_none(),
            copying_mistake.unwrap_or_default(),
        )
    }

    /// A phone number as it was typed, or its digits if that is too long.
    pub(crate) fn phone(self, name: &'static str, typed: &str, limit: usize) -> Self {
        if typed.chars().count() > limit {
            self.text(name, &phone_digits(typed), limit)
        } else {
            self.text(name, typed, limit)
        }
    }

    /// An optional date like `shape`, such as `YYYY-MM-DD`. `rule` names the shape.
    pub(crate) fn date(
        self,
        name: &'static str,
        text: &str,
        shape: &str,
        rule: &'static str,
    ) -> Self {
        let params = self.text(name, text, ANY_LENGTH);
        if !has_shape(text, shape) {
            return params.rule(name, text.is_empty(), rule);
        }
        let no_date = "is not a date; check the order of its month and day";
        params.rule(name, typed_in::is_date(text, shape), no_date)
    }

    pub(crate) fn int(self, name: &'static str, number: impl Into<i128>) -> Self {
        match i64::try_from(number.into()) {
            Ok(number) => self.json(name, &number),
            Err(_) => self.broken(name, Problem::invalid(name, "is too large")),
        }
    }

    pub(crate) fn positive(self, name: &'static str, number: u64) -> Self {
        self.int(name, number).rule(name, number > 0, "must be above zero")
    }

    /// A JSON boolean, or `true` and `false` in a form.
    pub(crate) fn bool(self, name: &'static str, flag: bool) -> Self {
        self.json(name, &flag)
    }

    pub(crate) fn json(self, name: &'static str, value: &(impl Serialize + ?Sized)) -> Self {
        self.set(name, raw(name, value).map_or_else(Param::Broken, Param::Json))
    }

    pub(crate) fn json_up_to(
        self,
        name: &'static str,
        value: &impl Serialize,
        limit: usize,
    ) -> Self {
        let params = self.json(name, value);
        if params.get(name).is_some_and(|json| json.chars().count() > limit) {
            params.broken(name, Problem::TooLong { field: name.to_owned(), limit })
        } else {
            params
        }
    }

    pub(crate) fn object(self, name: &'static str, object: Self) -> Self {
        self.set(name, Param::Object(object))
    }

    /// A field that is not modelled. It may not take the place of one that is already set.
    pub(crate) fn extra(self, name: &str, value: &(impl Serialize + ?Sized)) -> Self {
        let param = match raw(name, value) {
            _ if self.has(name) => Param::Broken(Problem::repeated(name)),
            Err(problem) => Param::Broken(problem),
            Ok(json) => match Json::new(json.get().as_bytes()).value() {
                Ok(value) if value.is_blank() => return self,
                Ok(value) if value.kind() == Kind::Text => Param::Text(value.text().into_owned()),
                _ => Param::Json(json),
            },
        };
        self.set(name.to_owned(), param)
    }

    pub(crate) fn merge(mut self, other: &Self) -> Self {
        for (name, param) in &other.0 {
            let param =
                if self.has(name) { Param::Broken(Problem::repeated(name)) } else { param.clone() };
            self = self.set(name.clone(), param);
        }
        self
    }

    pub(crate) fn prefixed(mut self, prefix: &str) -> Self {
        for (name, param) in &mut self.0 {
            *name = format!("{prefix}{name}").into();
            if let Param::Broken(Problem::TooLong { field, .. }) = param {
                *field = name.to_string();
            }
        }
        self
    }

    pub(crate) fn require(self, name: &'static str) -> Self {
        if self.has(name) { self } else { self.broken(name, Problem::missing(name)) }
    }

    pub(crate) fn rule(self, name: &'static str, holds: bool, rule: &'static str) -> Self {
        if holds { self } else { self.broken(name, Problem::invalid(name, rule)) }
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.iter().any(|(other, _)| other == name)
    }

    /// Whether `name` is a modelled object, and not one that came through `extra`.
    pub(crate) fn has_object(&self, name: &str) -> bool {
        self.0.iter().any(|(other, param)| other == name && matches!(param, Param::Object(_)))
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(other, _)| other == name).and_then(|(_, param)| match param {
            Param::Text(text) => Some(text.as_str()),
            Param::Json(json) => Some(json.get()),
            _ => None,
        })
    }

    pub(crate) fn to_json(&self) -> Result<Vec<u8>, Problem> {
        self.check()?;
        append_json(Vec::with_capacity(MODELLED_BODY_SIZE), self)
    }

    /// One JSON object of the client's `own` fields, and then the caller's.
    pub(crate) fn joined(own: &[&Self], callers: &Self) -> Result<Vec<u8>, Problem> {
        let mut names = callers.0.iter().map(|(name, _)| name);
        if let Some(name) = names.find(|name| own.iter().any(|own| own.has(name))) {
            return Err(Problem::invalid(name, "is filled in by the client; leave it out"));
        }
        let mut all = Vec::new();
        for params in own.iter().chain([&callers]) {
            params.check()?;
            all.extend(&params.0);
        }
        append_json(Vec::with_capacity(MODELLED_BODY_SIZE), &JsonObject(all))
    }

    /// The members of a caller's own object, each as it was written.
    pub(crate) fn of_json(json: &[u8]) -> Result<Self, Problem> {
        let mut params = Self::new();
        for (name, value) in Fields::json(json)?.iter() {
            let text = value.text().into_owned();
            let param = if value.kind() == Kind::Text {
                Param::Text(text)
            } else {
                Param::Json(
                    RawValue::from_string(text)
                        .map_err(|_| Problem::invalid(name, UNSERIALIZABLE))?,
                )
            };
            params.0.push((name.to_owned().into(), param));
        }
        Ok(params)
    }

    /// Each name with its text, for a form. `null` is left out.
    pub(crate) fn to_pairs(&self) -> Result<Vec<(&str, &str)>, Problem> {
        let mut pairs = Vec::new();
        for (name, param) in &self.0 {
            let text = match param {
                Param::Text(text) => text,
                Param::Json(json) if json.get() == "null" => continue,
                Param::Json(json) if !json.get().starts_with(['{', '[']) => json.get(),
                Param::Json(_) | Param::Object(_) => return Err(Problem::nested(name)),
                Param::Broken(problem) => return Err(problem.clone()),
            };
            pairs.push((&**name, text));
        }
        Ok(pairs)
    }

    pub(crate) fn check(&self) -> Result<(), Problem> {
        self.0.iter().try_for_each(|(_, param)| match param {
            Param::Broken(problem) => Err(problem.clone()),
            Param::Object(object) => object.check(),
            Param::Text(_) | Param::Json(_) => Ok(()),
        })
    }

    fn broken(self, name: &'static str, problem: Problem) -> Self {
        self.set(name, Param::Broken(problem))
    }

    fn set(mut self, name: impl Into<Cow<'static, str>>, param: Param) -> Self {
        let name = name.into();
        match self.0.iter_mut().find(|(other, _)| *other == name) {
            Some((_, old)) => *old = param,
            None => self.0.push((name, param)),
        }
        self
    }
}

/// The fields of several [`Params`], to be written as one object.
struct JsonObject<'a>(Vec<&'a (Cow<'static, str>, Param)>);

impl Serialize for JsonObject<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, param)| (name, param)))
    }
}

impl Serialize for Params {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, param)| (name, param)))
    }
}

impl Serialize for Param {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Text(text) => text.serialize(serializer),
            Self::Json(json) => json.serialize(serializer),
            Self::Object(object) => object.serialize(serializer),
            Self::Broken(problem) => Err(S::Error::custom(problem)),
        }
    }
}

impl fmt::Debug for Params {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.iter().map(|(name, _)| name)).finish()
    }
}

pub(crate) fn to_json(body: &(impl Serialize + ?Sized)) -> Result<Vec<u8>, Problem> {
    to_json_after(&[], body)
}

/// The bytes of `prefix`, and then the JSON of a caller's `body`.
pub(crate) fn to_json_after(
    prefix: &[u8],
    body: &(impl Serialize + ?Sized),
) -> Result<Vec<u8>, Problem> {
    let mut json = Vec::with_capacity(CALLERS_BODY_SIZE);
    json.extend_from_slice(prefix);
    append_json(json, body)
}

fn append_json(mut json: Vec<u8>, body: &(impl Serialize + ?Sized)) -> Result<Vec<u8>, Problem> {
    serde_json::to_writer(&mut json, body).map_err(|_| Problem::invalid("body", UNSERIALIZABLE))?;
    Ok(json)
}

fn raw(name: &str, value: &(impl Serialize + ?Sized)) -> Result<Box<RawValue>, Problem> {
    serde_json::value::to_raw_value(value).map_err(|_| Problem::invalid(name, UNSERIALIZABLE))
}
