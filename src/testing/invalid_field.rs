//! Reads the fields that a call needs, and names each one that is missing or cannot be read.

use std::fmt;

use super::Received;
use crate::{
    Problem,
    fields::{Format, Kind, Number, lookup},
};

const WHOLE_NUMBER: &str = "a whole number that is not negative";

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
        if missing.is_empty() { Ok(()) } else { Err(self.why_absent(&missing)) }
    }

    pub(crate) fn required(&self, name: &str) -> Result<String, InvalidField> {
        self.field(name).ok_or_else(|| self.why_absent(&[name]))
    }

    fn why_absent(&self, names: &[&str]) -> InvalidField {
        match names.iter().find(|name| self.has_no_single_value(name)) {
            Some(name) => InvalidField::unreadable(name, "a single value"),
            None => InvalidField::Missing(names.join(", ")),
        }
    }

    pub(crate) fn required_number(&self, name: &str) -> Result<u64, InvalidField> {
        Number::whole(&self.required(name)?)
            .ok_or_else(|| InvalidField::unreadable(name, WHOLE_NUMBER))
    }

    /// The providers' SDKs write a flag as `true`, `True` or `1`.
    pub(crate) fn flag(&self, name: &str) -> Option<bool> {
        match &*self.field(name)?.to_ascii_lowercase() {
            "true" | "1" => Some(true),
            "false" | "0" => Some(false),
            _ => None,
        }
    }

    /// Checks optional fields. One that cannot be read would otherwise get its default.
    pub(crate) fn check_readable(
        &self,
        numbers: &[&str],
        flags: &[&str],
    ) -> Result<(), InvalidField> {
        if let Some(name) =
            numbers.iter().find(|name| self.is_set(name) && self.number(name).is_none())
        {
            return Err(InvalidField::unreadable(name, WHOLE_NUMBER));
        }
        match flags.iter().find(|name| self.is_set(name) && self.flag(name).is_none()) {
            Some(name) => Err(InvalidField::unreadable(name, "true or false")),
            None => Ok(()),
        }
    }

    /// A form has no `null`, and writes an empty value in its place.
    fn is_set(&self, name: &str) -> bool {
        let (format, bytes) = self.parameters();
        match (lookup(format, bytes, name), format) {
            (Ok(value), Format::Form) => !value.is_blank(),
            (Ok(value), Format::Json) => value.kind() != Kind::Null,
            (Err(_), _) => self.has_no_single_value(name),
        }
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
