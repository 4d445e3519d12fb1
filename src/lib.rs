//! Signed requests and verified responses for payment providers.

#![cfg_attr(
    not(test),
    deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)
)]

pub mod bearer;
pub mod oxipay;
pub mod payment_assist;
pub mod praxis;
pub mod scheme;

#[cfg(any(feature = "client", feature = "axum"))]
mod body;
mod error;
mod fields;
#[cfg(feature = "client")]
mod middleware;
mod saved_text;
mod secret;

pub use http;
#[cfg(feature = "client")]
pub use {reqwest, reqwest_middleware};

#[cfg(feature = "client")]
pub use crate::middleware::{
    Credentials, SafeRetries, SignRequests, Signing, VerifyResponses, http_client,
};
pub use crate::{
    error::{Cause, Error, Failure, Outcome, Problem},
    scheme::Verification,
    secret::Secret,
};
