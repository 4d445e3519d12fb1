//! Headers that are computed from the message, such as a digest of the body.
//!
//! Such a header is written into the same [`StringToSign`] as the signature's own text. If the
//! signature covers the header, it then also covers whatever the header was computed from.

use subtle::ConstantTimeEq;

use super::{
    keyed_signature::{KeyedSignature, SigningKey},
    string_to_sign::{Piece, StringToSign},
    unsignable::Unsignable,
};
use crate::{
    Problem,
    rule::{
        description::{Place, Write},
        view::{Direction, Message, PartSource, Text},
    },
    scheme::Outgoing,
};

#[derive(Clone)]
pub(in crate::rule) struct ComputedHeader {
    pub(in crate::rule) place: Place,
    pub(in crate::rule) write: Write,
}

impl ComputedHeader {
    /// Adds this header's value to `string`, whose own text is complete.
    pub(in crate::rule) fn add_to(&self, string: &mut StringToSign, view: &Message<'_>) {
        let is_signed = string.coverage.find(PartSource::Header, &self.place.name).next().is_some();
        let (pieces, has_message) = (std::mem::take(&mut string.pieces), string.has_message);
        // Anyone can recompute a header that is not signed, so it vouches for nothing.
        let coverage = (!is_signed).then(|| std::mem::take(&mut string.coverage));

        let _written = (self.write)(view, Text::new(string, None));

        let value = std::mem::replace(&mut string.pieces, pieces);
        string.computed_headers.push(value.into_vec());
        string.has_message = has_message;
        if let Some(coverage) = coverage {
            string.coverage = coverage;
        }
    }
}

impl KeyedSignature {
    /// Sets each computed header of a message that is about to be signed.
    pub(in crate::rule) fn write_computed_headers(
        &self,
        message: &mut Outgoing<'_>,
        kind: Direction,
    ) -> Result<(), Problem> {
        // One at a time, because a header can be computed from the one before it.
        for (index, header) in self.signature.computed_headers.iter().enumerate() {
            let view = self.signature.view(Message { kind, ..Message::from(&*message) });
            let string = self.signature.string_to_sign(&view);
            let value = self.computed_value(index, &self.current, &string, &view)?;
            if value.is_empty() {
                message.headers.remove(&header.place.name);
            } else {
                header.place.write(message, value)?;
            }
        }
        Ok(())
    }

    /// Whether each computed header of a received message is what it should be.
    #[inline]
    pub(super) fn computed_headers_match(
        &self,
        key: &SigningKey,
        string: &StringToSign,
        view: &Message<'_>,
    ) -> Result<bool, Unsignable> {
        for (index, header) in self.signature.computed_headers.iter().enumerate() {
            let expected = self.computed_value(index, key, string, view)?;
            let received = view.at(&header.place).checked()?.unwrap_or_default();
            if !bool::from(expected.ct_eq(&received)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn computed_value(
        &self,
        index: usize,
        key: &SigningKey,
        string: &StringToSign,
        view: &Message<'_>,
    ) -> Result<Vec<u8>, Unsignable> {
        let pieces = string.computed_headers.get(index).map_or(&[][..], Vec::as_slice);
        if pieces.iter().any(shows_a_secret) {
            return Err(Unsignable::Rule("would send its secret in a computed header"));
        }
        let (mut value, derived) = (Vec::new(), self.derived_key(key, view)?);
        let purpose = key.for_hashing(derived.as_deref().map(Vec::as_slice), string)?;
        string.write_pieces(pieces, view.body, purpose, &mut value);
        Ok(value)
    }
}

fn shows_a_secret(piece: &Piece) -> bool {
    match piece {
        Piece::Secret | Piece::SecondSecret => true,
        Piece::Mapped { inner, .. } => inner.iter().any(shows_a_secret),
        _ => false,
    }
}
