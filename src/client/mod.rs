//! The one transport behind all typed clients: time-outs, safe retries, tracing and decoding.

mod channel;
mod environment;
mod expiry;
mod own_response;
pub(crate) mod params;
mod pools;
mod response;
pub(crate) mod rule;
mod sender;
pub mod settlement;
mod stack;
mod trace;
mod transport;

pub(crate) use self::{
    channel::{Call, Channel, ProviderPolicy},
    expiry::Expiry,
    response::CheckedResponse,
};
pub use self::{environment::Environment, transport::Transport};
