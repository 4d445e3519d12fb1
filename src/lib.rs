//! Signed requests, verified responses and verified webhooks for payment providers.
//!
//! After any failure, the error says whether money may have moved. The [`manual`] takes each
//! provider from its credentials to production. **Nothing here has been tried against a live
//! provider.**
//!
//! # A typed call
//!
//! Use a typed client for payments. It signs the request, verifies the response, and does not
//! pay twice, whatever middleware you give it.
//!
//! ```
//! # #[cfg(not(feature = "testing-own-tls"))] fn main() {}
//! # #[cfg(feature = "testing-own-tls")] #[tokio::main] async fn main() -> Result<(), paysign::Error> {
//! use paysign::bearer::{Account, Bearer, Client};
//! use paysign::{Outcome, Secret};
//! # let mock = paysign::testing::MockBearer::start().await.strict();
//! # let (gateway, merchant_id) = (mock.url(), "mock-merchant");
//! # let (public_key, secret) = ("mock-public-key", "mock-secret");
//!
//! #[derive(serde::Deserialize)]
//! struct Payment { state: String }
//!
//! let keys = Bearer::new(public_key, Secret::new(secret)?)?;
//! let client = Client::new(&gateway, Account::new(merchant_id, keys))?;
//!
//! let order = serde_json::json!({"order_id": "7", "amount": 2500, "currency": "EUR"});
//! match client.post::<_, Payment>("/payments", &order).await {
//!     Ok(payment) => println!("verified, and its state is {}", payment.state),
//!     Err(error) if error.is_duplicate() => println!("sent before, so look it up: {error}"),
//!     Err(error) => match error.outcome() {
//!         Outcome::NotSent => println!("safe to try again: {error}"),
//!         Outcome::Refused => println!("declined: {error}"),
//!         Outcome::Unknown => println!("it may be paid, so do not charge again: {error}"),
//!     },
//! }
//! # assert_eq!(mock.payments_booked(), 1);
//! # Ok(()) }
//! ```
//!
//! # The middleware
//!
//! To build the requests yourself, add [`Providers`] to your app's reqwest client, after any other
//! middleware. Each request to a provider is then signed, and no response from one reaches you
//! unchecked.
//!
//! ```
//! # #[cfg(not(feature = "testing-own-tls"))] fn main() {}
//! # #[cfg(feature = "testing-own-tls")] #[tokio::main] async fn main() -> Result<(), paysign::Error> {
//! use paysign::{Error, Providers, Signing, reqwest_middleware::ClientBuilder};
//! # let mock = paysign::testing::MockBearer::start().await.strict();
//! # let gateway = mock.url();
//! # let keys = paysign::bearer::Bearer::new("mock-public-key", paysign::Secret::new("mock-secret")?)?;
//! # let order = serde_json::json!({"merchantId": "mock-merchant", "order_id": "1", "amount": 1});
//!
//! # let the_apps_client = paysign::reqwest::Client::builder().no_proxy().build()?;
//! let providers = Providers::new().with(Signing::new(&gateway, keys)?);
//! let http = ClientBuilder::new(the_apps_client).with(providers).build();
//!
//! let request = http.post(format!("{gateway}/payments")).json(&order);
//! match request.send().await.map_err(Error::from) {
//!     // The body says whether the payment was approved.
//!     Ok(response) => println!("verified: HTTP {}", response.status()),
//!     Err(error) => println!("{error}: {:?}", error.outcome()),
//! }
//! # assert_eq!(mock.payments_booked(), 1);
//! # Ok(()) }
//! ```
//!
//! A payment is sent at most once, under three
//! [conditions](manual::security#conditions-of-the-raw-middleware). Calls to other hosts pass
//! untouched.
//!
//! # Types by job
//!
//! | To | Use |
//! |---|---|
//! | Hold a key | [`Secret`]; [`Credentials`] for one of many tenants on the middleware |
//! | Set up a typed client | [`Environment`], [`Transport`], [`Clock`]; [`path_segment`] for an id in a path |
//! | Sign on your own client | [`Providers`], with a [`Signing`] for each. On a client for one provider: `Signing` alone or its halves [`SignRequests`] and [`VerifyResponses`], with [`http_client`] and [`SafeRetries`] |
//! | Read a response | [`Verification`] for why it was accepted; [`Extra`] for unknown fields; [`Decimal`] |
//! | Handle a failure | [`Error`] and its [`Outcome`]. Inside it, a [`Failure`] is the provider's response, a [`Problem`] is a fault in a message, and a [`Cause`] is another error |
//! | Keep an exchange log | [`Exchange`], [`HttpMessage`], [`Redaction`] |
//!
//! | Module | Holds |
//! |---|---|
//! | [`bearer`], [`praxis`], [`oxipay`], [`payment_assist`] | A provider's scheme, typed client and webhooks |
//! | [`callback`] | What all webhook checks share |
//! | [`rule`] | Another shared-secret provider, from one description |
//! | [`settlement`] | Reconciliation: what happened to an order |
//! | [`money`] | Exact amounts |
//! | [`scheme`] | Signing plain bytes, and a scheme written by hand |
//! | [`testing`] | Mock providers, results for unit tests, and signing for your own wiremock server |
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `client` (default) | The middleware and the typed clients, with HTTPS. Without it there is no reqwest or tokio |
//! | `testing` | The mock providers |
//! | `client-own-tls`, `testing-own-tls` | The same two, on the TLS that your own dependency on reqwest chooses |
//! | `axum` | Extractors for webhooks, and replies as responses |
//! | `cli` | The `paysign` command. Its `mock` and `check` also need `testing` |
//!
//! An item is marked with the least feature that it needs. So one that is marked `client-own-tls`
//! is there by default, and one that is marked `testing-own-tls` comes with `testing`.

