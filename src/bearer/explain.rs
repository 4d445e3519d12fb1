use super::scheme::SIGNATURE;
use crate::{
    Secret,
    scheme::{
        HmacKey,
        reading::{Capture, Coverage, Reading, Unusable},
    },
};

struct Message<'a>(&'a Capture<'a>);

pub(crate) fn read<'a>(capture: &'a Capture<'a>) -> Result<Box<dyn Reading + 'a>, Unusable> {
    Ok(Box::new(Message(capture)))
}

impl Reading for Message<'_> {
    fn text(&self) -> Vec<u8> {
        self.0.bytes.clone()
    }

    fn coverage(&self) -> Coverage {
        Coverage { used: vec![format!("all {} bytes", self.0.bytes.len())], ..Coverage::default() }
    }

    fn signature(&self) -> Result<Option<String>, Unusable> {
        self.0.header(&SIGNATURE)
    }

    fn digest(&self, secret: &Secret) -> String {
        HmacKey::new(secret).digest(&self.0.bytes).to_hex()
    }

    fn matches(&self, secret: &Secret, claimed: &str) -> bool {
        HmacKey::new(secret).digest(&self.0.bytes).matches(claimed)
    }

    fn signs_every_byte(&self) -> bool {
        true
    }
}
