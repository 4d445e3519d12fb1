//! A text with its escapes undone, which still knows where each of its bytes came from.

use std::ops::Range;

use crate::common::base64_text::decode_with_spare_bits;

/// A shorter run is too short to hold a name and a value.
const MIN_BASE64: usize = 12;

pub(super) struct EscapeLayer {
    text: Vec<u8>,
    /// Where each byte starts in the original, and then the original's length. It is empty for as
    /// long as nothing has been unescaped.
    origins: Vec<usize>,
}

impl EscapeLayer {
    pub(super) fn new(original: &[u8]) -> Self {
        Self { text: original.to_vec(), origins: Vec::new() }
    }

    pub(super) fn text(&self) -> &[u8] {
        &self.text
    }

    pub(super) fn blank(&mut self, span: &Range<usize>) {
        self.text.get_mut(span.clone()).unwrap_or_default().fill(b'*');
    }

    pub(super) fn in_original(&self, span: &Range<usize>) -> Range<usize> {
        self.origin(span.start)..self.origin(span.end)
    }

    /// Undoes one layer of JSON, percent and XML escapes. `false` if there were none.
    pub(super) fn unescape(&mut self) -> bool {
        let mut starts = memchr::memchr3_iter(b'\\', b'%', b'&', &self.text);
        if !starts.any(|at| self.text.get(at..).and_then(escape).is_some()) {
            return false;
        }
        if self.origins.is_empty() {
            self.origins = (0..=self.text.len()).collect();
        }
        // An escape is never shorter than its byte, so the text can shrink where it stands.
        let (mut read, mut written) = (0, 0);
        while let Some(rest @ [first, ..]) = self.text.get(read..) {
            let (byte, length) = escape(rest).unwrap_or((*first, 1));
            if let Some(place) = self.text.get_mut(written) {
                *place = byte;
            }
            self.origins.swap(written, read);
            (read, written) = (read + length, written + 1);
        }
        self.origins.swap(written, self.text.len());
        self.origins.truncate(written + 1);
        self.text.truncate(written);
        true
    }

    /// Each run of Base64 characters that decodes to text, with that text.
    pub(super) fn base64_texts(&self) -> impl Iterator<Item = (Range<usize>, Vec<u8>)> {
        let mut next = 0;
        self.text.split(|&byte| !is_base64(byte)).filter_map(move |run| {
            let start = next;
            next += run.len() + 1;
            let padding = self.text.iter().skip(start + run.len()).take(2);
            let end = start + run.len() + padding.take_while(|byte| **byte == b'=').count();
            // The run can begin with something else, such as the path of a URL.
            let decoded = (0..4).find_map(|skipped| decode_text(run.get(skipped..)?))?;
            Some((start..end, decoded))
        })
    }

    fn origin(&self, at: usize) -> usize {
        self.origins.get(at).copied().unwrap_or(at)
    }
}

/// The byte that a leading escape stands for, and the escape's length. Only ASCII matters to the
/// search, so any other character becomes one byte that matches nothing.
fn escape(text: &[u8]) -> Option<(u8, usize)> {
    const ENTITIES: [(&[u8], u8); 7] = [
        (b"&quot;", b'"'),
        (b"&#34;", b'"'),
        (b"&apos;", b'\''),
        (b"&#39;", b'\''),
        (b"&lt;", b'<'),
        (b"&gt;", b'>'),
        (b"&amp;", b'&'),
    ];
    match text {
        [b'\\', byte @ (b'"' | b'\\' | b'/'), ..] => Some((*byte, 2)),
        [b'\\', b'n' | b'r' | b't', ..] => Some((b'\n', 2)),
        [b'\\', b'u', digits @ ..] => Some((from_hex(digits.get(..4)?)?, 6)),
        [b'%', digits @ ..] => Some((from_hex(digits.get(..2)?)?, 3)),
        [b'&', ..] => {
            let found = ENTITIES.into_iter().find(|(entity, _)| text.starts_with(entity));
            found.map(|(entity, byte)| (byte, entity.len()))
        }
        _ => None,
    }
}

fn from_hex(digits: &[u8]) -> Option<u8> {
    let mut code = 0;
    for digit in digits {
        code = code * 16 + char::from(*digit).to_digit(16)?;
    }
    Some(u8::try_from(code).unwrap_or(u8::MAX))
}

fn is_base64(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/' | b'-' | b'_')
}

/// Digests and ids decode too, but not to something that is mostly printable.
fn decode_text(run: &[u8]) -> Option<Vec<u8>> {
    if run.len() < MIN_BASE64 {
        return None;
    }
    let usable = if run.len() % 4 == 1 { run.len() - 1 } else { run.len() };
    let decoded = decode_with_spare_bits(run.get(..usable)?)?;
    let printable =
        decoded.iter().filter(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    (str::from_utf8(&decoded).is_ok() || printable.count() * 10 >= decoded.len() * 7)
        .then_some(decoded)
}
