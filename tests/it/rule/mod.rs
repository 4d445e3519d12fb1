//! Providers that are described by a rule.

mod absent;
mod building;
mod callbacks;
mod calls;
mod coverage;
mod event_ids;
mod events;
#[path = "../../../examples/flows.rs"]
mod flow_recipes;
mod flows;
#[path = "../../../examples/gateways.rs"]
mod gateways;
mod idempotency;
mod limits;
mod mapped;
mod misuse;
mod options;
mod parts;
mod recipe_results;
mod signing;
mod vectors;
mod webhook_only;

use std::time::Duration;

use paysign::rule::{Algorithm, Encoding, Message, Place, Rule, Signature, Text, Time};

/// An HMAC-SHA256 in hex, in the header `sig`.
pub fn signature(
    write: impl for<'t> Fn(&Message<'_>, Text<'t>) -> Text<'t> + Send + Sync + 'static,
) -> Signature {
    Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, Place::header("sig"), write)
}

/// `{time}.{body}`, with the time in the header `at` and a window of a minute.
fn timed() -> Rule {
    let signature = signature(|m, text| text.push(m.time()).push(".").push(m.body()));
    let minute = Duration::from_secs(60);
    Rule::new("timed", signature.window(Place::header("at"), Time::UnixSeconds, minute))
}
