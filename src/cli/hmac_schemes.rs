//! Reads a message under the three schemes that sign with HMAC-SHA256. Each string to sign is
//! written by the code that the library signs with.

use super::reading::{Capture, FieldReport, Reading, Unusable};
use crate::{
    Problem, Secret, bearer,
    oxipay::scheme::{ONLINE_FIELD, POS_FIELD, SignedFields},
    payment_assist::scheme::{self as assist, SignedParameters},
    scheme::{Fields, HmacKey},
};

const SIGNED_IN_A_REDIRECT: [&str; 2] = ["token", "status"];

pub(super) struct HmacMessage {
    text: Vec<u8>,
    /// Another string that the library accepts a signature of.
    also_accepted: Option<Vec<u8>>,
    /// Each known mistake, with the string that is signed if it is made.
    mistakes: Vec<(&'static str, Vec<u8>)>,
    report: FieldReport,
    signature: Result<Option<String>, Problem>,
    signs_every_byte: bool,
}

impl HmacMessage {
    pub(super) fn bearer(capture: &Capture<'_>) -> Self {
        let used = vec![format!("all {} bytes", capture.bytes.len())];
        Self {
            text: capture.bytes.clone(),
            also_accepted: None,
            mistakes: Vec::new(),
            report: FieldReport { used, ..FieldReport::default() },
            signature: capture.header(&bearer::scheme::SIGNATURE),
            signs_every_byte: true,
        }
    }

    pub(super) fn oxipay_pos(capture: &Capture<'_>) -> Result<Self, Problem> {
        Self::oxipay(capture, &[POS_FIELD])
    }

    /// An online refund has its signature in the POS API's field.
    pub(super) fn oxipay_online(capture: &Capture<'_>) -> Result<Self, Problem> {
        Self::oxipay(capture, &[ONLINE_FIELD, POS_FIELD])
    }

    fn oxipay(capture: &Capture<'_>, signature_fields: &[&str]) -> Result<Self, Problem> {
        let fields = capture.all_fields()?;
        let signed = SignedFields::of(&fields)?;
        let signature = signature_fields.iter().find_map(|name| fields.get(name).transpose());
        Ok(Self {
            text: signed.to_vec(false),
            also_accepted: Some(signed.to_vec(true)),
            mistakes: Vec::new(),
            report: FieldReport::of(&fields, &signed.0, |name| {
                name == ONLINE_FIELD || signature_fields.contains(&name)
            }),
            signature: signature.transpose().map(|value| value?.scalar()),
            signs_every_byte: false,
        })
    }

    pub(super) fn payment_assist(capture: &Capture<'_>) -> Result<Self, Problem> {
        let fields = capture.all_fields()?;
        // Only a webhook may nest, and the merchant's own part of a redirect is not signed.
        fields.refuse_nested(|name| name != b"event_data")?;
        let is_redirect = capture.from_url && fields.get("status")?.is_some();
        let only = capture.fields.as_deref().or(is_redirect.then_some(&SIGNED_IN_A_REDIRECT));
        let signed = assist_parameters(&fields, only)?;

        let mut report =
            FieldReport::of(&fields, &signed.0, |name| !assist::is_signed(name.as_bytes()));
        for (name, _) in fields.iter().filter(|(_, value)| value.is_nested()) {
            report.unsigned.push(format!("all that is inside {name}"));
        }
        let signature = assist::find(&fields, assist::SIGNATURE);
        Ok(Self {
            text: assist_text(&signed),
            also_accepted: None,
            mistakes: assist_mistakes(&fields, &signed),
            report,
            signature: signature.map(|field| field?.value().scalar()),
            signs_every_byte: false,
        })
    }
}

/// The parameters that are named in `only`, or all of them.
fn assist_parameters<'a>(
    fields: &Fields<'a>,
    only: Option<&[&str]>,
) -> Result<SignedParameters<'a>, Problem> {
    SignedParameters::of(fields, |name| {
        only.is_none_or(|only| only.iter().any(|one| name.eq_ignore_ascii_case(one.as_bytes())))
    })
}

fn assist_text(signed: &SignedParameters<'_>) -> Vec<u8> {
    let mut text = Vec::new();
    signed.write(&mut text);
    text
}

fn assist_mistakes(
    fields: &Fields<'_>,
    signed: &SignedParameters<'_>,
) -> Vec<(&'static str, Vec<u8>)> {
    let mut wrong_order: Vec<_> = signed.0.entries().collect();
    wrong_order.sort_by_cached_key(|field| field.name().to_ascii_uppercase());
    let mut text = Vec::new();
    for field in wrong_order {
        assist::write_parameter(field, &mut text);
    }
    let mut mistakes =
        vec![("the names were upper-cased before sorting; sort first, then upper-case", text)];
    for (cause, only) in [
        ("only token and status were signed, as in a redirect", Some(&SIGNED_IN_A_REDIRECT[..])),
        ("all parameters were signed; name them with --fields", None),
    ] {
        if let Ok(other) = assist_parameters(fields, only) {
            mistakes.push((cause, assist_text(&other)));
        }
    }
    mistakes
}

impl Reading for HmacMessage {
    fn text(&self) -> Vec<u8> {
        self.text.clone()
    }

    fn field_report(&self) -> FieldReport {
        self.report.clone()
    }

    fn signature(&self) -> Result<Option<String>, Unusable> {
        Ok(self.signature.clone()?)
    }

    fn digest(&self, secret: &Secret) -> String {
        HmacKey::new(secret).digest(&self.text).to_hex()
    }

    fn matches(&self, secret: &Secret, claimed: &str) -> bool {
        let key = HmacKey::new(secret);
        let mut accepted = [&self.text].into_iter().chain(&self.also_accepted);
        accepted.any(|text| key.digest(text).matches(claimed))
    }

    fn signs_every_byte(&self) -> bool {
        self.signs_every_byte
    }

    fn known_mistake(&self, secret: &Secret, claimed: &str) -> Option<String> {
        let key = HmacKey::new(secret);
        let (cause, _) =
            self.mistakes.iter().find(|(_, text)| key.digest(text).matches(claimed))?;
        Some((*cause).to_owned())
    }
}
