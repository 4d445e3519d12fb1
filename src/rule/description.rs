//! All that is to be said of one provider.

use std::{fmt, sync::Arc};

use http::Method;

use super::{
    message::{Direction, Message},
    signature::{Predicate, Signature},
    text::Seen,
    verdict::Verdict,
};
use crate::{Error, Problem};

/// One provider: how its messages are signed, how it refuses, and what may be repeated.
/// It holds no secret.
#[derive(Clone)]
#[must_use]
pub struct Rule {
    pub(crate) name: &'static str,
    pub(super) requests: Signature,
    pub(super) responses: Signature,
    pub(crate) callbacks: Signature,
    pub(crate) accept_unsigned: bool,
    pub(crate) verdict: Arc<dyn Fn(&Message<'_>) -> Verdict + Send + Sync>,
    pub(super) repeatable: Option<Predicate>,
}

impl Rule {
    /// A provider whose requests, responses and callbacks all have this `signature`.
    ///
    /// `name` is up to 30 ASCII characters. It is in traces and in repeat keys, so keep it.
    pub fn new(name: &'static str, signature: Signature) -> Self {
        let is_success =
            |response: &Message<'_>| response.status().is_some_and(|status| status.is_success());
        Self {
            name,
            responses: signature.clone(),
            callbacks: signature.clone(),
            requests: signature,
            accept_unsigned: false,
            verdict: Arc::new(move |response| {
                if is_success(response) { Verdict::accepted() } else { Verdict::unknown() }
            }),
            repeatable: None,
        }
    }

    /// Its responses have another signature.
    pub fn responses(self, responses: Signature) -> Self {
        Self { responses, ..self }
    }

    /// Its callbacks have another signature.
    pub fn callbacks(self, callbacks: Signature) -> Self {
        Self { callbacks, ..self }
    }

    /// For a provider that does not sign its responses: lets them through as
    /// [`Verification::Waived`](crate::Verification::Waived), so that only TLS vouches for them.
    /// A signature that is present must still be right.
    pub fn danger_accept_unsigned_responses(self) -> Self {
        Self { accept_unsigned: true, ..self }
    }

    /// Says how a refusal looks. By default a 2xx is accepted and all else is unknown.
    pub fn verdict(self, read: impl Fn(&Message<'_>) -> Verdict + Send + Sync + 'static) -> Self {
        Self { verdict: Arc::new(read), ..self }
    }

    /// Says which requests are read-only, or documented as safe to repeat. By default a GET is, so
    /// set this if a GET can move money.
    pub fn repeatable(self, test: impl Fn(&Message<'_>) -> bool + Send + Sync + 'static) -> Self {
        Self { repeatable: Some(Arc::new(test)), ..self }
    }

    /// The text that the signature of `message` covers, with `<secret>` for the secret. It takes an
    /// `&Inbound`, an `&HttpMessage` from a hook or an error, an `&Outgoing` or an `&Incoming`.
    /// The text holds the message's values, card data too. Several items give a line each.
    ///
    /// # Errors
    ///
    /// If a signed value is repeated, nested or broken.
    pub fn signed_text<'a>(&self, message: impl Into<Message<'a>>) -> Result<String, Problem> {
        let message = message.into();
        let signature = match message.kind {
            Direction::Request => &self.requests,
            Direction::Response(_) => &self.responses,
            Direction::Callback => &self.callbacks,
        };
        let mut seen = Seen::default();
        let texts: Vec<_> =
            signature.views(message)?.iter().map(|view| signature.shown(view, &mut seen)).collect();
        seen.fault.map_or_else(
            || Ok(String::from_utf8_lossy(&texts.join(&b'\n')).into_owned()),
            |fault| Err(*fault),
        )
    }

    #[inline]
    pub(crate) fn is_repeatable(&self, request: &Message<'_>) -> bool {
        self.repeatable.as_ref().map_or(request.method == Method::GET, |test| test(request))
    }

    pub(super) fn check_name(&self) -> Result<(), Error> {
        match (1..=30).contains(&self.name.len())
            && self.name.bytes().all(|byte| byte.is_ascii_graphic() || byte == b' ')
        {
            true => Ok(()),
            false => {
                Err(Error::setting("rule", "its name must be 1 to 30 printable ASCII characters"))
            }
        }
    }
}

impl fmt::Debug for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rule({})", self.name)
    }
}
