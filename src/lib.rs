//! Signed requests, verified responses and verified webhooks for payment providers.
//!
//! Wrap a reqwest client once. From then on each request is signed as its provider wants, and no
//! response reaches you unchecked.
//!
//! ```
//! # #[cfg(not(feature = "testing-own-tls"))] fn main() {}
//! # #[cfg(feature = "testing-own-tls")] #[tokio::main] async fn main() -> Result<(), paysign::Error> {
//! use paysign::{Error, Secret, Signing, bearer::Bearer, reqwest_middleware::ClientBuilder};
//! # let mock = paysign::testing::MockBearer::start().await.strict();
//! # let (gateway, public_key, secret) = (mock.url(), "mock-public-key", "mock-secret");
//! # let order = serde_json::json!({"merchantId": "mock-merchant", "order_id": "1", "amount": 1});
//!
//! let keys = Bearer::new(public_key, Secret::new(secret)?)?;
//! let client = paysign::http_client();
//! # let client = client.no_proxy();
//! let http = ClientBuilder::new(client.build()?)
//!     .with(Signing::new(&gateway, keys)?.never_pay_twice())
//!     .build();
//!
//! match http.post(format!("{gateway}/payments")).json(&order).send().await.map_err(Error::from) {
//!     Ok(response) => println!("verified: {}", response.text().await?),
//!     Err(Error::SignatureMismatch { .. }) => println!("do not trust it; it may still be paid"),
//!     Err(other) => println!("{other}: {:?}", other.outcome()),
//! }
//! # assert_eq!(mock.payments_booked(), 1);
//! # Ok(()) }
//! ```
//!
//! | Module | Holds |
//! |---|---|
//! | [`bearer`], [`praxis`], [`oxipay`], [`payment_assist`] | A provider's scheme, typed client and webhooks |
//! | [`callback`] | What all webhook checks share |
//! | [`rule`] | Another shared-secret provider, from one description |
//! | `settlement` | Reconciliation: what happened to an order |
//! | [`money`] | Exact amounts |
//! | [`scheme`] | Signing plain bytes, and a scheme written by hand |
//! | `testing` | Mock providers, and signing for your own wiremock server |
//!
//! | Feature | Adds |
//! |---|---|
//! | `client` (default) | The middleware and the typed clients, with HTTPS. Without it there is no reqwest or tokio |
//! | `testing` | The mock providers |
//! | `client-own-tls`, `testing-own-tls` | The same two, on the TLS that your own dependency on reqwest chooses |
//! | `axum` | Extractors for webhooks, and replies as responses |
//! | `cli` | The `paysign` command. Its `mock` and `check` also need `testing` |
//!
//! Nothing here has been tried against a live provider.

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
        Credentials, Exchange, SafeRetries, SignRequests, Signing, VerifyResponses, http_client,
        path_segment,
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
