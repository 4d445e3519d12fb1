//! The top-level fields of a body.

mod write;

use std::{borrow::Cow, fmt, ops::Range};

use super::{Format, Json, Value, form, json, repair::is_gzip};
use crate::Problem;

/// Anyone can send a webhook, and each field costs memory before the signature is known.
pub(crate) const MAX_WEBHOOK_FIELDS: usize = 10_000;

/// Above this size the fields are counted first, so that the list has no spare room.
const LARGE_BODY: usize = 1 << 20;

/// The top-level fields of a JSON object or a form, borrowed from its bytes.
///
/// ```
/// use paysign::scheme::Fields;
///
/// let fields = Fields::json(br#"{"amount": 1.50, "to": "a\/b"}"#)?;
/// let texts: Vec<_> = fields.iter().map(|(_, value)| value.text()).collect();
/// assert_eq!(texts, ["1.50", "a/b"]);
/// assert_eq!(fields.with("sig", "ab")?, br#"{"amount": 1.50, "to": "a\/b","sig":"ab"}"#);
/// # Ok::<(), paysign::Problem>(())
/// ```
pub struct Fields<'a> {
    body: &'a [u8],
    format: Format,
    /// Twelve bytes a field, so that the list stays smaller than a large body.
    spans: Vec<Span>,
    /// The few names that cannot be used as they were written, by where they start.
    decoded_names: Vec<(u32, String)>,
    /// Whether all text is known to decode exactly.
    is_checked: bool,
}

#[derive(Clone, Copy)]
struct Span {
    name_start: u32,
    name_end: u32,
    end: u32,
}

/// One field of a [`Fields`]. Its decoded name is always UTF-8.
#[derive(Clone, Copy)]
pub(crate) struct Field<'f, 'a> {
    fields: &'f Fields<'a>,
    span: Span,
}

impl<'a> Fields<'a> {
    /// Reads a JSON object, with or without a byte-order mark.
    ///
    /// # Errors
    ///
    /// If the body is not UTF-8, is not one valid object, or is more than 64 levels deep.
    pub fn json(body: &'a [u8]) -> Result<Self, Problem> {
        Self::read(Format::Json, body)
    }

    /// Reads a URL-encoded form or a query string.
    ///
    /// # Errors
    ///
    /// If the percent-encoding is broken or the text is not UTF-8.
    pub fn form(body: &'a [u8]) -> Result<Self, Problem> {
        Self::read(Format::Form, body)
    }

