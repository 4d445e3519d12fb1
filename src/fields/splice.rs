use super::{
    form_text,
    format::Format,
    json_text,
    list::{Field, Fields},
};

impl<'a> Fields<'a> {
    /// The body with each name set to its text: in the place of the old field where there is one,
    /// else at the end. Every other byte stays.
    pub(crate) fn splice<const N: usize>(
        &self,
        mut edits: [(Option<&Field<'a>>, &str, &str); N],
    ) -> Vec<u8> {
        let added: usize = edits.iter().map(|(_, name, text)| name.len() + text.len() + 6).sum();
        let mut out = Vec::with_capacity(self.body.len() + added);
        let (mut copied, mut needs_separator) = (0, self.needs_separator);
        edits.sort_by_key(|(old, ..)| old.map_or(usize::MAX, |old| old.span.start));
        for (old, name, text) in edits {
            let span = old.map_or(self.end..self.end, |old| old.span.clone());
            out.extend_from_slice(self.body.get(copied..span.start).unwrap_or_default());
            copied = span.end;
            let separate = old.is_none() && std::mem::replace(&mut needs_separator, true);
            match self.format {
                Format::Json => {
                    out.extend(separate.then_some(b','));
                    json_text::write_string(&mut out, name);
                    out.push(b':');
                    json_text::write_string(&mut out, text);
                }
                Format::Form => {
                    out.extend(separate.then_some(b'&'));
                    form_text::write_encoded(&mut out, name);
                    out.push(b'=');
                    form_text::write_encoded(&mut out, text);
                }
            }
        }
        out.extend_from_slice(self.body.get(copied..).unwrap_or_default());
        out
    }
}
