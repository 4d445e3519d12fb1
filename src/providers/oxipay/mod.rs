//! Oxipay and humm, in Australia and New Zealand: in store and online.
//!
//! [The manual](crate::manual::oxipay) goes from the credentials to reconciliation.
//!
//! Nothing here has been tried against the provider's servers. POS signing reproduces its
//! published digests; online signing rests on its docs and plugins alone.

mod boundaries;
mod callback;
#[cfg(feature = "client-own-tls")]
mod checkout;
#[cfg(feature = "client-own-tls")]
mod client;
#[cfg(feature = "client-own-tls")]
mod market;
#[cfg(feature = "client-own-tls")]
pub(crate) mod models;
pub(crate) mod scheme;

pub use self::{
    callback::{CheckoutResult, Completion, Verifier},
    scheme::Oxipay,
};
#[cfg(feature = "client-own-tls")]
pub use self::{
    checkout::{Address, Checkout, Urls},
    client::{Account, OnlineClient, PosClient, PosRecord, Prepared, Refund},
    market::Market,
    models::{Adjustment, Authorisation, Decision, PosReply, PosStatus, Terminal},
};
#[cfg(feature = "client-own-tls")]
pub use crate::common::checkout_form::CheckoutForm;
