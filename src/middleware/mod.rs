//! The reqwest middleware, and the steps of an attempt that it shares with the typed clients.

mod attempt;
mod base;
mod body;
mod credentials;
pub(crate) mod decision;
mod errors;
mod exchange;
mod http;
mod log;
mod pipeline;
mod retry;
mod sign;
mod signing;

#[cfg(feature = "testing-own-tls")]
pub(crate) use self::http::loopback_client;
pub(crate) use self::{
    attempt::Attempt,
    base::Base,
    body::Limits,
    errors::AttemptError,
    exchange::Hook,
    http::{DefaultClients, USER_AGENT, observe_connection},
    log::{AttemptLog, ResendGuard},
    pipeline::{Accepted, Pipeline},
    retry::retry_after,
    sign::body_of,
};
pub use self::{
    base::path_segment,
    credentials::Credentials,
    exchange::Exchange,
    http::http_client,
    retry::SafeRetries,
    signing::{SignRequests, Signing, VerifyResponses},
};
