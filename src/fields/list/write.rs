//! Writes a new body from a parsed one, and keeps the bytes of every field that does not change.

use std::ops::Range;

use super::{Field, Fields};
use crate::fields::{Format, form, json_text};

impl<'a> Fields<'a> {
    /// The body with each name set to its text: in the place of the old field if there is one, and
    /// otherwise at the end. Every other byte stays.
    pub(crate) fn splice<const N: usize>(
        &self,
        mut edits: [(Option<Field<'_, 'a>>, &str, &str); N],
    ) -> Vec<u8> {
        let added: usize = edits.iter().map(|(_, name, text)| name.len() + text.len() + 6).sum();
        let mut out = Vec::with_capacity(self.body.len() + added);
        let end = match self.format {
            Format::Json => self.body.trim_ascii_end().len().saturating_sub(1),
            Format::Form => self.body.len(),
        };
        let mut needs_separator = !self.spans.is_empty() && !self.body.ends_with(b"&");
        let mut copied = 0;
        edits.sort_by_key(|(old, ..)| old.map_or(u32::MAX, |old| old.span.name_start));
        for (old, name, text) in edits {
            let replaced = old.map_or(end..end, |old| old.whole_span());
            out.extend_from_slice(self.body.get(copied..replaced.start).unwrap_or_default());
            copied = replaced.end;
            if old.is_none() && std::mem::replace(&mut needs_separator, true) {
                out.push(if self.format == Format::Json { b',' } else { b'&' });
            }
            write_field(&mut out, self.format, name, text);
        }
        out.extend_from_slice(self.body.get(copied..).unwrap_or_default());
        out
    }

    /// One JSON object with the members of this object and then those of `other`, each as it was
    /// written.
    pub(crate) fn followed_by(&self, other: &Fields<'_>) -> Vec<u8> {
        let (first, second) = (self.members_as_written(), other.members_as_written());
        let comma: &[u8] = if first.is_empty() || second.is_empty() { b"" } else { b"," };
        [b"{", first, comma, second, b"}"].concat()
    }

    fn members_as_written(&self) -> &'a [u8] {
        self.body.get(self.span_of_members()).unwrap_or_default()
    }

    /// From the start of the first field to the end of the last. With no fields, `0..0`.
    pub(crate) fn span_of_members(&self) -> Range<usize> {
        match (self.entries().next(), self.spans.last()) {
            (Some(first), Some(last)) => first.whole_span().start..last.end as usize,
            _ => 0..0,
        }
    }
}

fn write_field(out: &mut Vec<u8>, format: Format, name: &str, text: &str) {
    match format {
        Format::Json => {
            json_text::write_string(out, name);
            out.push(b':');
            json_text::write_string(out, text);
        }
        Format::Form => {
            form::write_encoded(out, name);
            out.push(b'=');
            form::write_encoded(out, text);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_objects_join_with_their_members_as_written() {
        for (first, second, joined) in [
            (r#"{"a":1}"#, r#" { "b" : 1.50, "c":{} } "#, r#"{"a":1,"b" : 1.50, "c":{}}"#),
            (r#"{"a":"}"}"#, "{ }", r#"{"a":"}"}"#),
            ("{}", r#"{"b":"\u00e9"}"#, r#"{"b":"\u00e9"}"#),
        ] {
            let [first, second] =
                [first, second].map(|json| Fields::json(json.as_bytes()).unwrap());
            assert_eq!(first.followed_by(&second), joined.as_bytes());
        }
    }
}