    /// The value of the field `name`.
    ///
    /// # Errors
    ///
    /// [`Problem::Repeated`] if the field appears twice.
    pub fn get(&self, name: &str) -> Result<Option<Value<'a>>, Problem> {
        Ok(self.find(|other| other == name.as_bytes())?.map(|field| field.value()))
    }

    /// Each decoded name and its value, in the body's order. A repeated name comes each time.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Value<'a>)> {
        self.entries().map(|field| (field.name(), field.value()))
    }

    /// The body with the field `name` set to `text`. Every other byte stays as it is.
    ///
    /// # Errors
    ///
    /// [`Problem::Repeated`] if the field is already there twice.
    pub fn with(&self, name: &str, text: &str) -> Result<Vec<u8>, Problem> {
        Ok(self.splice([(self.find(|other| other == name.as_bytes())?, name, text)]))
    }

    /// [`get`](Self::get), with `null` for an absent field.
    pub(crate) fn get_or_null(&self, name: &str) -> Result<Value<'a>, Problem> {
        Ok(self.get(name)?.unwrap_or(Value::NULL))
    }

    /// Reads a body that is about to be sent. All of its text must decode.
    pub(crate) fn read(format: Format, body: &'a [u8]) -> Result<Self, Problem> {
        if let Err(error) = str::from_utf8(body) {
            let offset = error.valid_up_to();
            return Err(if is_gzip(body) { Problem::Compressed } else { Problem::Utf8 { offset } });
        }
        Self::collect(format, body, true, usize::MAX)
    }

    /// Reads a received body. Text that does not decode is an error only where it is signed.
    pub(crate) fn received(format: Format, body: &'a [u8]) -> Result<Self, Problem> {
        Self::received_up_to(format, body, usize::MAX)
    }

    pub(crate) fn received_up_to(
        format: Format,
        body: &'a [u8],
        max_fields: usize,
    ) -> Result<Self, Problem> {
        Self::collect(format, format.trim(body), false, max_fields)
    }

    fn collect(format: Format, body: &'a [u8], check: bool, limit: usize) -> Result<Self, Problem> {
        if u32::try_from(body.len()).is_err() {
            return Err(Problem::invalid("body", "must be smaller than 4 GiB"));
        }
        let mut count = 16;
        if body.len() > LARGE_BODY {
            scan(format, body, false, |_, _| {
                count += 1;
                Ok(())
            })?;
        }
        let (mut spans, mut decoded_names) = (Vec::with_capacity(count.min(limit)), Vec::new());
        let is_utf8 = check || str::from_utf8(body).is_ok();
        let escapes_are_valid = scan(format, body, check, |name, end| {
            if spans.len() == limit {
                return Err(Problem::TooManyFields { limit });
            }
            // The casts are safe, because the body's length fits.
            let Range { start, end: name_end } = name.span();
            spans.push(Span {
                name_start: start as u32,
                name_end: name_end as u32,
                end: end as u32,
            });
            if name.has_escapes() || !(is_utf8 || name.raw.is_ascii()) {
                decoded_names.push((start as u32, name.text().into_owned()));
            }
            Ok(())
        })?;
        Ok(Self { body, format, spans, decoded_names, is_checked: is_utf8 && escapes_are_valid })
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = Field<'_, 'a>> + Clone {
        self.spans.iter().map(|&span| Field { fields: self, span })
    }

    /// The one field whose name passes `is_it`.
    pub(crate) fn find(
        &self,
        is_it: impl Fn(&[u8]) -> bool,
    ) -> Result<Option<Field<'_, 'a>>, Problem> {
        let mut found = self.entries().filter(|field| is_it(field.name_bytes()));
        match (found.next(), found.next()) {
            (_, Some(again)) => Err(Problem::repeated(again.name())),
            (first, None) => Ok(first),
        }
    }

    /// Takes the field `name` out of the list.
    pub(crate) fn remove(&mut self, name: &str) -> Result<Option<Value<'a>>, Problem> {
        let Some(field) = self.find(|other| other == name.as_bytes())? else { return Ok(None) };
        let (value, start) = (field.value(), field.span.name_start);
        if let Some(index) = self.spans.iter().position(|span| span.name_start == start) {
            self.spans.remove(index);
        }
        Ok(Some(value))
    }

    pub(crate) fn refuse_nested(&self, is_signed: impl Fn(&[u8]) -> bool) -> Result<(), Problem> {
        let mut nested = self.entries().filter(Field::is_nested);
        match nested.find(|field| is_signed(field.name_bytes())) {
            Some(field) => Err(Problem::nested(field.name())),
            None => Ok(()),
        }
    }

    /// [`into_sorted`](Self::into_sorted), on a copy of the list.
    pub(crate) fn sorted(&self, is_signed: impl Fn(&[u8]) -> bool) -> Result<Self, Problem> {
        Self { spans: self.spans.clone(), decoded_names: self.decoded_names.clone(), ..*self }
            .into_sorted(is_signed)
    }

    /// The fields whose names pass `is_signed`, in the byte order of their names. Each must decode
    /// exactly, and none may appear twice.
    pub(crate) fn into_sorted(
        mut self,
        is_signed: impl Fn(&[u8]) -> bool,
    ) -> Result<Self, Problem> {
        let mut spans = std::mem::take(&mut self.spans);
        spans.retain(|&span| is_signed(self.name_of(span)));
        if !self.is_checked {
            spans.iter().try_for_each(|&span| Field { fields: &self, span }.check_text())?;
        }
        spans.sort_unstable_by(|&a, &b| {
            let (a, b) = (self.name_of(a), self.name_of(b));
            // The first byte often decides, which saves a call to `memcmp`.
            a.first().cmp(&b.first()).then_with(|| a.cmp(b))
        });
        for pair in spans.windows(2) {
            if let [a, b] = *pair
                && self.name_of(a) == self.name_of(b)
            {
                return Err(Problem::repeated(Field { fields: &self, span: a }.name()));
            }
        }
        Ok(Self { spans, ..self })
    }

    #[inline]
    fn name_of(&self, span: Span) -> &[u8] {
        match self.decoded_name(span) {
            Some(name) => name.as_bytes(),
            None => self.raw_name(span),
        }
    }

    #[inline]
    fn raw_name(&self, span: Span) -> &'a [u8] {
        self.body.get(span.name_start as usize..span.name_end as usize).unwrap_or_default()
    }

    #[inline]
    fn decoded_name(&self, span: Span) -> Option<&str> {
        if self.decoded_names.is_empty() {
            return None;
        }
        let at = self.decoded_names.binary_search_by_key(&span.name_start, |(start, _)| *start);
        self.decoded_names.get(at.ok()?).map(|(_, name)| name.as_str())
    }
}

