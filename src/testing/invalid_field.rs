//! Reads the fields that a call needs, and names each one that is missing or cannot be read.

use std::fmt;

use super::Received;
use crate::{
    Problem,
    fields::{Number, lookup},
};

pub(crate) enum InvalidField {
    /// The names, separated by commas.
    Missing(String),
    Unreadable {
        name: String,
        expected: &'static str,
    },
}

impl InvalidField {
    pub(crate) fn unreadable(name: &str, expected: &'static str) -> Self {
        Self::Unreadable { name: name.to_owned(), expected }
    }
}

impl fmt::Display for InvalidField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing(names) => write!(f, "a required field is missing: {names}"),
            Self::Unreadable { name, expected } => write!(f, "the field {name} must be {expected}"),
        }
    }
}

impl Received {
    pub(crate) fn require(&self, names: &[&str]) -> Result<(), InvalidField> {
        let missing: Vec<_> =
            names.iter().copied().filter(|name| self.field(name).is_none()).collect();
        if let Some(name) = missing.iter().find(|name| self.has_no_single_value(name)) {
            return Err(InvalidField::unreadable(name, "a single value"));
        }
        if missing.is_empty() { Ok(()) } else { Err(InvalidField::Missing(missing.join(", "))) }
    }

    pub(crate) fn required(&self, name: &str) -> Result<String, InvalidField> {
        self.require(&[name]).map(|()| self.text(name))
    }

    pub(crate) fn required_number(&self, name: &str) -> Result<u64, InvalidField> {
        Number::whole(&self.required(name)?)
            .ok_or_else(|| InvalidField::unreadable(name, "a whole number that is not negative"))
    }

    /// Whether the field is repeated, an object or an array.
    fn has_no_single_value(&self, name: &str) -> bool {
        let (format, bytes) = self.parameters();
        match lookup(format, bytes, name) {
            Ok(value) => value.is_nested(),
            Err(problem) => matches!(problem, Problem::Repeated { .. }),
        }
    }
}
