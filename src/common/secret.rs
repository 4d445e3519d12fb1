use std::{fmt, path::Path, sync::Arc};

use serde::de::{self, Deserialize, Deserializer, Visitor};
use zeroize::Zeroizing;

use crate::{Error, common::saved_text};

/// A signing secret. It cannot be printed, and is wiped when its last clone is dropped.
///
/// It deserializes from a string, with the checks of [`Secret::new`]. It does not serialize.
#[doc(alias = "api key", alias = "signing key")]
#[derive(Clone)]
pub struct Secret {
    text: Arc<Zeroizing<String>>,
    second: Option<Arc<Zeroizing<String>>>,
}

impl Secret {
    /// Takes the secret exactly as the provider issued it.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSecret`] if it is empty, has white space at an end or quotes around it, or
    /// holds a character that cannot be seen. Those come from copying and would make every
    /// signature wrong.
    pub fn new(secret: impl Into<String>) -> Result<Self, Error> {
        let secret = Self::verbatim(secret)?;
        match saved_text::copying_mistake(secret.expose()) {
            _ if secret.expose().trim() != secret.expose() => {
                Err(invalid("it has white space at its start or end"))
            }
            Some(copying_mistake) => Err(invalid(format!(
                "it {copying_mistake}; if it was issued so, use `Secret::verbatim`"
            ))),
            None => Ok(secret),
        }
    }

    /// Takes the secret byte for byte, without the checks of [`Secret::new`].
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSecret`] if it is empty.
    pub fn verbatim(secret: impl Into<String>) -> Result<Self, Error> {
        let secret = Zeroizing::new(secret.into());
        if secret.is_empty() {
            return Err(invalid("it is empty"));
        }
        Ok(Self { text: Arc::new(secret), second: None })
    }

    /// Reads an environment variable. White space and invisible characters at its ends are removed.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSecret`] if the variable is unset or [`Secret::new`] refuses its value.
    pub fn from_env(name: &str) -> Result<Self, Error> {
        let value = std::env::var_os(name)
            .ok_or_else(|| invalid(format!("the variable {name} is not set")))?;
        Self::from_saved(&Zeroizing::new(value.into_encoded_bytes()))
    }

    /// Reads a UTF-8 or UTF-16 file. White space and invisible characters at its ends are removed.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSecret`] if the file is unreadable or [`Secret::new`] refuses its text.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let bytes = std::fs::read(path)
            .map_err(|error| invalid(format!("cannot read {}: {error}", path.display())))?;
        Self::from_saved(&Zeroizing::new(bytes))
    }

    /// The secret's text: to store it, or to key a scheme of your own.
    pub fn expose(&self) -> &str {
        &self.text
    }

    /// Pairs this secret with a second one, for a provider that issues two. A rule signs with it
    /// through [`Text::second_secret`](crate::rule::Text::second_secret). It is protected like the
    /// first, and the pair is rotated as one.
    #[must_use]
    pub fn with_second(self, second: Secret) -> Self {
        Self { second: Some(second.text), ..self }
    }

    pub(crate) fn expose_second(&self) -> Option<&str> {
        self.second.as_ref().map(|text| text.as_str())
    }

    fn from_saved(bytes: &[u8]) -> Result<Self, Error> {
        let text = saved_text::decode(bytes)
            .map(Zeroizing::new)
            .ok_or_else(|| invalid("it is neither UTF-8 nor UTF-16 text"))?;
        Self::new(saved_text::trimmed(&text))
    }
}

fn invalid(reason: impl Into<String>) -> Error {
    Error::InvalidSecret { reason: reason.into() }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Asked for a string, a text format would quote a number in its error. A binary format
        // may not support `deserialize_any`.
        if deserializer.is_human_readable() {
            deserializer.deserialize_any(SecretText)
        } else {
            deserializer.deserialize_string(SecretText)
        }
    }
}

struct SecretText;

macro_rules! refuse_unquoted {
    ($($visit:ident($number:ty))*) => {$(
        fn $visit<E: de::Error>(self, _: $number) -> Result<Secret, E> {
            Err(E::custom(invalid("it was read as a number; write it as a string")))
        }
    )*};
}

impl Visitor<'_> for SecretText {
    type Value = Secret;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a secret, as a string")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Secret, E> {
        Secret::new(text).map_err(E::custom)
    }

    fn visit_string<E: de::Error>(self, text: String) -> Result<Secret, E> {
        Secret::new(text).map_err(E::custom)
    }

    refuse_unquoted!(visit_i64(i64) visit_u64(u64) visit_i128(i128) visit_u128(u128) visit_f64(f64));
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}
