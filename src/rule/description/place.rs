//! Where in a message a value travels.

use http::HeaderName;

use crate::{Problem, rule::view::PartSource};

/// Where a signature, a time or a nonce travels.
///
/// ```
/// # use paysign::rule::Place;
/// // `Acme-Signature: t=1700000000,v1=5257a8…,v1=9c1f02…`
/// let list = Place::header("Acme-Signature").among(',');
/// let (time, signature) = (list.clone().after("t="), list.after("v1="));
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Place {
    pub(in crate::rule) source: PartSource,
    pub(in crate::rule) name: String,
    /// `None` also if the name cannot be a header's.
    pub(in crate::rule) header: Option<HeaderName>,
    pub(in crate::rule) prefix: String,
    pub(in crate::rule) suffix: String,
    pub(in crate::rule) separator: Option<char>,
    /// The name that its value is signed under. An item's differs from its whole header's.
    pub(in crate::rule) label: String,
    /// The prefixes of the other items that the signer writes into the same list.
    pub(in crate::rule) neighbours: Vec<String>,
}

impl Place {
    /// A header.
    pub fn header(name: &str) -> Self {
        Self {
            header: name.parse().ok(),
            ..Self::new(PartSource::Header, &name.to_ascii_lowercase())
        }
    }

    /// The same for a name that is free to clone.
    pub(crate) fn known_header(name: &HeaderName) -> Self {
        Self { header: Some(name.clone()), ..Self::new(PartSource::Header, name.as_str()) }
    }

    /// A [field](crate::rule::Message::field) of the body, or of the query if there is no body.
    pub fn field(path: &str) -> Self {
        Self::new(PartSource::Field, path)
    }

    /// A parameter of the query.
    pub fn param(name: &str) -> Self {
        Self::new(PartSource::Param, name)
    }

    /// The value follows this text, such as `sha256=`.
    pub fn after(self, prefix: &str) -> Self {
        Self { prefix: prefix.to_owned(), ..self }.labelled()
    }

    /// The value is followed by this text, such as a closing quote.
    pub fn before(self, suffix: &str) -> Self {
        Self { suffix: suffix.to_owned(), ..self }.labelled()
    }

    /// It is an item of a list with this separator. Items with another [prefix](Self::after) are
    /// skipped, and of several signatures any may match.
    pub fn among(self, separator: char) -> Self {
        Self { separator: Some(separator), ..self }.labelled()
    }

    pub(in crate::rule) fn new(source: PartSource, name: &str) -> Self {
        Self {
            source,
            name: name.to_owned(),
            header: None,
            prefix: String::new(),
            suffix: String::new(),
            separator: None,
            label: name.to_owned(),
            neighbours: Vec::new(),
        }
    }

    #[inline]
    pub(in crate::rule) fn is_whole(&self) -> bool {
        self.prefix.is_empty() && self.suffix.is_empty() && self.separator.is_none()
    }

    pub(in crate::rule) fn is_list(&self) -> bool {
        self.separator.is_some()
    }

    fn labelled(self) -> Self {
        let Self { name, prefix, .. } = &self;
        let label = if self.is_whole() { name.clone() } else { format!("{name} {prefix}") };
        Self { label, ..self }
    }

    /// The one value in `whole`, or nothing if there is none.
    pub(in crate::rule) fn only_value<'w>(&self, whole: &'w [u8]) -> Result<&'w [u8], Problem> {
        if self.is_whole() {
            return Ok(whole);
        }
        let mut values = self.values(whole);
        match (values.next(), values.next()) {
            (_, Some(_)) => Err(Problem::repeated(&self.label)),
            (only, None) => Ok(only.unwrap_or_default()),
        }
    }

    /// The values in `whole` that are not empty.
    pub(in crate::rule) fn values<'w>(&self, whole: &'w [u8]) -> impl Iterator<Item = &'w [u8]> {
        let items = whole.split(|&byte| Some(char::from(byte)) == self.separator);
        let values = items.filter_map(|item| {
            item.trim_ascii()
                .strip_prefix(self.prefix.as_bytes())?
                .strip_suffix(self.suffix.as_bytes())
        });
        values.filter(|value| !value.is_empty())
    }

    /// Whether `whole`, in which there is no value, is something other than an empty one.
    pub(in crate::rule) fn is_garbled(&self, whole: &[u8]) -> bool {
        !self.is_list() && whole != [&*self.prefix, &self.suffix].concat().trim().as_bytes()
    }
}
