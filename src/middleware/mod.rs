//! The reqwest middleware.

mod base;
mod body;
mod credentials;
mod dial;
mod errors;
mod exchange;
mod guard;
mod http;
mod notes;
mod record;
pub(crate) mod retry;
mod sent;
mod sign;
mod signing;

pub use self::{
    base::path_segment,
    credentials::Credentials,
    exchange::Exchange,
    http::http_client,
    retry::SafeRetries,
    signing::{SignRequests, Signing, VerifyResponses},
};
pub(crate) use self::{
    base::{Base, is_loopback},
    body::Limits,
    exchange::Hook,
    guard::{Guard, Pending},
    http::{USER_AGENT, loopback_client},
    record::Record,
};
