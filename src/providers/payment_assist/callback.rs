use std::fmt;

use super::scheme::{PaymentAssist, SIGNATURE, SignedParameters, is_signed};
use crate::{
    Error, Extra, Problem,
    callback::{Callback, Inbound, Keys, Verified, expect_equal, repeat_key},
    fields::{
        Fields, Format,
        model::{Decode, Object, decode_body, open_enum},
        pick_each,
    },
};

/// Checks one dealer's or branch's redirects and webhooks.
#[derive(Debug, Clone)]
pub struct Verifier {
    keys: Keys,
    own_parameters: Option<Vec<String>>,
}

impl PaymentAssist {
    /// A verifier for this account's redirects and webhooks.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(self.secret.clone())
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
    fn signs_in_redirect(&self, name: &str) -> bool {
        let is_own = |own: &Vec<String>| own.iter().any(|own| own == name);
        ["token", "status"].iter().any(|always| always.eq_ignore_ascii_case(name))
            || (is_signed(name) && !self.own_parameters.as_ref().is_none_or(is_own))
    }

    fn find_key(&self, fields: &Fields<'_>, keep: impl Fn(&str) -> bool) -> Result<usize, Error> {
        let claimed = fields.find(|name| name.eq_ignore_ascii_case(SIGNATURE))?;
        let claimed =
            claimed.filter(|field| !field.value.is_blank()).map(|field| field.value.text());
        let signed = SignedParameters::of(fields, keep)?;
        self.keys.find(claimed, |claimed, _, key| signed.digest(key).matches(claimed.as_bytes()))
    }
}

/// The browser's return to your success or failure URL.
///
/// Go by `status`, not by which URL was reached. It names no order, amount or time.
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
    /// Holds it against the token that you stored with the order.
    ///
    /// # Errors
    ///
    /// [`Error::OrderMismatch`] if it is for another application.
    pub fn check_order(&self, token: &str) -> Result<(), Error> {
        expect_equal("token", &*self.token, token)
    }
}

/// Some application has reached a final status.
///
/// **The signature does not say which:** Payment Assist's reference code signs the object that
/// holds the token as the word `Array`. So it is only a prompt to call the client's `confirm`.
/// Answer with [`Reply::ok`](crate::callback::Reply::ok).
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

/// The signed text does not escape `&`, so a value that holds one could be two parameters.
fn take_plain(fields: &mut Object<'_>, name: &str) -> Result<String, Problem> {
    match fields.take::<String>(name)? {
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
        let rest = |signed: bool| {
            let wanted =
                |name: &str| name != SIGNATURE && verifier.signs_in_redirect(name) == signed;
            Extra::of(fields.0.iter().filter(|(name, _)| wanted(name)))
        };
        let repeat_key = repeat_key("payment-assist.redirect", &[&token, &status]);
        let redirect = Self { token, status: status.as_str().into(), extra: rest(true) };
        Ok(Verified::new(redirect, rest(false), key, repeat_key))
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
        Ok(String::decode(token.exact(body)?, "event_data.token")?)
    }

    fn check(inbound: &Inbound, verifier: &Verifier) -> Result<Verified<Self>, Error> {
        let mut fields = Object(Fields::received(Format::Json, inbound.posted()?, |_| true)?);
        let key = verifier.find_key(&fields.0, |_| true)?;
        let webhook = Self {
            event_name: take_plain(&mut fields, "event_name")?,
            event_time: take_plain(&mut fields, "event_time")?,
        };
        let unsigned = UnsignedWebhook {
            token: Self::tenant(inbound)?,
            body: decode_body(inbound.payload()?)?,
        };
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
