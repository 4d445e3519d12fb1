//! Turns received fields into models.
//!
//! This goes through our own reader and not serde: keeping unknown fields would take `flatten`,
//! which misreads numbers once any dependency turns on serde_json's `arbitrary_precision`, and
//! serde's errors quote the values.

mod extra;
mod macros;

use serde::de::DeserializeOwned;

pub use self::extra::Extra;
pub(crate) use self::macros::{deserialize_from, model, open_enum, stored_as_text};
use crate::{
    Problem,
    fields::{Fields, Format, Json, Kind, Number, Value, mend},
    saved_text,
};

/// Reads a value, with the type variations that providers send. An absent one arrives as `null`.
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
        match value.text().to_ascii_lowercase().as_str() {
            "true" | "1" => Ok(true),
            "false" | "0" => Ok(false),
            _ => Err(unfit(value, name, "must be true or false")),
        }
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
            Kind::Object => json.object(|json, _, _| add(json))?,
            Kind::Null => {}
            _ => return Err(Problem::invalid(name, "must be a list")),
        }
        Ok(items)
    }
}

/// An object whose fields are taken one by one. What is left becomes the model's [`Extra`].
pub(crate) struct Object<'a>(pub(crate) Fields<'a>);

impl<'a> Object<'a> {
    pub(crate) fn of(value: Value<'a>, name: &str) -> Result<Self, Problem> {
        match value.kind() {
            Kind::Object => {
                Fields::received(Format::Json, value.raw().as_bytes(), |_| true).map(Self)
            }
            _ => Err(unfit(value, name, "must be an object")),
        }
    }

    pub(crate) fn take<T: Decode>(&mut self, name: &str) -> Result<T, Problem> {
        let value = self.0.get(name)?.unwrap_or(Value::NULL);
        self.0.items.retain(|field| field.name != name);
        T::decode(value, name)
    }

    pub(crate) fn rest(self) -> Extra {
        Extra::of(self.0.iter())
    }
}

/// Decodes a whole JSON body.
pub(crate) fn decode_body<T: Decode>(body: &[u8]) -> Result<T, Problem> {
    T::decode(Json::document(body, Json::value)?, "body")
}

/// Deserializes a caller's own type. The error says where and what, and quotes no value.
pub(crate) fn deserialize<T: DeserializeOwned>(json: &[u8]) -> Result<T, String> {
    let json = saved_text::without_bom(json);
    serde_json::from_slice(json).or_else(|error| match mend::with_integers(json) {
        Some(json) => serde_json::from_slice(&json).map_err(|error| without_values(&error)),
        None => Err(without_values(&error)),
    })
}

pub(crate) fn without_values(error: &serde_json::Error) -> String {
    let text = error.to_string();
    match text.rsplit_once(", expected ") {
        Some((_, expected)) => format!("expected {expected}"),
        None if !error.is_data() || text.starts_with("missing field") => text,
        None => format!("an unfit value at line {} column {}", error.line(), error.column()),
    }
}
