use super::reading::{Capture, FieldReport, Reading, Unusable};
use crate::{
    Problem, Secret,
    payment_assist::scheme::{SIGNATURE, SignedParameters, is_signed},
    scheme::{Fields, HmacKey},
};

const OF_A_REDIRECT: [&str; 2] = ["token", "status"];

struct Message<'a> {
    fields: Fields<'a>,
    /// The signed parameters, where not all are.
    only: Option<Vec<&'a str>>,
}

pub(crate) fn read<'a>(capture: &'a Capture<'a>) -> Result<Box<dyn Reading + 'a>, Unusable> {
    let fields = capture.all_fields()?;
    // Only a webhook may nest, and the merchant's own part of a redirect is not signed.
    fields.refuse_nested(|name| name != "event_data")?;
    let is_redirect = capture.from_url && fields.get("status")?.is_some();
    let only = capture.fields.clone().or_else(|| is_redirect.then(|| OF_A_REDIRECT.into()));
    let message = Message { fields, only };
    message.over(message.only.as_deref())?;
    Ok(Box::new(message))
}

impl<'a> Message<'a> {
    fn over(&self, only: Option<&[&str]>) -> Result<SignedParameters<'_, 'a>, Problem> {
        SignedParameters::of(&self.fields, |name| {
            only.is_none_or(|only| only.iter().any(|one| one.eq_ignore_ascii_case(name)))
        })
    }

    fn signed(&self) -> SignedParameters<'_, 'a> {
        self.over(self.only.as_deref()).unwrap_or(SignedParameters(Vec::new()))
    }
}

impl Reading for Message<'_> {
    fn text(&self) -> Vec<u8> {
        let mut text = Vec::new();
        self.signed().write(&mut text);
        text
    }

    fn coverage(&self) -> FieldReport {
        let mut coverage = FieldReport::of(&self.fields, &self.signed().0, |name| !is_signed(name));
        let nested = self.fields.iter().filter(|(_, value)| value.is_nested());
        coverage.unsigned.extend(nested.map(|(name, _)| format!("all that is inside {name}")));
        coverage
    }

    fn signature(&self) -> Result<Option<String>, Unusable> {
        let found = self.fields.find(|name| name.eq_ignore_ascii_case(SIGNATURE))?;
        Ok(found.and_then(|field| field.value.scalar()))
    }

    fn digest(&self, secret: &Secret) -> String {
        self.signed().digest(&HmacKey::new(secret)).to_hex()
    }

    fn matches(&self, secret: &Secret, claimed: &str) -> bool {
        self.signed().digest(&HmacKey::new(secret)).matches(claimed)
    }

    fn slip(&self, secret: &Secret, claimed: &str) -> Option<String> {
        let mut wrong_order = self.signed();
        wrong_order.0.sort_by_cached_key(|field| field.name.to_ascii_uppercase());
        let differences = [
            (
                "the names were upper-cased before sorting; sort first, then upper-case",
                Ok(wrong_order),
            ),
            (
                "only token and status were signed, as in a redirect",
                self.over(Some(&OF_A_REDIRECT)),
            ),
            ("all parameters were signed; name them with --fields", self.over(None)),
        ];
        let fits = |signed: &SignedParameters<'_, '_>| {
            signed.digest(&HmacKey::new(secret)).matches(claimed)
        };
        differences
            .into_iter()
            .find(|(_, signed)| signed.as_ref().is_ok_and(fits))
            .map(|(slip, _)| slip.to_owned())
    }
}
