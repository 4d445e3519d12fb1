use std::{
    fmt,
    panic::{RefUnwindSafe, UnwindSafe},
};

use bytes::Bytes;
use serde::de::DeserializeOwned;

use super::scheme::{MERCHANT_ID, rule};
use crate::{
    Error, Problem,
    callback::{Callback, Inbound, Keys, Verified, expect_equal, repeat_key},
    fields::{Kind, Number, model::deserialize, pick_each},
    rule,
};

/// Checks one merchant's webhooks.
///
/// ```
/// use paysign::bearer::{Notification, Verifier};
/// use paysign::callback::{Inbound, Reply};
///
/// fn handle(verifier: &Verifier, inbound: &Inbound) -> Result<Reply, paysign::Error> {
///     let webhook = inbound.verify::<Notification>(verifier)?;
///     // The field names are your gateway's, and the values come from your stored order.
///     webhook.check_order(&[("order_id", "7"), ("amount", "2500")])?;
///     // Read the status with `webhook.json()`, and store `webhook.repeat_key()` with the result.
///     Ok(Reply::ok())
/// }
/// ```
#[derive(Debug, Clone)]
pub struct Verifier {
    checks: Result<rule::Verifier, Error>,
}

// As for `Bearer`, whose rule this is.
impl UnwindSafe for Verifier {}
impl RefUnwindSafe for Verifier {}

impl Verifier {
    /// Takes the secret, or [`Keys`] during a rotation.
    pub fn new(keys: impl Into<Keys>) -> Self {
        Self { checks: rule::Verifier::new(&rule(None), keys) }
    }
}

/// A gateway's webhook. The signature covers every byte of the body, but no time.
///
/// Your own requests and the gateway's responses are signed in the same way, so one of those would
/// verify too. Deserialize into a type that only a webhook fits. Reply with
/// [`Reply::ok`](crate::callback::Reply::ok).
#[doc(alias = "webhook")]
pub struct Notification {
    body: Bytes,
}

impl Notification {
    /// The verified bytes.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// Deserializes the body into your own type.
    ///
    /// # Errors
    ///
    /// [`Error::Malformed`] if it does not fit.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Error> {
        // For the limit on depth, which serde would set elsewhere.
        pick_each(&self.body, [])?;
        deserialize(&self.body).map_err(|reason| Problem::Unfit { reason }.into())
    }

    /// Compares it with your order. The names are the gateway's, so give each dotted path with
    /// the value that you expect: `&[("order_id", "A1"), ("amount", "10.50")]`. A JSON number is
    /// compared by value, a string exactly.
    ///
    /// # Errors
    ///
    /// [`Error::OrderMismatch`] for the first field that is absent or differs.
    pub fn check_order(&self, expected: &[(&str, &str)]) -> Result<(), Error> {
        expected.iter().try_for_each(|&(path, ours)| {
            let [theirs] = pick_each(&self.body, [path])?;
            let theirs = theirs.exact()?;
            match Number::parse(&theirs.text()).filter(|_| theirs.kind() == Kind::Number) {
                Some(number) => expect_equal(path, Some(number), Number::parse(ours)),
                None => expect_equal(path, theirs.scalar().as_deref(), Some(ours)),
            }
        })
    }
}

impl Callback for Notification {
    type Verifier = Verifier;
    type Unsigned = ();
    /// The body's `merchantId`, if it has one.
    type Tenant = Option<String>;

    fn tenant(inbound: &Inbound) -> Result<Option<String>, Error> {
        let [merchant_id] = pick_each(inbound.posted()?, [MERCHANT_ID])?;
        Ok(merchant_id.scalar())
    }

    fn check(inbound: &Inbound, verifier: &Verifier) -> Result<Verified<Self>, Error> {
        let body = inbound.posted()?.clone();
        let (key, _) = verifier.checks.as_ref().map_err(Error::clone)?.check(inbound)?;
        Ok(Verified::with_lazy_key(Self { body }, (), key, |notification| {
            repeat_key("bearer.callback", &[&notification.body])
        }))
    }
}

impl fmt::Debug for Notification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Notification({} bytes)", self.body.len())
    }
}
