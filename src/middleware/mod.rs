//! The reqwest middleware.

mod base;
mod body;
mod connect;
mod credentials;
mod errors;
mod exchange;
mod http;
mod log;
mod notes;
mod pipeline;
pub(crate) mod retry;
mod sent;
mod sign;
mod signing;

pub(crate) use self::{
    base::Base,
    body::Limits,
    exchange::Hook,
    http::{USER_AGENT, loopback_client},
    log::AttemptLog,
    pipeline::{Pending, Pipeline},
};
pub use self::{
    base::path_segment,
    credentials::Credentials,
    exchange::Exchange,
    http::http_client,
    retry::SafeRetries,
    signing::{SignRequests, Signing, VerifyResponses},
};
