//! Praxis (Praxis Tech cashier), API v1.3.
//!
//! [The manual](crate::manual::praxis) goes from the credentials to reconciliation.
//!
//! Nothing here has been tried against a Praxis host. The field lists of the direct calls, the
//! refund and the cashier's response come from third-party code. The response lists of find-order,
//! split-withdrawal-request, wallet-token, open-hpf-session and most subscription calls are
//! unconfirmed. [`Praxis::with_endpoint`] overrides any of them, and
//! [`Verifier::with_webhook_list`] those of the webhooks.

#[cfg(feature = "client-own-tls")]
mod account;
pub(crate) mod callback;
#[cfg(feature = "client-own-tls")]
pub(crate) mod client;
#[cfg(any(feature = "cli", feature = "testing-own-tls"))]
pub(crate) mod list_search;
pub(crate) mod lists;
#[cfg(feature = "client-own-tls")]
mod models;
#[cfg(feature = "client-own-tls")]
mod payment_methods;
#[cfg(feature = "client-own-tls")]
pub(crate) mod requests;
pub(crate) mod scheme;
#[cfg(feature = "client-own-tls")]
pub(crate) mod settle;
#[cfg(feature = "client-own-tls")]
pub(crate) mod subscriptions;
pub(crate) mod values;
#[cfg(feature = "client-own-tls")]
mod verdict;

#[cfg(feature = "client-own-tls")]
pub use self::{
    account::Account,
    callback::Confirmation,
    client::Client,
    models::{
        AvailableGateways, CashierSession, CustomerRecord, Details, Gateway, GatewayOptions,
        HostedFieldsSession, Payment, SavedCard, SavedCards, Session, SessionStatus, Transaction,
        Wallet, Wallets,
    },
    requests::{
        Card, Cashier, Customer, CustomerData, Device, Direct, GatewayQuery, HostedFields, Intent,
        Refund, SessionConfiguration, Source, Urls,
    },
    subscriptions::{
        BillingCycle, NewSubscription, Plan, PlanQuery, Plans, Subscription, SubscriptionChange,
        SubscriptionPayments, SubscriptionStatus, Subscriptions,
    },
};
pub use self::{
    callback::{
        CustomerSync, Notification, SignedTransaction, SubscriptionNotification, Tenant,
        UnsignedNotification, Validation, Verifier,
    },
    scheme::Praxis,
    values::{Money, TransactionStatus, TransactionType},
};