impl<'f, 'a> Field<'f, 'a> {
    pub(crate) fn name(&self) -> &'f str {
        str::from_utf8(self.name_bytes()).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn name_bytes(&self) -> &'f [u8] {
        self.fields.name_of(self.span)
    }

    #[inline]
    pub(crate) fn value(&self) -> Value<'a> {
        let (name_end, end) = (self.span.name_end as usize, self.span.end as usize);
        match self.fields.format {
            Format::Json => json::value_after(self.fields.body, name_end, end),
            Format::Form => form::value_after(self.fields.body, name_end, end),
        }
    }

    fn is_nested(&self) -> bool {
        let last_byte = self.fields.body.get((self.span.end as usize).saturating_sub(1));
        self.fields.format == Format::Json && matches!(last_byte, Some(b'}' | b']'))
    }

    /// The name, if it decodes with nothing replaced.
    pub(crate) fn exact_name(&self) -> Result<Cow<'a, str>, Problem> {
        let (raw, offset) = (self.fields.raw_name(self.span), self.span.name_start as usize);
        let name = Value { raw, offset, kind: super::Kind::Text, format: self.fields.format };
        Ok(name.exact()?.text())
    }

    fn check_text(&self) -> Result<(), Problem> {
        if self.fields.decoded_name(self.span).is_some() {
            self.exact_name()?;
        }
        // The text inside an object or an array is never signed: PHP writes the word `Array`.
        if self.is_nested() {
            return Ok(());
        }
        self.value().exact().map(drop)
    }

    fn whole_span(&self) -> Range<usize> {
        let quote = usize::from(self.fields.format == Format::Json);
        self.span.name_start as usize - quote..self.span.end as usize
    }
}

/// Passes on each top-level name, and where its field ends. With `check`, text must decode.
/// The result says whether every escape is known to decode.
fn scan<'a>(
    format: Format,
    body: &'a [u8],
    check: bool,
    mut field: impl FnMut(Value<'a>, usize) -> Result<(), Problem>,
) -> Result<bool, Problem> {
    match format {
        Format::Form => {
            for (name, value) in form::pairs(body) {
                if check {
                    name.exact().and(value.exact())?;
                }
                field(name, value.span().end)?;
            }
            Ok(check)
        }
        Format::Json => Json::document(body, |json| {
            json.object(|json, name| {
                json.value()?;
                field(name, json.position())
            })?;
            match json.lone_surrogate {
                Some(offset) if check => Err(Problem::Json { offset }),
                found => Ok(found.is_none()),
            }
        }),
    }
}

impl fmt::Debug for Fields<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
