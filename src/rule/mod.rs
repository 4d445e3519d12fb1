//! Another shared-secret provider, from one description.
//!
//! A [`Rule`] gives a [`Signer`] for the middleware, a [`Verifier`] for webhooks, a typed
//! [`Client`] and a [`MockRule`](crate::testing::MockRule). [Add a
//! provider](crate::manual::add_a_provider) goes through them in turn.
//!
//! At its centre is your function, which writes a message's string to sign. To verify a signature,
//! the function runs once, and each piece that it pushes is recorded with the place that it came
//! from. The digest under each key, the deduplication key and the [`Values`] that an event gives as
//! signed all come from that one record, so none of them can disagree with what was verified. The
//! text that [`Rule::signed_text`] shows is made from such a record too.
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

// What a user declares, what the user's functions see, and what runs them.
mod description;
mod engine;
mod view;

// What a rule gives once it has a secret.
mod browser;
// Traces name `Event` by its path, so it stays in this module.
mod callback;
#[cfg(feature = "testing-own-tls")]
mod provider_side;
mod signer;
mod verifier;

#[cfg(feature = "client-own-tls")]
pub(crate) use self::description::VerdictKind;
pub use self::{
    callback::Event,
    description::{Algorithm, ByteMap, Encoding, Key, Place, Rule, Signature, Stamp, Verdict},
    signer::Signer,
    verifier::Verifier,
    view::{Message, Pairs, Part, ReplySigner, Text, Values},
};
#[cfg(feature = "client-own-tls")]
pub use crate::client::rule::Client;
pub use crate::common::{checkout_form::CheckoutForm, time_format::Time};
