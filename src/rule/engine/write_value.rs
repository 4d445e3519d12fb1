//! Puts a value into a message.

use bytes::Bytes;
use http::{HeaderValue, header::CONTENT_TYPE};

use super::path;
use crate::{
    Problem,
    fields::Format,
    rule::{
        description::Place,
        view::{Message, PartSource},
    },
    scheme::{Outgoing, single_header},
};

impl Place {
    /// Puts `value` there, in place of any old one.
    pub(crate) fn write(
        &self,
        request: &mut Outgoing<'_>,
        value: impl Into<Vec<u8>>,
    ) -> Result<(), Problem> {
        let value = value.into();
        if self.is_whole() {
            return self.write_whole(request, value);
        }
        let mut whole = Vec::new();
        if let Some(separator) = self.separator {
            let old = Message::from(&*request).value(self.source, &self.name).checked()?;
            let items = old.iter().flat_map(|old| old.split(|&byte| char::from(byte) == separator));
            for other in items.map(<[u8]>::trim_ascii).filter(|item| !self.replaces(item)) {
                whole.extend([other, separator.to_string().as_bytes()].concat());
            }
        }
        whole.extend([self.prefix.as_bytes(), &value, self.suffix.as_bytes()].concat());
        self.write_whole(request, whole)
    }

    /// Whether `item` of a list is an earlier value of this place.
    fn replaces(&self, item: &[u8]) -> bool {
        if item.is_empty() || !self.prefix.is_empty() {
            return item.is_empty() || item.starts_with(self.prefix.as_bytes());
        }
        // With no prefix, an item counts as an old signature if it could be a digest. `t=1` cannot.
        let item = String::from_utf8_lossy(item);
        let bare = item.strip_suffix(&self.suffix).unwrap_or(&item).trim_end_matches('=');
        bare.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+/-_".contains(&byte))
            && !self.neighbours.iter().any(|prefix| item.starts_with(prefix))
    }

    pub(super) fn write_whole(
        &self,
        request: &mut Outgoing<'_>,
        whole: Vec<u8>,
    ) -> Result<(), Problem> {
        let Some(name) = &self.header else {
            return self.write_field(request, &String::from_utf8_lossy(&whole));
        };
        let Ok(mut value) = HeaderValue::from_maybe_shared(Bytes::from(whole)) else {
            return Err(Problem::invalid(
                &self.name,
                "has a character that is not allowed in a header",
            ));
        };
        value.set_sensitive(true);
        request.headers.insert(name, value);
        Ok(())
    }

    fn write_field(&self, request: &mut Outgoing<'_>, text: &str) -> Result<(), Problem> {
        if self.source == PartSource::Param || request.body.is_empty() {
            let query = path::set(Format::Form, request.query.as_bytes(), &self.name, text)?;
            request.set_query(String::from_utf8_lossy(&query).into_owned());
        } else {
            let format = Format::of_fields(&request.headers, &request.body)?;
            if single_header(&request.headers, &CONTENT_TYPE)?.is_none() {
                request.headers.insert(CONTENT_TYPE, format.header());
            } else if Format::declared(&request.headers)? != Some(format) {
                return Err(Problem::ContentType { expected: format.media_type() });
            }
            request.set_body(path::set(format, &request.body, &self.name, text)?);
        }
        Ok(())
    }
}
