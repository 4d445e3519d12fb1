//! What is said of the money holds in any client stack, whatever goes wrong.

mod cases;
mod connections;
#[cfg(feature = "testing")]
mod crossed;
mod environment;
mod faults;
mod held;
pub mod middlewares;
#[cfg(feature = "testing")]
mod own_response;
#[cfg(feature = "testing")]
mod payments;
mod providers;
#[cfg(feature = "testing")]
mod relay;
mod resends;
#[cfg(feature = "testing")]
mod side_requests;
mod signing_alone;

use std::time::Duration;

use paysign::{
    SafeRetries, Signing,
    reqwest::{Client, redirect::Policy},
    reqwest_middleware::ClientBuilder,
    reqwest_retry::{RetryTransientMiddleware, policies::ExponentialBackoff},
    rule::{Algorithm, Encoding, Place, Rule, Signature, Signer, Verdict},
};
use wiremock::ResponseTemplate;

use crate::support::{bearer, bearer_answer, secret};

fn policy() -> ExponentialBackoff {
    let instant = Duration::from_millis(1);
    ExponentialBackoff::builder().retry_bounds(instant, instant).build_with_max_retries(2)
}

pub fn default_retries(client: Client) -> ClientBuilder {
    ClientBuilder::new(client).with(RetryTransientMiddleware::new_with_policy(policy()))
}

pub fn safe_retries(client: Client) -> ClientBuilder {
    let retries =
        RetryTransientMiddleware::new_with_policy_and_strategy(policy(), SafeRetries::new());
    ClientBuilder::new(client).with(retries)
}

/// A provider that honours an idempotency key, and signs as a Bearer gateway does.
fn keyed_signer() -> Signer {
    let signature =
        Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::header("signature"));
    let rule = Rule::new("keyed", signature).idempotency_header("Idempotency-Key");
    let rule = rule.verdict(|response| match response.status().map(|status| status.as_u16()) {
        Some(200) => Verdict::accepted(),
        Some(402) => Verdict::refused("51"),
        _ => Verdict::unknown(),
    });
    Signer::new(&rule, secret()).unwrap()
}

fn signing_for(base_url: &str) -> Signing {
    Signing::new(base_url, bearer()).unwrap()
}

fn paid() -> ResponseTemplate {
    bearer_answer(200, r#"{"status":true}"#)
}

/// reqwest as it comes: it follows redirects.
fn stock() -> Client {
    Client::builder().no_proxy().tls_certs_only([]).redirect(Policy::default()).build().unwrap()
}
