//! Reads a message under Praxis's scheme, whose list of signed fields depends on the message.

mod field_list;
mod nearby_lists;

use self::field_list::Guess;
use super::reading::{Capture, FieldReport, Reading, Unusable};
use crate::{
    Secret,
    fields::{Fields, Format, Kind, Value},
    praxis::{
        lists::{self, Endpoint},
        scheme::{ListedValues, SIGNATURE},
    },
};

pub(super) struct PraxisMessage<'a> {
    capture: &'a Capture<'a>,
    list: Vec<&'a str>,
    signed: ListedValues<'a>,
    /// The call that it is the request or the response of, where that is known.
    endpoint: Option<&'static Endpoint>,
    is_response: bool,
}

/// Calls `visit` with each path and value, and goes into the objects for which it says so.
fn walk<'a>(fields: &Fields<'a>, prefix: &str, visit: &mut impl FnMut(String, Value<'a>) -> bool) {
    for (name, value) in fields.iter() {
        if visit(format!("{prefix}{name}"), value)
            && value.kind() == Kind::Object
            && let Ok(inner) = Fields::received(Format::Json, value.raw())
        {
            walk(&inner, &format!("{prefix}{name}."), visit);
        }
    }
}

impl<'a> PraxisMessage<'a> {
    pub(super) fn read(capture: &'a Capture<'a>) -> Result<Self, Unusable> {
        let guess = Guess::about(capture);
        let list = guess.field_list(capture)?;
        let signed = ListedValues::read_as(capture.format, &capture.bytes, list.iter().copied())?;
        Ok(Self { capture, list, signed, endpoint: guess.endpoint, is_response: guess.is_response })
    }

    fn walk(&self, mut visit: impl FnMut(String, Value<'a>) -> bool) {
        self.capture.all_fields().iter().for_each(|fields| walk(fields, "", &mut visit));
    }

    /// The call that makes the library use `list`.
    fn remedy(&self, list: &[&str]) -> Option<String> {
        let path = self.endpoint.map(|endpoint| endpoint.path).or(self
            .capture
            .path
            .as_deref()
            .filter(|_| self.is_response))?;
        let other = self.endpoint.map(|known| {
            lists::paths(if self.is_response { known.request } else { known.response })
        });
        let (list, other) = (
            format!("&{list:?}"),
            other.map_or("REQUEST_LIST".to_owned(), |other| format!("&{other:?}")),
        );
        let (request, response) = if self.is_response { (other, list) } else { (list, other) };
        Some(format!("\nfix:   .with_endpoint({path:?}, {request}, {response})"))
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
        self.walk(|path, _| {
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
        let mut others = Vec::new();
        self.walk(|path, value| {
            if !value.is_blank() && !value.is_nested() && !self.list.contains(&&*path) {
                others.push((path, value));
            }
            true
        });
        // Of fields with one value, the transaction's is the likeliest.
        others.sort_by_key(|(path, _)| !path.starts_with("transaction."));
        let listed: Vec<_> = self.list.iter().copied().zip(self.signed.0.iter().copied()).collect();
        let others: Vec<_> = others.iter().map(|(path, value)| (&**path, *value)).collect();
        let list = nearby_lists::search(&listed, &others, secret, claimed)?;

        let mut cause = format!("other fields were signed: {}", list.join(","));
        cause.extend(self.remedy(&list));
        for (added, value) in others.iter().filter(|(path, _)| list.contains(path)) {
            let twins =
                others.iter().filter(|(path, other)| path != added && other.text() == value.text());
            let twins: Vec<_> = twins.map(|(path, _)| *path).collect();
            if !twins.is_empty() {
                cause += &format!(
                    "\nnote:  {added} has the value of {}; try another message to tell which is meant",
                    twins.join(", ")
                );
            }
        }
        Some(cause)
    }
}
