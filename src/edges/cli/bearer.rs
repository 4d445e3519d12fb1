use http::{HeaderMap, StatusCode};

use super::reading::{Capture, FieldReport, Reading, Unusable};
use crate::{
    Secret,
    bearer::scheme::{SIGNATURE, rule},
    rule::Signer,
    scheme::{Incoming, Outgoing, Scheme},
};

struct Message<'a>(&'a Capture<'a>);

pub(crate) fn read<'a>(capture: &'a Capture<'a>) -> Result<Box<dyn Reading + 'a>, Unusable> {
    Ok(Box::new(Message(capture)))
}

impl Reading for Message<'_> {
    fn text(&self) -> Vec<u8> {
        self.0.bytes.clone()
    }

    fn coverage(&self) -> FieldReport {
        FieldReport {
            used: vec![format!("all {} bytes", self.0.bytes.len())],
            ..FieldReport::default()
        }
    }

    fn signature(&self) -> Result<Option<String>, Unusable> {
        self.0.header(&SIGNATURE)
    }

    fn digest(&self, secret: &Secret) -> String {
        let mut request = Outgoing::post("/", &self.0.bytes);
        let _it_signs_any_bytes =
            Signer::new(&rule(None), secret.clone()).map(|signer| signer.sign(&mut request));
        request
            .headers()
            .get(&SIGNATURE)
            .and_then(|digest| digest.to_str().ok())
            .unwrap_or_default()
            .to_owned()
    }

    fn matches(&self, secret: &Secret, claimed: &str) -> bool {
        let headers: HeaderMap =
            claimed.parse().map(|claimed| (SIGNATURE.clone(), claimed)).into_iter().collect();
        let response = Incoming::new("/", StatusCode::OK, &headers, &self.0.bytes);
        Signer::new(&rule(None), secret.clone()).and_then(|signer| signer.verify(&response)).is_ok()
    }

    fn signs_every_byte(&self) -> bool {
        true
    }
}
