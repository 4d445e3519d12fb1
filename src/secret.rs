use std::{fmt, path::Path, sync::Arc};

use zeroize::Zeroizing;

use crate::{Error, saved_text};

/// A signing secret. It cannot be printed, and is wiped when its last clone is dropped.
#[derive(Clone)]
pub struct Secret(Arc<Zeroizing<String>>);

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
        match saved_text::blemish(secret.expose()) {
            _ if secret.expose().trim() != secret.expose() => {
                Err(invalid("it has white space at its start or end"))
            }
            Some(blemish) => {
                Err(invalid(format!("it {blemish}; if it was issued so, use `Secret::verbatim`")))
            }
            None => Ok(secret),
        }
    }

    /// Takes the secret byte for byte, however odd it looks.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSecret`] if it is empty.
    pub fn verbatim(secret: impl Into<String>) -> Result<Self, Error> {
        let secret = Zeroizing::new(secret.into());
        if secret.is_empty() { Err(invalid("it is empty")) } else { Ok(Self(Arc::new(secret))) }
    }

    /// Reads an environment variable, less what cannot be seen at its ends.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSecret`] if the variable is unset or [`Secret::new`] refuses its value.
    pub fn from_env(name: &str) -> Result<Self, Error> {
        let value = std::env::var_os(name)
            .ok_or_else(|| invalid(format!("the variable {name} is not set")))?;
        Self::from_saved(&Zeroizing::new(value.into_encoded_bytes()))
    }

    /// Reads a UTF-8 or UTF-16 file, less what cannot be seen at its ends.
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
        &self.0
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

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}
