//! Puts a value into a message.

use http::{HeaderValue, header::CONTENT_TYPE};

use super::{message::Message, part::PartSource, path, place::Place};
use crate::{
    Problem,
    fields::Format,
    scheme::{Outgoing, single_header},
};

impl Place {
    /// Puts `value` there, in place of any old one.
    #[inline(always)]
    pub(crate) fn write(&self, request: &mut Outgoing<'_>, value: &[u8]) -> Result<(), Problem> {
        if self.is_whole() {
            self.write_whole(request, value)
        } else {
            self.write_item(request, value)
        }
    }

    fn write_item(&self, request: &mut Outgoing<'_>, value: &[u8]) -> Result<(), Problem> {
        let mut whole = Vec::new();
        if let Some(separator) = self.separator {
            let old = Message::from(&*request).whole(self).checked()?.unwrap_or_default();
            let items = old.split(|&byte| char::from(byte) == separator).map(<[u8]>::trim_ascii);
            for other in
                items.filter(|item| !item.is_empty() && !item.starts_with(self.prefix.as_bytes()))
            {
                whole.extend([other, separator.to_string().as_bytes()].concat());
            }
        }
        whole.extend([self.prefix.as_bytes(), value, self.suffix.as_bytes()].concat());
        self.write_whole(request, &whole)
    }

    #[inline(always)]
    fn write_whole(&self, request: &mut Outgoing<'_>, whole: &[u8]) -> Result<(), Problem> {
        let Some(name) = &self.header else {
            return self.write_field(request, &String::from_utf8_lossy(whole));
        };
        let Ok(mut value) = HeaderValue::from_bytes(whole) else {
            return Err(Problem::invalid(&self.name, "cannot stand in a header"));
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
            let format = path::format_of(&request.body);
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
