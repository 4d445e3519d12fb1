use std::fmt;

use super::scheme::{PaymentAssist, SIGNATURE, SignedParameters, find, is_signed};
use crate::{
    Error, Extra, Problem,
    callback::{Callback, Inbound, Keys, Verified, expect_equal, repeat_key},
    fields::{
        Fields,
        model::{Decode, Object, open_enum},
        php, pick_each,
    },
};

/// Checks one dealer's or branch's redirects and webhooks.
///
/// ```
/// use paysign::callback::{Inbound, Reply};
/// use paysign::payment_assist::{Verifier, Webhook};
///
/// fn handle(verifier: &Verifier, inbound: &Inbound) -> Result<Reply, paysign::Error> {
///     let webhook = inbound.verify::<Webhook>(verifier)?;
///     // The token is not signed. Look it up with the client's `settle` before you act on it.
///     let token_to_check = &webhook.unsigned().token;
///     Ok(Reply::ok())
/// }
/// ```
#[derive(Debug, Clone)]
pub struct Verifier {
    keys: Keys,
    own_parameters: Option<Vec<String>>,
}

impl PaymentAssist {
    /// A verifier for this account's redirects and webhooks.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(Keys::with_earlier(self.secret.clone(), &self.earlier))
    }
}

impl Verifier {
    /// Takes the secret, or [`Keys`] during a rotation.
    pub fn new(keys: impl Into<Keys>) -> Self {
        Self { keys: keys.into(), own_parameters: None }
    }

    /// Names the query parameters that are yours, and has all others checked as signed.
    ///
    /// By default `token` and `status` are the signed ones and all others count as yours, which
    /// would fail if Payment Assist added a parameter.
    #[must_use]
    pub fn own_parameters(mut self, names: &[&str]) -> Self {
        self.own_parameters = Some(names.iter().map(|&name| name.to_owned()).collect());
        self
    }

    /// `token` and `status` are signed whatever the settings. Without `status`, the signature of
    /// a `/status` request would pass.
    fn signs_in_redirect(&self, name: &[u8]) -> bool {
        if name.eq_ignore_ascii_case(b"token") || name.eq_ignore_ascii_case(b"status") {
            return true;
        }
        let Some(own) = &self.own_parameters else { return false };
        is_signed(name) && !own.iter().any(|own| own.as_bytes() == name)
    }

    fn find_key(&self, fields: &Fields<'_>, keep: impl Fn(&[u8]) -> bool) -> Result<usize, Error> {
        let claimed = find(fields, SIGNATURE)?.map(|field| field.value());
        let claimed = claimed.filter(|value| !value.is_blank()).map(|value| value.text());
        let signed = SignedParameters::of(fields, keep)?;
        self.keys.find(claimed, |claimed, _, key| signed.digest(key).matches(claimed.as_bytes()))
    }
}

/// The browser's return to your success or failure URL.
///
/// Rely on `status`, not on which URL was reached. It names no order, amount or time.
#[non_exhaustive]
pub struct Redirect {
    /// The application's token.
    pub token: String,
    /// How it ended.
    pub status: RedirectStatus,
    /// Any other signed parameters, with [`Verifier::own_parameters`].
    pub extra: Extra,
}

open_enum! {
    /// How an application ended, in a redirect's words.
    pub enum RedirectStatus {
        /// What it means for an application that awaits capture is not established.
        Success = "success",
        Failed = "failed",
    }
}

impl Redirect {
    /// Compares it with the token that you stored with the order.
    ///
    /// # Errors
    ///
    /// [`Error::OrderMismatch`] if it is for another application.
    pub fn check_order(&self, token: &str) -> Result<(), Error> {
        expect_equal("token", &*self.token, token)
    }
}

/// An application has reached a final status.
///
/// **The signature does not say which application:** Payment Assist's reference code signs the
/// object that holds the token as the word `Array`. So it is only a prompt to call the client's
/// `confirm`. Reply with [`Reply::ok`](crate::callback::Reply::ok).
#[derive(Debug)]
#[non_exhaustive]
pub struct Webhook {
    /// Such as `application.failed`.
    pub event_name: String,
    /// Such as `2020-09-10 14:31:05 UTC`.
    pub event_time: String,
}

/// What a webhook says outside its signature.
#[derive(Clone)]
#[non_exhaustive]
pub struct UnsignedWebhook {
    /// The application that it claims to be about.
    pub token: String,
    /// The whole body.
    pub body: Extra,
}

/// The string to sign does not escape `&`, so a value that holds one could be two parameters.
fn take_plain(fields: &mut Object<'_>, name: &str) -> Result<String, Problem> {
    let value = fields.0.remove(name)?.ok_or_else(|| Problem::missing(name))?;
    match String::decode(php::as_signed_text(value, name)?, name)? {
        text if text.contains('&') => Err(Problem::invalid(name, "must not contain `&`")),
        text => Ok(text),
    }
}

impl Callback for Redirect {
    type Verifier = Verifier;
    /// Your own query parameters.
    type Unsigned = Extra;
    /// The token, as no key is named.
    type Tenant = String;

    fn tenant(inbound: &Inbound) -> Result<String, Error> {
        Ok(Object(inbound.fields()?).take("token")?)
    }

    fn check(inbound: &Inbound, verifier: &Verifier) -> Result<Verified<Self>, Error> {
        let mut fields = Object(inbound.fields()?);
        let key = verifier.find_key(&fields.0, |name| verifier.signs_in_redirect(name))?;
        let (token, status) =
            (take_plain(&mut fields, "token")?, take_plain(&mut fields, "status")?);
        let others = fields.0.iter().filter(|(name, _)| *name != SIGNATURE);
        let (signed, unsigned): (Vec<_>, Vec<_>) =
            others.partition(|(name, _)| verifier.signs_in_redirect(name.as_bytes()));
        let repeat_key = repeat_key("payment-assist.redirect", &[&token, &status]);
        let redirect = Self { token, status: status.as_str().into(), extra: Extra::of(signed) };
        Ok(Verified::new(redirect, Extra::of(unsigned), key, repeat_key))
    }
}

impl Callback for Webhook {
    type Verifier = Verifier;
    type Unsigned = UnsignedWebhook;
    /// The token, as no key is named.
    type Tenant = String;

    fn tenant(inbound: &Inbound) -> Result<String, Error> {
        let body = inbound.posted()?;
        let [token] = pick_each(body, ["event_data.token"])?;
        Ok(String::decode(token.exact()?, "event_data.token")?)
    }

    fn check(inbound: &Inbound, verifier: &Verifier) -> Result<Verified<Self>, Error> {
        let mut fields = Object(inbound.json_fields()?);
        let key = verifier.find_key(&fields.0, |_| true)?;
        let body = Extra::of(fields.0.iter());
        let webhook = Self {
            event_name: take_plain(&mut fields, "event_name")?,
            event_time: take_plain(&mut fields, "event_time")?,
        };
        let unsigned = UnsignedWebhook { token: Self::tenant(inbound)?, body };
        let repeat_key =
            repeat_key("payment-assist.webhook", &[&unsigned.token, &webhook.event_name]);
        Ok(Verified::new(webhook, unsigned, key, repeat_key))
    }
}

impl fmt::Debug for Redirect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Redirect").field("status", &self.status).finish_non_exhaustive()
    }
}

impl fmt::Debug for UnsignedWebhook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UnsignedWebhook").finish_non_exhaustive()
    }
}
