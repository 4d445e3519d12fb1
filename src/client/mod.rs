//! The one transport behind all typed clients: time-outs, safe retries, tracing and decoding.

mod answer;
mod channel;
pub(crate) mod params;
mod transport;
mod wire;

pub use self::transport::{Environment, Transport};
pub(crate) use self::{
    answer::Answer,
    channel::{Call, Channel, Provider},
};
