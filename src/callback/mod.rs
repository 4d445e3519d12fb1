//! Verifies what providers send to you: webhooks and browser redirects.
//!
//! Put the raw request in an [`Inbound`], and verify it as the message that you expect. For this
//! crate's webhook types, a [`Verified`] always comes from a check of the signature. For a type of
//! your own, it means what your [`Callback`] checks. Nothing here stores anything, and only the
//! axum extractors do I/O.
//!
//! [The manual](crate::manual::callbacks) lists what each signature covers.
//!
//! ```
//! use paysign::callback::Inbound;
//! use paysign::payment_assist::{Redirect, RedirectStatus, Verifier};
//!
//! let verifier = Verifier::new(paysign::Secret::new("secret")?);
//! let query = "order=7&token=00000000-0000-4000-8000-000000000000&status=success\
//!     &signature=aaecd1583b91ec580edcbd050120fd0860a5f63dbb7b91439048ab79017758d3";
//!
//! let redirect = Inbound::redirect(query).verify::<Redirect>(&verifier)?;
//! assert_eq!(redirect.status, RedirectStatus::Success);
//! assert_eq!(redirect.unsigned().text("order").as_deref(), Some("7"));
//! # Ok::<(), paysign::Error>(())
//! ```

#[cfg(feature = "axum")]
mod axum;
mod inbound;
mod keys;
mod reply;
mod verified;

#[cfg(feature = "axum")]
pub use self::axum::MaxSize;
pub(crate) use self::verified::{expect_equal, repeat_key};
pub use self::{inbound::Inbound, keys::Keys, reply::Reply, verified::Verified};
use crate::Error;

/// A kind of webhook. To check one, call [`Inbound::verify`].
///
/// A [rule](crate::rule) gives you one. Implement it for a type of your own, which must hold only
/// values that the signature covers:
///
/// ```
/// use paysign::callback::{Callback, Inbound, Keys, Verified};
/// use paysign::{Error, Problem, Secret, http::HeaderName, scheme::Fields};
///
/// struct Paid {
///     order: String,
/// }
///
/// impl Callback for Paid {
///     type Verifier = Keys;
///     type Unsigned = ();
///     type Tenant = ();
///
///     fn tenant(_: &Inbound) -> Result<(), Error> {
///         Ok(())
///     }
///
///     fn check(inbound: &Inbound, keys: &Keys) -> Result<Verified<Self>, Error> {
///         let body = inbound.payload()?;
///         let claimed = inbound.header(&HeaderName::from_static("x-seal"))?;
///         let index = keys.find(claimed, |claimed, _, key| key.digest(body).matches(claimed))?;
///
///         let order = Fields::form(body)?.get("order")?.ok_or(Problem::missing("order"))?;
///         let order = order.text().into_owned();
///         let repeat_key = format!("acme.paid:{order}");
///         Ok(Verified::new(Self { order }, (), index, repeat_key))
///     }
/// }
///
/// let seal = "7eb2b7154e02a34b79fc9cf0d52327125b822738ecaf4257a722fc3a8a03fcdf";
/// let inbound = Inbound::post([("X-Seal", seal)], "order=7");
/// assert_eq!(inbound.verify::<Paid>(&Secret::new("secret")?.into())?.order, "7");
/// # Ok::<(), Error>(())
/// ```
pub trait Callback: Sized {
    /// The keys and settings of one tenant.
    type Verifier;
    /// The values that the signature does not cover.
    type Unsigned;
    /// The account that the message claims to be for.
    type Tenant;

    /// Reads which account the message claims to be for. Nothing is verified yet.
    ///
    /// # Errors
    ///
    /// If the message names no account.
    fn tenant(inbound: &Inbound) -> Result<Self::Tenant, Error>;

    /// Checks the signature, and then reads the message.
    ///
    /// # Errors
    ///
    /// If the message is malformed, forged or not for this tenant.
    fn check(inbound: &Inbound, verifier: &Self::Verifier) -> Result<Verified<Self>, Error>;
}
