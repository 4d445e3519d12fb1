//! The parts of an account in a config file.

use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, SeqAccess, Visitor};

use crate::Secret;

/// An id that may be written as a string or, since many ids are all digits, as an integer.
#[cfg(feature = "client-own-tls")]
pub(crate) struct Id(pub(crate) String);

#[cfg(feature = "client-own-tls")]
impl<'de> Deserialize<'de> for Id {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            deserializer.deserialize_any(IdVisitor)
        } else {
            String::deserialize(deserializer).map(Self)
        }
    }
}

#[cfg(feature = "client-own-tls")]
struct IdVisitor;

#[cfg(feature = "client-own-tls")]
impl Visitor<'_> for IdVisitor {
    type Value = Id;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an id, as a string or an integer")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Id, E> {
        Ok(Id(text.to_owned()))
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<Id, E> {
        Ok(Id(number.to_string()))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Id, E> {
        Ok(Id(number.to_string()))
    }
}

/// The secrets that still verify webhooks during a rotation: a list, or a single one. `Vec` would
/// quote a single one in its error.
#[derive(Default)]
pub(crate) struct EarlierSecrets(pub(crate) Vec<Secret>);

impl<'de> Deserialize<'de> for EarlierSecrets {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            deserializer.deserialize_any(SecretsVisitor)
        } else {
            deserializer.deserialize_seq(SecretsVisitor)
        }
    }
}

struct SecretsVisitor;

impl<'de> Visitor<'de> for SecretsVisitor {
    type Value = EarlierSecrets;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of secrets, as strings")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<EarlierSecrets, E> {
        Ok(EarlierSecrets(vec![Secret::new(text).map_err(E::custom)?]))
    }

    fn visit_u64<E: Error>(self, _: u64) -> Result<EarlierSecrets, E> {
        Err(E::custom("an earlier secret was read as a number; write it as a string"))
    }

    fn visit_i64<E: Error>(self, _: i64) -> Result<EarlierSecrets, E> {
        self.visit_u64(0)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<EarlierSecrets, A::Error> {
        let mut secrets = Vec::new();
        while let Some(secret) = list.next_element()? {
            secrets.push(secret);
        }
        Ok(EarlierSecrets(secrets))
    }
}
