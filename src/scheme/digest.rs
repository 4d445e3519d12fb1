use std::fmt;

use bytes::Bytes;
use hmac::{Hmac, KeyInit, Mac};
use http::HeaderValue;
use sha2::Sha256;
use subtle::ConstantTimeEq;

use crate::{Secret, fields::Sink};

/// A digest of `N` bytes. It cannot be printed by accident, or compared in variable time.
#[derive(Clone)]
pub struct Digest<const N: usize> {
    bytes: [u8; N],
    /// `N`, except for a rule, whose algorithm is chosen at run time.
    length: usize,
}

impl<const N: usize> Digest<N> {
    /// Whether `hex`, in either case, spells this digest. The comparison takes constant time.
    pub fn matches(&self, hex: impl AsRef<[u8]>) -> bool {
        let (hex, mut room) = (hex.as_ref(), [0; N]);
        let claimed = room.get_mut(..self.length).unwrap_or_default();
        // The length also rules out the `0x` that the decoder would allow.
        hex.len() == 2 * self.length
            && hex::decode_to_slice(hex, claimed).is_ok()
            && self.equals(claimed)
    }

    /// The digest in lower-case hex.
    pub fn to_hex(&self) -> String {
        hex::encode(self.as_bytes())
    }

    /// The digest in lower-case hex, as a header value that `Debug` hides.
    pub fn to_header(&self) -> HeaderValue {
        let value = HeaderValue::from_maybe_shared(Bytes::from(self.to_hex()));
        let mut value = value.unwrap_or_else(|_| HeaderValue::from_static(""));
        value.set_sensitive(true);
        value
    }

    /// A digest of up to `N` bytes. A longer one becomes empty, and so matches nothing.
    pub(crate) fn of_slice(digest: &[u8]) -> Self {
        let mut bytes = [0; N];
        let Some(room) = bytes.get_mut(..digest.len()) else { return Self { bytes, length: 0 } };
        room.copy_from_slice(digest);
        Self { bytes, length: digest.len() }
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        self.bytes.get(..self.length).unwrap_or_default()
    }

    /// Whether `claimed` is this digest, in constant time. An empty digest equals nothing.
    pub(crate) fn equals(&self, claimed: &[u8]) -> bool {
        // `subtle` has a fixed cost for each element, so it is given words and not bytes.
        let (our_words, our_rest) = self.as_bytes().as_chunks();
        let (their_words, their_rest) = claimed.as_chunks();
        let mut same = our_rest.ct_eq(their_rest);
        for (ours, theirs) in our_words.iter().zip(their_words) {
            same &= u64::from_ne_bytes(*ours).ct_eq(&u64::from_ne_bytes(*theirs));
        }
        self.length > 0 && self.length == claimed.len() && same.into()
    }
}

impl<const N: usize> From<[u8; N]> for Digest<N> {
    fn from(bytes: [u8; N]) -> Self {
        Self { bytes, length: N }
    }
}

impl<const N: usize> fmt::Debug for Digest<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Digest(..)")
    }
}

/// An HMAC-SHA256 key, derived once from a secret's UTF-8 bytes and wiped on drop.
#[derive(Clone)]
pub struct HmacKey(Hmac<Sha256>);

impl HmacKey {
    /// Derives the key.
    #[expect(clippy::expect_used, reason = "HMAC is defined for keys of every length")]
    pub fn new(secret: &Secret) -> Self {
        Self(Hmac::new_from_slice(secret.expose().as_bytes()).expect("any key length"))
    }

    /// The HMAC of `message`.
    pub fn digest(&self, message: &[u8]) -> Digest<32> {
        Digest::of_slice(&self.0.clone().chain_update(message).finalize().into_bytes())
    }

    /// The HMAC of all that `write` feeds in.
    #[inline]
    pub(crate) fn digest_pieces(&self, write: impl FnOnce(&mut BufferedMac)) -> Digest<32> {
        let mut pieces = BufferedMac { mac: self.0.clone(), waiting: [0; 512], length: 0 };
        write(&mut pieces);
        pieces.flush();
        Digest::of_slice(&pieces.mac.finalize().into_bytes())
    }
}

/// Gathers short pieces, since the hash is much faster on several blocks at a time.
pub(crate) struct BufferedMac {
    mac: Hmac<Sha256>,
    waiting: [u8; 512],
    length: usize,
}

impl Sink for BufferedMac {
    #[inline]
    fn put(&mut self, piece: &[u8]) {
        match self.room(piece.len()) {
            Some(room) => room.copy_from_slice(piece),
            None => self.overflow(piece),
        }
    }

    #[inline]
    fn put_in_capitals(&mut self, piece: &[u8]) {
        match self.room(piece.len()) {
            Some(room) => {
                room.iter_mut().zip(piece).for_each(|(to, b)| *to = b.to_ascii_uppercase())
            }
            None => self.overflow(&piece.to_ascii_uppercase()),
        }
    }
}

impl BufferedMac {
    #[inline]
    fn room(&mut self, length: usize) -> Option<&mut [u8]> {
        let room = self.waiting.get_mut(self.length..)?.get_mut(..length)?;
        self.length += length;
        Some(room)
    }

    #[cold]
    fn overflow(&mut self, piece: &[u8]) {
        self.flush();
        self.mac.update(piece);
    }

    fn flush(&mut self) {
        self.mac.update(self.waiting.get(..self.length).unwrap_or_default());
        self.length = 0;
    }
}

impl fmt::Debug for HmacKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("HmacKey(..)")
    }
}
