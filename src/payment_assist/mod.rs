//! Payment Assist (UK): instalment loans.
//!
//! Nothing here has been tried against the provider's servers. It follows the 2021 documentation
//! and the official SDKs.

#[cfg(feature = "client")]
mod client;
#[cfg(feature = "client")]
mod models;
#[cfg(feature = "client")]
mod requests;
pub(crate) mod scheme;

pub use self::scheme::PaymentAssist;
#[cfg(feature = "client")]
pub use self::{
    client::Client,
    models::{
        AccountDetails, Application, Begun, Captured, Instalment, Invoiced, Plan, Preapproval,
        Quote, Status, Updated,
    },
    requests::{Applicant, Begin, FileType, PlanQuery, Update},
};
