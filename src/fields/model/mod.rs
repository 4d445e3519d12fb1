//! Turns received fields into models.
//!
//! This goes through our own reader and not serde: keeping unknown fields would take `flatten`,
//! which misreads numbers once any dependency turns on serde_json's `arbitrary_precision`, and
//! serde's errors quote the values.

mod decode;
mod extra;
mod macros;
mod named;
mod node;
mod own;
mod settings;

pub use self::extra::Extra;
pub(crate) use self::{
    decode::{Decode, Object, unfit},
    macros::{deserialize_from, open_enum, stored_as_text},
    named::NamedValues,
    node::is_called,
    own::deserialize,
    settings::EarlierSecrets,
};
#[cfg(feature = "client-own-tls")]
pub(crate) use self::{
    decode::{Model, decode_body},
    macros::model,
    own::without_values,
    settings::Id,
};
