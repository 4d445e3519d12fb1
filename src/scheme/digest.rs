use std::fmt;

use hmac::{Hmac, KeyInit, Mac};
use http::HeaderValue;
use sha2::Sha256;
use subtle::ConstantTimeEq;

use crate::{Secret, fields::Sink};

/// A digest of `N` bytes. It cannot be printed by accident, or compared in variable time.
#[derive(Clone)]
pub struct Digest<const N: usize>([u8; N]);

impl<const N: usize> Digest<N> {
    /// Whether `hex`, in either case, spells this digest. The comparison takes constant time.
    pub fn matches(&self, hex: impl AsRef<[u8]>) -> bool {
        let mut claimed = [0; N];
        let hex = hex.as_ref();
        // The length also rules out the `0x` that the decoder would allow.
        if hex.len() != 2 * N || hex::decode_to_slice(hex, &mut claimed).is_err() {
            return false;
        }
        same_in_constant_time(&self.0, &claimed)
    }

    /// The digest in lower-case hex.
    pub fn to_hex(&self) -> String {
        hex::encode(self.0)
    }

    /// The same, on the stack.
    pub(crate) fn hex(&self) -> hex::Buffer<N> {
        let mut hex = hex::Buffer::new();
        hex.format(&self.0);
        hex
    }

    /// The digest in lower-case hex, as a header value that `Debug` hides.
    pub fn to_header(&self) -> HeaderValue {
        let value = HeaderValue::from_str(self.hex().as_str());
        let mut value = value.unwrap_or_else(|_| HeaderValue::from_static(""));
        value.set_sensitive(true);
        value
    }
}

#[inline]
pub(crate) fn same_in_constant_time(ours: &[u8], theirs: &[u8]) -> bool {
    // `subtle` pays for each element, so it gets words where it can.
    let ((our_words, our_tail), (their_words, their_tail)) = (ours.as_chunks(), theirs.as_chunks());
    let same = |(a, b): (&[u8; 8], &[u8; 8])| u64::from_ne_bytes(*a).ct_eq(&u64::from_ne_bytes(*b));
    let words = our_words.iter().zip(their_words).map(same);
    ours.len() == theirs.len()
        && words.fold(our_tail.ct_eq(their_tail), |all, one| all & one).into()
}

impl<const N: usize> From<[u8; N]> for Digest<N> {
    fn from(bytes: [u8; N]) -> Self {
        Self(bytes)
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
        Digest(self.0.clone().chain_update(message).finalize().into_bytes().into())
    }

    /// The HMAC of all that `write` feeds in.
    #[inline]
    pub(crate) fn digest_pieces(&self, write: impl FnOnce(&mut BufferedMac)) -> Digest<32> {
        let mut pieces = BufferedMac { mac: self.0.clone(), waiting: [0; 512], length: 0 };
        write(&mut pieces);
        pieces.flush();
        Digest(pieces.mac.finalize().into_bytes().into())
    }
}

/// Gathers short pieces, since the hash is much faster on several blocks at a time.
pub(crate) struct BufferedMac {
    mac: Hmac<Sha256>,
    waiting: [u8; 512],
    length: usize,
}

impl Sink for BufferedMac {
    #[inline(always)]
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
    #[inline(always)]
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
