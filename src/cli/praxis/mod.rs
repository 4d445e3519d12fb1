//! Reads a message under Praxis's scheme, whose list of signed fields depends on the message.

mod field_list;

use self::field_list::Guess;
use super::reading::{Capture, FieldReport, Reading, Unusable};
use crate::{
    Secret,
    praxis::{
        list_search::{self, FoundList, Sample, walk},
        lists::{self, Endpoint, Webhook},
        scheme::{ListedValues, SIGNATURE},
    },
};

pub(super) struct PraxisMessage<'a> {
    capture: &'a Capture<'a>,
    list: Vec<&'a str>,
    signed: ListedValues<'a>,
    guess: Guess,
}

impl<'a> PraxisMessage<'a> {
    pub(super) fn read(capture: &'a Capture<'a>) -> Result<Self, Unusable> {
        let guess = Guess::about(capture);
        let list = guess.field_list(capture)?;
        let signed = ListedValues::read_as(capture.format, &capture.bytes, list.iter().copied())?;
        Ok(Self { capture, list, signed, guess })
    }

    /// The call that makes the library use `list`.
    fn remedy(&self, list: &[String]) -> Option<String> {
        let Guess { endpoint, is_response, webhook } = self.guess;
        if let (None, Some(Webhook { name, .. })) = (endpoint, webhook) {
            return Some(format!(".with_webhook_list({name:?}, &{list:?})"));
        }
        let Some(Endpoint { path, request, response, .. }) = endpoint else {
            let path = self.capture.path.as_deref().filter(|_| is_response)?;
            return Some(format!(".with_endpoint({path:?}, REQUEST_LIST, &{list:?})"));
        };
        Some(if is_response {
            format!(".with_endpoint({path:?}, &{:?}, &{list:?})", lists::paths(request))
        } else {
            format!(".with_endpoint({path:?}, &{list:?}, &{:?})", lists::paths(response))
        })
    }
}

impl Reading for PraxisMessage<'_> {
    fn text(&self) -> Vec<u8> {
        let mut text = Vec::new();
        self.signed.write(false, &mut text);
        [&text, &b"<secret>"[..]].concat()
    }

    fn field_report(&self) -> FieldReport {
        let mut report = FieldReport::default();
        for (path, value) in self.list.iter().zip(&self.signed.0) {
            if value.is_blank() {
                report.skipped.push(format!("{path} (absent, null or empty)"));
            } else {
                report.used.push((*path).to_owned());
            }
        }
        // An object with nothing listed in it is named as a whole.
        walk(self.capture.format, &self.capture.bytes, "", &mut |path, _| {
            let is_parent = self.list.iter().any(|listed| listed.starts_with(&format!("{path}.")));
            report.unsigned.extend((!is_parent && !self.list.contains(&&*path)).then_some(path));
            is_parent
        });
        report
    }

    fn signature(&self) -> Result<Option<String>, Unusable> {
        Ok(self.capture.header(&SIGNATURE)?)
    }

    fn digest(&self, secret: &Secret) -> String {
        self.signed.digest(secret).to_hex()
    }

    fn matches(&self, secret: &Secret, claimed: &str) -> bool {
        self.signed.matches(secret, claimed.as_bytes())
    }

    fn other_fields(&self, secret: &Secret, claimed: &str) -> Option<String> {
        let Capture { format, bytes, .. } = self.capture;
        let sample = Sample { format: *format, bytes, signature: claimed };
        let FoundList { fields, doubts } = list_search::search(&self.list, &[sample], secret)?;

        let mut cause = format!("other fields were signed: {}", fields.join(","));
        cause.extend(self.remedy(&fields).map(|fix| format!("\nfix:   {fix}")));
        cause.extend(doubts.iter().map(|doubt| format!("\nnote:  {doubt}")));
        Some(cause)
    }
}
