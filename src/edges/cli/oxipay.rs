use super::reading::{Capture, FieldReport, Reading, Unusable};
use crate::{
    Secret,
    oxipay::scheme::{ONLINE_FIELD, POS_FIELD, SignedFields},
    scheme::{Fields, HmacKey},
};

struct Message<'a> {
    fields: Fields<'a>,
    signature_in: &'static [&'static str],
}

pub(crate) fn pos<'a>(capture: &'a Capture<'a>) -> Result<Box<dyn Reading + 'a>, Unusable> {
    read(capture, &[POS_FIELD])
}

/// An online refund uses the POS API's field.
pub(crate) fn online<'a>(capture: &'a Capture<'a>) -> Result<Box<dyn Reading + 'a>, Unusable> {
    read(capture, &[ONLINE_FIELD, POS_FIELD])
}

fn read<'a>(
    capture: &'a Capture<'a>,
    signature_in: &'static [&'static str],
) -> Result<Box<dyn Reading + 'a>, Unusable> {
    let fields = capture.all_fields()?;
    SignedFields::of(&fields)?;
    Ok(Box::new(Message { fields, signature_in }))
}

impl<'a> Message<'a> {
    fn signed(&self) -> SignedFields<'_, 'a> {
        SignedFields::of(&self.fields).unwrap_or(SignedFields(Vec::new()))
    }
}

impl Reading for Message<'_> {
    fn text(&self) -> Vec<u8> {
        let mut text = Vec::new();
        self.signed().write(false, &mut text);
        text
    }

    fn coverage(&self) -> FieldReport {
        let is_skipped = |name: &str| name == ONLINE_FIELD || self.signature_in.contains(&name);
        FieldReport::of(&self.fields, &self.signed().0, is_skipped)
    }

    fn signature(&self) -> Result<Option<String>, Unusable> {
        let found = self.signature_in.iter().find_map(|name| self.fields.get(name).transpose());
        Ok(found.transpose()?.and_then(|value| value.scalar()))
    }

    fn digest(&self, secret: &Secret) -> String {
        self.signed().digest(&HmacKey::new(secret)).to_hex()
    }

    fn matches(&self, secret: &Secret, claimed: &str) -> bool {
        self.signed().matches(&HmacKey::new(secret), claimed)
    }
}
