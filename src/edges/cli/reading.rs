//! What the `paysign` command asks of a scheme.

use http::HeaderMap;

use crate::{
    Secret,
    fields::{Field, Fields, Format},
};

/// Why the input is unusable.
pub(crate) type Unusable = Box<dyn std::error::Error>;

/// A captured message, and what the user says of it.
#[derive(Clone)]
pub(crate) struct Capture<'a> {
    /// The body, or the query of a GET.
    pub(crate) bytes: Vec<u8>,
    pub(crate) format: Format,
    pub(crate) from_url: bool,
    pub(crate) headers: HeaderMap,
    /// The path of the request that it is or answers.
    pub(crate) path: Option<String>,
    pub(crate) is_response: bool,
    pub(crate) message: Option<&'a str>,
    pub(crate) fields: Option<Vec<&'a str>>,
}

/// A captured message as one scheme reads it.
pub(crate) trait Reading {
    /// The signed text, with `<secret>` where the secret goes.
    fn text(&self) -> Vec<u8>;
    fn coverage(&self) -> FieldReport;
    /// The signature that came with it.
    fn signature(&self) -> Result<Option<String>, Unusable>;
    fn digest(&self, secret: &Secret) -> String;
    fn matches(&self, secret: &Secret, claimed: &str) -> bool;

    /// Whether a change of spacing or encoding changes the signed text.
    fn signs_every_byte(&self) -> bool {
        false
    }

    /// A mistake, peculiar to this scheme, under which `claimed` is right.
    fn slip(&self, _secret: &Secret, _claimed: &str) -> Option<String> {
        None
    }

    /// Other fields than the expected ones, under which `claimed` is right. It may take a while.
    fn other_fields(&self, _secret: &Secret, _claimed: &str) -> Option<String> {
        None
    }
}

#[derive(Default)]
pub(crate) struct FieldReport {
    pub(crate) used: Vec<String>,
    /// Fields that the scheme knows and leaves out.
    pub(crate) skipped: Vec<String>,
    pub(crate) unsigned: Vec<String>,
}

impl FieldReport {
    /// For a scheme that signs the sorted fields `signed`.
    pub(crate) fn of(
        fields: &Fields<'_>,
        signed: &[&Field<'_>],
        is_skipped: impl Fn(&str) -> bool,
    ) -> Self {
        let is_signed =
            |name: &&str| signed.binary_search_by(|field| (*field.name).cmp(name)).is_ok();
        let others = fields.iter().map(|(name, _)| name).filter(|name| !is_signed(name));
        let (skipped, unsigned) = others.map(str::to_owned).partition(|name| is_skipped(name));
        Self {
            used: signed.iter().map(|field| field.name.to_string()).collect(),
            skipped,
            unsigned,
        }
    }
}

impl Capture<'_> {
    pub(crate) fn header(&self, name: &http::HeaderName) -> Result<Option<String>, Unusable> {
        Ok(crate::scheme::single_header(&self.headers, name)?
            .map(|value| String::from_utf8_lossy(value).into_owned()))
    }

    pub(crate) fn all_fields(&self) -> Result<Fields<'_>, Unusable> {
        Ok(Fields::received(self.format, &self.bytes, |_| true)?)
    }
}
