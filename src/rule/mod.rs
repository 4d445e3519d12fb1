//! Another shared-secret provider, from one description.
//!
//! A [`Rule`] gives a [`Signer`] for the middleware, a [`Verifier`] for webhooks, a typed `Client`
//! and `testing::MockRule`. The manual's page "Add a provider" goes through them in turn.
//!
//! ```
//! use paysign::rule::{Algorithm, Encoding, Event, Place, Rule, Signature, Verifier};
//! use paysign::{Secret, callback::Inbound};
//!
//! let place = Place::header("X-Signature").after("sha256=");
//! let signature = Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
//!     text.push(m.field("order")).push(":").push(m.field("state"))
//! });
//! let rule = Rule::new("acme", signature);
//!
//! let header = "sha256=bc1f619d37b797257daadc77a78c65749f901b8b37685bfc60c519e256a732a9";
//! let inbound = Inbound::post([("X-Signature", header)], r#"{"order":7,"state":"paid","note":"hi"}"#);
//! assert_eq!(rule.signed_text(&inbound)?, "7:paid");
//!
//! let event = inbound.verify::<Event>(&Verifier::new(&rule, Secret::new("secret")?)?)?;
//! assert_eq!(event.field("state").as_deref(), Some("paid"));
//! assert_eq!(event.field("note"), None);
//! assert_eq!(event.unsigned().field("note").as_deref(), Some("hi"));
//! # Ok::<(), paysign::Error>(())
//! ```

mod algorithm;
mod browser;
mod byte_map;
mod callback;
mod computed_header;
mod coverage;
mod description;
mod event_id;
mod keyed_signature;
mod mapped;
mod message;
mod pairs;
mod part;
mod path;
mod place;
mod probe;
#[cfg(feature = "testing-own-tls")]
mod provider_side;
mod reading;
mod reply;
mod signature;
mod signer;
mod stamp;
mod string_to_sign;
mod text;
mod values;
mod verdict;
mod verifier;
mod verify;
mod views;
mod webhook_only;
mod write;

#[cfg(feature = "cli")]
pub(crate) use self::algorithm::from_base64;
#[cfg(feature = "client-own-tls")]
pub(crate) use self::verdict::VerdictKind;
pub use self::{
    algorithm::{Algorithm, Encoding, Key},
    byte_map::ByteMap,
    callback::Event,
    description::Rule,
    message::Message,
    pairs::Pairs,
    part::Part,
    place::Place,
    reply::ReplySigner,
    signature::Signature,
    signer::Signer,
    stamp::Stamp,
    text::Text,
    values::Values,
    verdict::Verdict,
    verifier::Verifier,
};
#[cfg(feature = "client-own-tls")]
pub use crate::client::rule::Client;
pub use crate::common::{checkout_form::CheckoutForm, time_format::Time};
