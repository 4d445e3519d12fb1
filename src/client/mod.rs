//! The one transport behind all typed clients: time-outs, safe retries, tracing and decoding.

mod answer;
mod channel;
mod environment;
pub(crate) mod params;
pub(crate) mod rule;
pub mod settlement;
mod transport;
mod wire;

pub(crate) use self::{
    answer::Answer,
    channel::{Call, Channel, Provider},
};
pub use self::{environment::Environment, transport::Transport};