#![cfg_attr(
    not(test),
    deny(clippy::unwrap_used, clippy::expect_used, clippy::panic, clippy::indexing_slicing)
)]
// Shows on each item the feature that it needs.
#![cfg_attr(docsrs, feature(doc_cfg))]
// The reference links to items of every feature. A build with all of them checks those links.
#![cfg_attr(not(feature = "testing-own-tls"), allow(rustdoc::broken_intra_doc_links))]

// The layers, from the bottom up. Each builds on those before it, with a few exceptions that
// `docs/contributing.md` lists.
mod common;

mod fields;

mod redaction;

pub mod scheme;

#[doc(alias = "webhook", alias = "IPN")]
pub mod callback;

pub mod rule;

#[cfg(feature = "client-own-tls")]
mod middleware;

#[cfg(feature = "client-own-tls")]
mod client;

// The providers are declared here, and not re-exported from a `providers` module, because traces
// name each webhook by its type's path.
#[path = "providers/bearer/mod.rs"]
pub mod bearer;
#[path = "providers/oxipay/mod.rs"]
pub mod oxipay;
#[path = "providers/payment_assist/mod.rs"]
pub mod payment_assist;
#[path = "providers/praxis/mod.rs"]
pub mod praxis;

#[cfg(feature = "testing-own-tls")]
pub mod testing;

#[cfg(feature = "testing-own-tls")]
mod check;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

pub use http;
pub use rust_decimal::Decimal;
#[cfg(feature = "client-own-tls")]
pub use {reqwest, reqwest_middleware, reqwest_retry};

#[cfg(feature = "testing-own-tls")]
#[doc(hidden)]
pub use crate::check::sandbox_check;
#[cfg(feature = "client-own-tls")]
pub use crate::{
    client::{Environment, Transport, settlement},
    middleware::{
        Credentials, Exchange, Providers, SafeRetries, SignRequests, Signing, VerifyResponses,
        http_client, path_segment,
    },
};
pub use crate::{
    common::{
        clock::Clock,
        error::{Cause, Error, Failure, Outcome, Problem},
        money,
        secret::Secret,
    },
    fields::model::Extra,
    redaction::{HttpMessage, Redaction},
    scheme::Verification,
};

// Its samples are tested only with the features that they need.
#[cfg(all(doc, any(not(doctest), all(feature = "testing-own-tls", feature = "axum"))))]
#[cfg_attr(docsrs, doc(auto_cfg = false))]
pub mod manual;
