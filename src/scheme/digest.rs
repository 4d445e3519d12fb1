use std::fmt;

use hmac::{Hmac, KeyInit, Mac};
use http::HeaderValue;
use sha2::Sha256;
use subtle::ConstantTimeEq;

use crate::Secret;

/// A digest of `N` bytes. It cannot be printed by accident, or compared in variable time.
#[derive(Clone)]
pub struct Digest<const N: usize>([u8; N]);

impl<const N: usize> Digest<N> {
    /// Whether `hex`, in either case, spells this digest. The comparison takes constant time.
    pub fn matches(&self, hex: impl AsRef<[u8]>) -> bool {
        let mut claimed = [0; N];
        hex::decode_to_slice(hex, &mut claimed).is_ok() && bool::from(self.0.ct_eq(&claimed))
    }

    /// The digest in lower-case hex.
    pub fn to_hex(&self) -> String {
        hex::encode(self.0)
    }

    /// The digest in lower-case hex, as a header value that `Debug` hides.
    pub fn to_header(&self) -> HeaderValue {
        let mut value = HeaderValue::from_str(&self.to_hex()).unwrap_or(HeaderValue::from(0));
        value.set_sensitive(true);
        value
    }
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
        self.digest_pieces(|mac| mac.update(message))
    }

    /// The HMAC of all that `write` feeds in.
    #[inline]
    pub(crate) fn digest_pieces(&self, write: impl FnOnce(&mut Hmac<Sha256>)) -> Digest<32> {
        let mut mac = self.0.clone();
        write(&mut mac);
        Digest(mac.finalize().into_bytes().into())
    }
}

impl fmt::Debug for HmacKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("HmacKey(..)")
    }
}
