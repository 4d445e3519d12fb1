//! The digest, its key and its encoding.

use std::sync::Arc;

use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use hmac::{EagerHash, Hmac, KeyInit, Mac, digest::Digest};
use sha2::{Sha256, Sha384, Sha512};
use zeroize::Zeroizing;

use crate::{
    Error, Secret,
    common::base64_text::{decode_with_spare_bits, from_base64},
    fields::Sink,
    scheme,
};

/// A digest of any of a rule's algorithms. SHA-512's is the longest.
pub(in crate::rule) type AnyDigest = scheme::Digest<64>;

/// How the string to sign is hashed.
#[derive(Debug, Clone, Copy)]
pub struct Algorithm {
    pub(in crate::rule) is_hmac: bool,
    prepare: fn(&[u8]) -> Option<Arc<dyn Hasher>>,
}

impl Algorithm {
    /// HMAC-SHA256.
    pub const HMAC_SHA256: Self = Self::hmac::<Sha256>();
    /// HMAC-SHA384.
    pub const HMAC_SHA384: Self = Self::hmac::<Sha384>();
    /// HMAC-SHA512.
    pub const HMAC_SHA512: Self = Self::hmac::<Sha512>();
    /// Plain SHA-256.
    pub const SHA256: Self = Self::plain::<Sha256>();
    /// Plain SHA-384.
    pub const SHA384: Self = Self::plain::<Sha384>();
    /// Plain SHA-512.
    pub const SHA512: Self = Self::plain::<Sha512>();

    /// The HMAC over any hash of RustCrypto's `digest` 0.11: `Algorithm::hmac::<sha1::Sha1>()`.
    pub const fn hmac<D: EagerHash + 'static>() -> Self
    where
        Hmac<D>: Clone + Send + Sync,
    {
        Self {
            is_hmac: true,
            prepare: |key| Some(Arc::new(WithKey(Hmac::<D>::new_from_slice(key).ok()?))),
        }
    }

    /// A plain hash of `digest` 0.11, with no key. The string to sign must then hold the
    /// [secret](crate::rule::Text::secret).
    pub const fn plain<D: Digest + Clone + Send + Sync + 'static>() -> Self {
        Self { is_hmac: false, prepare: |_| Some(Arc::new(Plain(D::new()))) }
    }

    pub(in crate::rule) fn with_key(self, key: &[u8]) -> Option<Arc<dyn Hasher>> {
        (self.prepare)(key)
    }
}

/// An algorithm that is ready with its key.
pub(in crate::rule) trait Hasher: Send + Sync {
    /// The digest of all that `write` puts into the sink.
    fn hash(&self, write: &dyn Fn(&mut dyn Sink)) -> AnyDigest;
}

struct WithKey<M>(M);
struct Plain<D>(D);

impl<M: Mac + Clone + Send + Sync> Hasher for WithKey<M> {
    fn hash(&self, write: &dyn Fn(&mut dyn Sink)) -> AnyDigest {
        let mut mac = self.0.clone();
        write(&mut |piece: &[u8]| mac.update(piece));
        AnyDigest::of_slice(&mac.finalize().into_bytes())
    }
}

impl<D: Digest + Clone + Send + Sync> Hasher for Plain<D> {
    fn hash(&self, write: &dyn Fn(&mut dyn Sink)) -> AnyDigest {
        let mut hash = self.0.clone();
        write(&mut |piece: &[u8]| hash.update(piece));
        AnyDigest::of_slice(&hash.finalize())
    }
}

/// How a digest is written. A received one may be in either case, or in either Base64 alphabet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Lower-case hex.
    Hex,
    /// Upper-case hex.
    UpperHex,
    /// Standard Base64, padded.
    Base64,
    /// URL-safe Base64, not padded.
    Base64Url,
    /// Standard Base64 of the lower-case hex.
    Base64OfHex,
    /// The bytes as they are, for a [digest inside the text](crate::rule::Text::digest) only.
    Raw,
}

impl Encoding {
    pub(in crate::rule) fn encode(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Hex => hex::encode(bytes).into(),
            Self::UpperHex => hex::encode_upper(bytes).into(),
            Self::Base64 => STANDARD.encode(bytes).into(),
            Self::Base64Url => URL_SAFE_NO_PAD.encode(bytes).into(),
            Self::Base64OfHex => STANDARD.encode(hex::encode(bytes)).into(),
            Self::Raw => bytes.into(),
        }
    }

    /// Decodes `claimed`, and compares it in constant time.
    pub(in crate::rule) fn matches(self, digest: &AnyDigest, claimed: &[u8]) -> bool {
        match self {
            Self::Hex | Self::UpperHex => digest.matches(claimed),
            Self::Base64 | Self::Base64Url => {
                from_base64(claimed).is_some_and(|b| digest.equals(&b))
            }
            Self::Base64OfHex => from_base64(claimed).is_some_and(|hex| digest.matches(hex)),
            Self::Raw => false,
        }
    }
}

/// Some providers issue random Base64 characters, so the last one can have spare bits set.
fn key_from_base64(text: &str) -> Option<Zeroizing<Vec<u8>>> {
    decode_with_spare_bits(text.as_bytes()).map(Zeroizing::new)
}

/// How the secret, as the provider issues it, becomes the key.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Key {
    /// Its UTF-8 bytes.
    Text,
    /// Decoded from hex.
    Hex,
    /// Decoded from Base64.
    Base64,
    /// Decoded from Base64, without this prefix if it has it.
    Base64After(&'static str),
    /// Whatever this function makes of it. `None` refuses the secret.
    Derived(fn(&str) -> Option<Vec<u8>>),
}

impl Key {
    pub(in crate::rule) fn of(self, secret: &Secret) -> Result<Zeroizing<Vec<u8>>, Error> {
        let text = secret.expose();
        let (key, form) = match self {
            Self::Text => (Some(Zeroizing::new(text.into())), "text"),
            Self::Hex => (hex::decode(text).ok().map(Zeroizing::new), "hex"),
            Self::Base64 => (key_from_base64(text), "Base64"),
            Self::Base64After(prefix) => {
                (key_from_base64(text.strip_prefix(prefix).unwrap_or(text)), "Base64")
            }
            Self::Derived(derive) => (derive(text).map(Zeroizing::new), "of the rule's form"),
        };
        key.filter(|key| !key.is_empty())
            .ok_or_else(|| Error::InvalidSecret { reason: format!("it is not {form}") })
    }
}
