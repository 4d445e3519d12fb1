//! Oxipay and humm, in Australia and New Zealand: in store and online.
//!
//! Nothing here has been tried against the provider's servers. POS signing reproduces its
//! published digests; online signing rests on its docs and plugins alone.

mod boundaries;
mod callback;
#[cfg(feature = "client")]
mod checkout;
#[cfg(feature = "client")]
mod client;
#[cfg(feature = "client")]
mod market;
#[cfg(feature = "testing")]
#[expect(clippy::indexing_slicing, reason = "a key in a JSON object cannot be out of bounds")]
pub(crate) mod mock;
#[cfg(feature = "client")]
mod models;
pub(crate) mod scheme;

pub use self::{
    callback::{CheckoutResult, Completion, Verifier},
    scheme::Oxipay,
};
#[cfg(feature = "client")]
pub use self::{
    checkout::{Address, Checkout, CheckoutForm, Urls},
    client::{Account, OnlineClient, PosClient, Refund},
    market::Market,
    models::{Adjustment, Authorisation, Decision, PosReply, PosStatus, Terminal},
};
