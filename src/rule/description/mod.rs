//! What a user declares: a [`Rule`], its [`Signature`]s, and their settings. None of it holds a
//! secret.

mod algorithm;
mod byte_map;
mod place;
mod rule;
mod signature;
mod stamp;
mod verdict;

pub(crate) use self::verdict::VerdictKind;
pub use self::{
    algorithm::{Algorithm, Encoding, Key},
    byte_map::ByteMap,
    place::Place,
    rule::Rule,
    signature::Signature,
    stamp::Stamp,
    verdict::Verdict,
};
pub(super) use self::{
    algorithm::{AnyDigest, Hasher},
    signature::{ReplayWindow, Write},
};
