//! Gateways that take a Bearer key and a `Signature` header.
//!
//! [The manual](crate::manual::bearer) goes from the credentials to reconciliation.
//!
//! Several card gateways share this scheme and no endpoints, so you bring the base URL, the paths
//! and the models. Nothing here has been tried against a live gateway.

mod callback;
#[cfg(feature = "client-own-tls")]
mod client;
pub(crate) mod scheme;

#[cfg(feature = "client-own-tls")]
pub use self::client::{Account, Client};
pub use self::{
    callback::{Notification, Verifier},
    scheme::Bearer,
};
