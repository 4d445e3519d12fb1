//! Reads values and objects, with the type variations that providers send.

use crate::{
    Problem,
    fields::{Fields, Format, Json, Kind, Number, Value},
};

/// Reads a value. An absent one arrives as `null`.
pub(crate) trait Decode: Sized {
    fn decode(value: Value<'_>, name: &str) -> Result<Self, Problem>;
}

pub(crate) fn unfit(value: Value<'_>, name: &str, rule: &'static str) -> Problem {
    if value.is_blank() { Problem::missing(name) } else { Problem::invalid(name, rule) }
}

impl Decode for String {
    fn decode(value: Value<'_>, name: &str) -> Result<Self, Problem> {
        value.scalar().ok_or_else(|| unfit(value, name, "must be text"))
    }
}

impl Decode for u64 {
    fn decode(value: Value<'_>, name: &str) -> Result<Self, Problem> {
        Number::whole(&value.text())
            .ok_or_else(|| unfit(value, name, "must be a whole number, not negative"))
    }
}

impl Decode for i64 {
    fn decode(value: Value<'_>, name: &str) -> Result<Self, Problem> {
        Number::whole(&value.text()).ok_or_else(|| unfit(value, name, "must be a whole number"))
    }
}

impl Decode for bool {
    fn decode(value: Value<'_>, name: &str) -> Result<Self, Problem> {
        parse_bool(&value.text()).ok_or_else(|| unfit(value, name, "must be true or false"))
    }
}

pub(super) fn parse_bool(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

impl<T: Decode> Decode for Option<T> {
    fn decode(value: Value<'_>, name: &str) -> Result<Self, Problem> {
        let absent = value.is_blank() || value.is_empty_array();
        (!absent).then(|| T::decode(value, name)).transpose()
    }
}

/// PHP writes a list as an object as soon as it has keys, so both are lists here.
impl<T: Decode> Decode for Vec<T> {
    fn decode(value: Value<'_>, name: &str) -> Result<Self, Problem> {
        let mut items = Vec::new();
        let mut add =
            |json: &mut Json<'_>| T::decode(json.value()?, name).map(|item| items.push(item));
        let mut json = Json::new(value.raw());
        match value.kind() {
            Kind::Array => json.array(add)?,
            Kind::Object => json.object(|json, _| add(json))?,
            Kind::Null => {}
            _ => return Err(Problem::invalid(name, "must be a list")),
        }
        Ok(items)
    }
}

/// A type that is made from an object's fields.
pub(crate) trait Model: Sized {
    fn of(object: Object<'_>) -> Result<Self, Problem>;
}

/// An object whose fields are taken one by one. What is left becomes the model's `Extra`.
pub(crate) struct Object<'a>(pub(crate) Fields<'a>);

impl<'a> Object<'a> {
    pub(crate) fn of_body(body: &'a [u8]) -> Result<Self, Problem> {
        Fields::received(Format::Json, body).map(Self)
    }

    pub(crate) fn of(value: Value<'a>, name: &str) -> Result<Self, Problem> {
        match value.kind() {
            Kind::Object => Self::of_body(value.raw()),
            _ => Err(unfit(value, name, "must be an object")),
        }
    }

    pub(crate) fn take<T: Decode>(&mut self, name: &str) -> Result<T, Problem> {
        T::decode(self.0.remove(name)?.unwrap_or(Value::NULL), name)
    }
}

/// Decodes a whole JSON body.
#[cfg(feature = "client-own-tls")]
pub(crate) fn decode_body<T: Model>(body: &[u8]) -> Result<T, Problem> {
    T::of(Object::of_body(body)?)
}
