use std::{borrow::Cow, fmt, ops::Range};

use super::{
    format::Format,
    scan::scan,
    value::{Escapes, Value},
};
use crate::Problem;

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
    pub(super) body: &'a [u8],
    pub(super) format: Format,
    pub(crate) items: Vec<Field<'a>>,
    /// Where a new field goes, and whether a separator must come first.
    pub(super) end: usize,
    pub(super) needs_separator: bool,
}

pub(crate) struct Field<'a> {
    pub(crate) name: Cow<'a, str>,
    pub(crate) value: Value<'a>,
    pub(super) span: Range<usize>,
}

impl<'a> Fields<'a> {
    /// Reads a JSON object, with or without a byte-order mark.
    ///
    /// # Errors
    ///
    /// If the body is not UTF-8, not one valid object, or more than 64 levels deep.
    pub fn json(body: &'a [u8]) -> Result<Self, Problem> {
        Self::read(Format::Json, body, |_| true)
    }

    /// Reads a URL-encoded form or a query string.
    ///
    /// # Errors
    ///
    /// If the percent-encoding is broken or the text is not UTF-8.
    pub fn form(body: &'a [u8]) -> Result<Self, Problem> {
        Self::read(Format::Form, body, |_| true)
    }

    /// The value of the field `name`.
    ///
    /// # Errors
    ///
    /// [`Problem::Repeated`] if it appears twice.
    pub fn get(&self, name: &str) -> Result<Option<Value<'a>>, Problem> {
        Ok(self.find(|other| other == name)?.map(|field| field.value))
    }

    /// [`get`](Self::get), with `null` for an absent field.
    pub(crate) fn get_or_null(&self, name: &str) -> Result<Value<'a>, Problem> {
        Ok(self.get(name)?.unwrap_or(Value::NULL))
    }

    /// Each decoded name and its value, in the body's order, repeats included.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Value<'a>)> {
        self.items.iter().map(|field| (&*field.name, field.value))
    }

    /// The body with the field `name` set to `text`. Every other byte stays as it is.
    ///
    /// # Errors
    ///
    /// [`Problem::Repeated`] if the field is already there twice.
    pub fn with(&self, name: &str, text: &str) -> Result<Vec<u8>, Problem> {
        Ok(self.splice([(self.find(|other| other == name)?, name, text)]))
    }

    /// Checks the whole body, and holds on to the fields whose names pass `keep`.
    pub(crate) fn read(
        format: Format,
        body: &'a [u8],
        keep: impl Fn(&str) -> bool,
    ) -> Result<Self, Problem> {
        Self::collect(format, body, true, keep)
    }

    /// The same for a received body, in which bad text is an error only where it is signed.
    pub(crate) fn received(
        format: Format,
        body: &'a [u8],
        keep: impl Fn(&str) -> bool,
    ) -> Result<Self, Problem> {
        Self::collect(format, format.trim(body), false, keep)
    }

    #[inline]
    fn collect(
        format: Format,
        body: &'a [u8],
        strict: bool,
        keep: impl Fn(&str) -> bool,
    ) -> Result<Self, Problem> {
        // Room for a usual message, and small enough for the allocator's fast path.
        let mut items = Vec::with_capacity(16);
        let mut any = false;
        let end = scan(format, body, strict, |name, value, span| {
            any = true;
            // The usual case apart, so that its field is built where it stays.
            match name.escapes {
                Escapes::None if keep(name.raw) => {
                    items.push(Field { name: name.raw.into(), value, span })
                }
                Escapes::None => {}
                _ if keep(&name.text()) => items.push(Field { name: name.text(), value, span }),
                _ => {}
            }
            Ok(())
        })?;
        Ok(Self { body, format, items, end, needs_separator: any && !body.ends_with(b"&") })
    }

    /// The one field whose name passes `is_it`.
    #[inline]
    pub(crate) fn find(&self, is_it: impl Fn(&str) -> bool) -> Result<Option<&Field<'a>>, Problem> {
        let mut found = self.items.iter().filter(|field| is_it(&field.name));
        match (found.next(), found.next()) {
            (_, Some(again)) => Err(Problem::repeated(&again.name)),
            (first, None) => Ok(first),
        }
    }

    pub(crate) fn refuse_nested(&self, is_signed: impl Fn(&str) -> bool) -> Result<(), Problem> {
        match self.iter().find(|(name, value)| value.is_nested() && is_signed(name)) {
            Some((name, _)) => Err(Problem::nested(name)),
            None => Ok(()),
        }
    }

    /// The fields whose names pass `is_signed`, in byte order of their names, none of them twice.
    pub(crate) fn sorted(
        &self,
        is_signed: impl Fn(&str) -> bool,
    ) -> Result<Vec<&Field<'a>>, Problem> {
        // Most comparisons are settled by the first bytes, without a visit to the name.
        let mut keyed = Vec::with_capacity(self.items.len());
        let signed = self.items.iter().filter(|field| is_signed(&field.name));
        for field in signed {
            field.value.exact(self.body)?;
            keyed.push((leading_bytes(&field.name), field));
        }
        keyed.sort_unstable_by(|(a_key, a), (b_key, b)| {
            a_key.cmp(b_key).then_with(|| a.name.cmp(&b.name))
        });
        for pair in keyed.windows(2) {
            if let [(a_key, a), (b_key, b)] = pair
                && a_key == b_key
                && a.name == b.name
            {
                return Err(Problem::repeated(&a.name));
            }
        }
        Ok(keyed.into_iter().map(|(_, field)| field).collect())
    }
}

fn leading_bytes(name: &str) -> u64 {
    match name.as_bytes().first_chunk() {
        Some(bytes) => u64::from_be_bytes(*bytes),
        None => name.bytes().rev().fold(0, |key, byte| key >> 8 | u64::from(byte) << 56),
    }
}

impl fmt::Debug for Fields<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
