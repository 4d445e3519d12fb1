//! Signed requests and verified responses for payment providers.

#![cfg_attr(
    not(test),
    deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)
)]
// The optional features share private helpers, so only the full build can tell what is unused.
#![cfg_attr(
    not(all(feature = "testing", feature = "axum", feature = "cli")),
    allow(dead_code, unused_imports, unused_macros)
)]

pub mod bearer;
pub mod callback;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod money;
pub mod oxipay;
pub mod payment_assist;
pub mod praxis;
pub mod scheme;
#[cfg(feature = "testing")]
pub mod testing;

#[cfg(any(feature = "client", feature = "axum"))]
mod body;
#[cfg(feature = "client")]
mod client;
mod clock;
mod error;
mod fields;
#[cfg(feature = "client")]
mod html;
#[cfg(feature = "client")]
mod middleware;
mod model;
mod saved_text;
mod secret;

pub use http;
pub use rust_decimal::Decimal;
#[cfg(feature = "client")]
pub use {reqwest, reqwest_middleware, reqwest_retry};

#[cfg(feature = "client")]
pub use crate::{
    client::{Environment, Transport},
    middleware::{Credentials, SafeRetries, SignRequests, Signing, VerifyResponses, http_client},
};
pub use crate::{
    clock::Clock,
    error::{Cause, Error, Failure, Outcome, Problem},
    model::Extra,
    scheme::Verification,
    secret::Secret,
};
