//! What a rule's function has written for one message.
//!
//! The digest, the shown text, the deduplication key and the signed values are all made from this
//! record.

use std::ops::Range;

use smallvec::SmallVec;

use super::{coverage::Coverage, mapped};
use crate::{
    Problem,
    fields::Sink,
    rule::{
        description::{Algorithm, ByteMap, Encoding},
        view::{Part, PartSource},
    },
};

#[derive(Default)]
pub(in crate::rule) struct StringToSign {
    /// The bytes that the pieces and the coverage point into.
    pub(in crate::rule) bytes: Vec<u8>,
    pub(in crate::rule) pieces: SmallVec<[Piece; 3]>,
    pub(in crate::rule) coverage: Coverage,
    /// The value of each of the signature's computed headers.
    pub(in crate::rule) computed_headers: Vec<Vec<Piece>>,
    /// The first value that could not be read.
    pub(in crate::rule) fault: Option<Box<Problem>>,
    /// Why the body's fields could not be listed. It is a fault unless the body is signed whole.
    pub(in crate::rule) unlisted_body: Option<Box<Problem>>,
    /// Why values that were signed as empty could not be found, and where each was looked for.
    pub(in crate::rule) absences: Vec<(PartSource, Problem)>,
    /// Whether it holds a value of the message, or the body even if that is empty.
    pub(in crate::rule) has_message: bool,
    /// Whether `Text::each` had nothing to write, so that its function has not been seen.
    pub(in crate::rule) has_empty_list: bool,
    /// Whether that unseen function could have pushed other values of the message.
    pub(in crate::rule) may_hold_more: bool,
    pub(in crate::rule) needs_second_secret: bool,
}

pub(in crate::rule) enum Piece {
    Bytes(Range<usize>),
    /// The message's time, which a second delivery may renew.
    Time(Range<usize>),
    /// The message's body, which is not copied.
    Body,
    Secret,
    SecondSecret,
    Mapped {
        map: ByteMap,
        inner: Vec<Piece>,
    },
    Digest {
        algorithm: Algorithm,
        encoding: Encoding,
        inner: Vec<Piece>,
    },
}

/// What the string is written for.
#[derive(Clone, Copy)]
pub(in crate::rule) enum Purpose<'k> {
    /// To be hashed.
    Hashing { key: &'k [u8], second_secret: &'k [u8] },
    /// To be read by a person. Nested digests show their own text.
    Display,
    /// To look for a name in. It has the text of nested digests, and no word of our own.
    Search,
    /// To make the deduplication key from. **Merchants store those keys, so this must not change.**
    Deduplication,
}

impl StringToSign {
    pub(in crate::rule) fn push(&mut self, mut part: Part<'_>, is_time: bool) {
        if part.source == PartSource::Literal {
            return self.push_literal(part.bytes());
        }
        self.has_message |= part.source == PartSource::Body || !part.value.is_empty();
        match part.fault.take() {
            Some(reason) if part.is_absent => self.absences.push((part.source, *reason)),
            fault if self.fault.is_none() => self.fault = fault,
            _ => {}
        }
        if part.is_whole_body && part.mapped.is_none() {
            self.pieces.push(Piece::Body);
            return self.coverage.add_whole_body();
        }
        let mut span = self.append(part.bytes());
        if is_time {
            self.pieces.push(Piece::Time(span.clone()));
        } else {
            self.push_span(span.clone());
        }
        if let Some(output) = &part.mapped {
            let Some(value) = mapped::vouched_for(&part, output) else { return };
            span = self.append(value);
        }
        self.coverage.add(part, span);
    }

    pub(in crate::rule) fn push_literal(&mut self, text: &[u8]) {
        let span = self.append(text);
        self.push_span(span);
    }

    /// What to report in place of a mismatch, because the string may lack a value that the sender
    /// signed. A body that is signed whole needs no fields.
    pub(super) fn cause_of_failure(&self) -> Option<Problem> {
        let needs_fields = self.coverage.body.is_none();
        let mut absences = self.absences.iter();
        let cause = absences.find(|(source, _)| needs_fields || *source != PartSource::Field);
        cause.map(|(_, reason)| reason.clone())
    }

