use std::fmt;

use super::decode::{Decode, Model, Object};
use crate::{
    Problem,
    fields::{Json, Value},
};

/// Fields that no model names, kept as they came. `Debug` shows their names only.
///
/// It serializes as a list of pairs: each name, and its JSON as a string.
#[derive(Clone, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub struct Extra(Vec<(String, String)>);

impl Extra {
    pub(crate) fn of<'a>(fields: impl IntoIterator<Item = (&'a str, Value<'a>)>) -> Self {
        Self(fields.into_iter().map(|(name, value)| (name.to_owned(), value.to_json())).collect())
    }

    /// The fields' names, in the message's order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    /// The first field called `name`, as JSON for you to deserialize.
    pub fn json(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(other, _)| other == name).map(|(_, json)| json.as_str())
    }

    /// The same field as text: a string decoded, a number or boolean as written. `None` if it is
    /// absent, `null`, empty or nested.
    pub fn text(&self, name: &str) -> Option<String> {
        Json::new(self.json(name)?.as_bytes()).value().ok()?.scalar()
    }
}

impl Model for Extra {
    fn of(object: Object<'_>) -> Result<Self, Problem> {
        Ok(Self::of(object.0.iter()))
    }
}

impl Decode for Extra {
    fn decode(value: Value<'_>, name: &str) -> Result<Self, Problem> {
        <Self as Model>::of(Object::of(value, name)?)
    }
}

impl fmt::Debug for Extra {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.names()).finish()
    }
}
