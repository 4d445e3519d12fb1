//! Payment Assist (UK): instalment loans.
//!
//! [The manual](crate::manual::payment_assist) goes from the credentials to reconciliation.
//!
//! Nothing here has been tried against the provider's servers. It follows the 2021 documentation
//! and the official SDKs.

mod callback;
#[cfg(feature = "client-own-tls")]
pub(crate) mod client;
#[cfg(feature = "client-own-tls")]
mod confirm;
#[cfg(feature = "client-own-tls")]
mod models;
#[cfg(feature = "client-own-tls")]
mod requests;
pub(crate) mod scheme;
#[cfg(feature = "client-own-tls")]
mod verdict;

pub use self::{
    callback::{Redirect, RedirectStatus, UnsignedWebhook, Verifier, Webhook},
    scheme::PaymentAssist,
};
#[cfg(feature = "client-own-tls")]
pub use self::{
    client::Client,
    confirm::Confirmable,
    models::{
        AccountDetails, Application, Begun, Captured, Instalment, Invoiced, Plan, Preapproval,
        Quote, Status, Updated,
    },
    requests::{Applicant, Begin, FileType, PlanQuery, Update},
};
