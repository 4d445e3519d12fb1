//! What is sent to Praxis.

mod card;
mod customer;
mod direct;
mod fields;
mod gateways;
mod refund;
mod sessions;

#[cfg(feature = "testing-own-tls")]
pub(crate) use self::card::Cipher;
pub(super) use self::fields::order;
pub use self::{
    card::Card,
    customer::{Customer, CustomerData, Device},
    direct::{Direct, Source},
    gateways::GatewayQuery,
    refund::Refund,
    sessions::{Cashier, HostedFields, Intent, SessionConfiguration, Urls},
};
