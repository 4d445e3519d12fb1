//! What the `paysign` command asks of a scheme.

use http::HeaderMap;

use crate::{
    Problem, Secret,
    fields::{Fields, Format},
    scheme::single_header,
};

/// Why the input is unusable.
pub(super) type Unusable = Box<dyn std::error::Error>;

/// A captured message, and what the user says of it.
#[derive(Clone)]
pub(super) struct Capture<'a> {
    /// The body, or the query of a GET.
    pub(super) bytes: Vec<u8>,
    pub(super) format: Format,
    pub(super) from_url: bool,
    pub(super) headers: HeaderMap,
    /// The path of the request that it is or answers.
    pub(super) path: Option<String>,
    pub(super) is_response: bool,
    pub(super) message: Option<&'a str>,
    pub(super) fields: Option<Vec<&'a str>>,
}

/// A captured message as one scheme reads it.
pub(super) trait Reading {
    /// The string to sign, with `<secret>` where the secret goes.
    fn text(&self) -> Vec<u8>;
    fn field_report(&self) -> FieldReport;
    /// The signature that came with it.
    fn signature(&self) -> Result<Option<String>, Unusable>;
    fn digest(&self, secret: &Secret) -> String;
    fn matches(&self, secret: &Secret, claimed: &str) -> bool;

    /// Whether a change of spacing or encoding changes the string to sign.
    fn signs_every_byte(&self) -> bool {
        false
    }

    /// A mistake, peculiar to this scheme, under which `claimed` is right.
    fn known_mistake(&self, _secret: &Secret, _claimed: &str) -> Option<String> {
        None
    }

    /// Other fields than the expected ones, under which `claimed` is right. It may take a while.
    fn other_fields(&self, _secret: &Secret, _claimed: &str) -> Option<String> {
        None
    }
}

#[derive(Clone, Default)]
pub(super) struct FieldReport {
    pub(super) used: Vec<String>,
    /// Fields that the scheme knows and leaves out.
    pub(super) skipped: Vec<String>,
    pub(super) unsigned: Vec<String>,
}

impl FieldReport {
    /// For a scheme that signs the sorted fields `signed`.
    pub(super) fn of(
        fields: &Fields<'_>,
        signed: &Fields<'_>,
        is_skipped: impl Fn(&str) -> bool,
    ) -> Self {
        let used: Vec<_> = signed.iter().map(|(name, _)| name.to_owned()).collect();
        let names = fields.iter().map(|(name, _)| name.to_owned());
        let others = names.filter(|name| used.binary_search(name).is_err());
        let (skipped, unsigned) = others.partition(|name| is_skipped(name));
        Self { used, skipped, unsigned }
    }
}

impl Capture<'_> {
    pub(super) fn header(&self, name: &http::HeaderName) -> Result<Option<String>, Problem> {
        let value = single_header(&self.headers, name)?;
        Ok(value.map(|value| String::from_utf8_lossy(value).into_owned()))
    }

    pub(super) fn all_fields(&self) -> Result<Fields<'_>, Problem> {
        Fields::received(self.format, &self.bytes)
    }
}