    pub(super) fn has_secret(&self) -> bool {
        self.pieces.iter().any(Piece::depends_on_secret)
    }

    /// `body` is that of the message which the string was written for.
    pub(in crate::rule) fn write(&self, body: &[u8], purpose: Purpose<'_>, out: &mut dyn Sink) {
        self.write_pieces(&self.pieces, body, purpose, out);
    }

    pub(in crate::rule) fn to_vec(&self, body: &[u8], purpose: Purpose<'_>) -> Vec<u8> {
        let mut text = Vec::new();
        self.write(body, purpose, &mut text);
        text
    }

    pub(in crate::rule) fn at(&self, span: &Range<usize>) -> &[u8] {
        self.bytes.get(span.clone()).unwrap_or_default()
    }

    pub(super) fn write_pieces(
        &self,
        pieces: &[Piece],
        body: &[u8],
        purpose: Purpose<'_>,
        out: &mut dyn Sink,
    ) {
        for piece in pieces {
            match (piece, purpose) {
                (Piece::Time(_), Purpose::Deduplication) => {}
                (Piece::Secret | Piece::SecondSecret, Purpose::Search) => {}
                (Piece::Digest { inner, .. }, Purpose::Search) => {
                    self.write_pieces(inner, body, purpose, out)
                }
                (Piece::Bytes(span) | Piece::Time(span), _) => out.put(self.at(span)),
                (Piece::Body, _) => out.put(body),
                (Piece::Secret, Purpose::Hashing { key, .. }) => out.put(key),
                (Piece::Secret, _) => out.put(b"<secret>"),
                (Piece::SecondSecret, Purpose::Hashing { second_secret, .. }) => {
                    out.put(second_secret)
                }
                (Piece::SecondSecret, _) => out.put(b"<second secret>"),
                (Piece::Mapped { map, inner }, _) => {
                    self.write_mapped(map, inner, body, purpose, out)
                }
                (Piece::Digest { algorithm, encoding, inner }, _) => {
                    let key = match purpose {
                        Purpose::Hashing { key, .. } => Some(key),
                        Purpose::Deduplication if !piece.depends_on_secret() => Some(&[][..]),
                        _ => None,
                    };
                    if let Some(hasher) = key.and_then(|key| algorithm.with_key(key)) {
                        let digest =
                            hasher.hash(&|out| self.write_pieces(inner, body, purpose, out));
                        out.put(&encoding.encode(digest.as_bytes()));
                    } else {
                        out.put(b"<digest of ");
                        self.write_pieces(inner, body, purpose, out);
                        out.put(b">");
                    }
                }
            }
        }
    }

    fn write_mapped(
        &self,
        map: &ByteMap,
        pieces: &[Piece],
        body: &[u8],
        purpose: Purpose<'_>,
        out: &mut dyn Sink,
    ) {
        for piece in pieces.chunks(1) {
            let is_placeholder = matches!(piece, [Piece::Secret | Piece::SecondSecret])
                && !matches!(purpose, Purpose::Hashing { .. });
            if is_placeholder {
                self.write_pieces(piece, body, purpose, out);
            } else {
                self.write_pieces(piece, body, purpose, &mut |bytes: &[u8]| map.apply(bytes, out));
            }
        }
    }

    fn append(&mut self, bytes: &[u8]) -> Range<usize> {
        let start = self.bytes.len();
        if start == 0 && !bytes.is_empty() {
            self.bytes.reserve(128);
        }
        self.bytes.extend_from_slice(bytes);
        start..self.bytes.len()
    }

    fn push_span(&mut self, span: Range<usize>) {
        match self.pieces.last_mut() {
            Some(Piece::Bytes(last)) if last.end == span.start => last.end = span.end,
            _ => self.pieces.push(Piece::Bytes(span)),
        }
    }
}

impl Piece {
    fn depends_on_secret(&self) -> bool {
        match self {
            Self::Secret | Self::SecondSecret => true,
            Self::Mapped { inner, .. } => inner.iter().any(Self::depends_on_secret),
            Self::Digest { algorithm, inner, .. } => {
                algorithm.is_hmac || inner.iter().any(Self::depends_on_secret)
            }
            _ => false,
        }
    }
}
