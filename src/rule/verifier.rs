//! A rule as a webhook check.

use std::{fmt, marker::PhantomData, sync::Arc};

use smallvec::SmallVec;

use super::{
    description::Rule,
    engine::{Comparison, KeyedSignature, StringToSign, Unsignable, WebhookOnly, mistakes},
    view::{CheckedMessage, Direction, Message, PartSource, WriteReply},
};
use crate::{
    Clock, Error, Problem,
    callback::{Inbound, Keys},
};

/// Checks one account's webhooks under a [`Rule`]. Cheap to clone.
///
/// `P` is any type of yours that tells providers apart in an axum router's state.
///
/// ```
/// use paysign::callback::{Inbound, Reply};
/// use paysign::rule::{Event, Verifier};
///
/// #[derive(serde::Deserialize)]
/// struct Payment { order: String, amount: u64, status: String }
///
/// fn handle(verifier: &Verifier, inbound: &Inbound) -> Result<Reply, paysign::Error> {
///     let event = inbound.verify::<Event>(verifier)?;
///     let payment: Payment = event.parse()?;
///     // Compare `payment` with your order, and store `event.repeat_key()` with the result.
///     event.reply()
/// }
/// ```
pub struct Verifier<P = ()> {
    pub(super) rule: Arc<WebhookRule>,
    url: Option<Arc<str>>,
    pub(super) clock: Clock,
    provider: PhantomData<fn() -> P>,
}

/// The part of a [`Rule`] that is about webhooks, with an account's keys.
pub(super) struct WebhookRule {
    pub(super) name: &'static str,
    pub(super) keyed: KeyedSignature,
    pub(super) reply: Option<WriteReply>,
    pub(super) webhook_only: WebhookOnly,
}

impl Verifier {
    /// Takes the secret, or [`Keys`] during a rotation.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSecret`] if a secret is not of the key's form, and
    /// [`Error::InvalidSetting`] if the rule is unusable.
    pub fn new(rule: &Rule, keys: impl Into<Keys>) -> Result<Self, Error> {
        rule.check_names()?;
        let keys = keys.into();
        let earlier: Vec<_> = keys.secrets().skip(1).collect();
        let keyed = KeyedSignature::with_earlier(
            &rule.callbacks,
            Direction::Callback,
            &keys.current,
            &earlier,
        )?;
        mistakes::check_window(&keyed, Direction::Callback).map_err(Unsignable::Rule)?;
        Ok(Self {
            rule: Arc::new(WebhookRule {
                name: rule.name,
                keyed,
                reply: rule.reply.clone(),
                webhook_only: rule.webhook_only.clone(),
            }),
            url: None,
            clock: Clock::default(),
            provider: PhantomData,
        })
    }
}

impl<P> Verifier<P> {
    /// The webhook's URL as you registered it, for a provider that signs it. Behind a proxy, the
    /// request's own URL differs from it.
    #[must_use]
    pub fn url(self, url: &str) -> Self {
        Self { url: Some(url.into()), ..self }
    }

    /// The clock for the replay window.
    #[must_use]
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Converts this into a verifier for `Event<Q>`.
    pub fn tagged<Q>(self) -> Verifier<Q> {
        let Self { rule, url, clock, .. } = self;
        Verifier { rule, url, clock, provider: PhantomData }
    }

    /// The webhook as a rule's functions see it, with the registered URL if there is one.
    pub(super) fn message<'a>(&'a self, inbound: &'a Inbound) -> Message<'a> {
        Message { registered: self.url.as_deref(), ..inbound.into() }
    }

    /// Verifies the message, or each of its items. Gives the highest index of a key that was used.
    pub(crate) fn check(&self, inbound: &Inbound) -> Result<(usize, CheckedMessages), Error> {
        if inbound.payload()?.is_empty() && inbound.is_redirect() {
            return Err(Problem::NoBody.into());
        }
        let signature = &self.rule.keyed.signature;
        let message = self.message(inbound);
        let (mut highest, mut checked) = (0, SmallVec::new());
        for item in signature.items_in(message.body)? {
            let view = signature.view(message.clone().narrowed_to(item.clone()));
            let string = signature.string_to_sign(&view);
            if vouches_only_for_an_empty_body(&string, &view) {
                return Err(Problem::NoBody.into());
            }
            let claimed = self.rule.keyed.claimed(&view)?.ok_or(Error::unsigned(None))?;
            match self.rule.keyed.compare(&claimed, &string, &view, &self.clock)? {
                Comparison::Match(index) => highest = highest.max(index),
                Comparison::Mismatch => return Err(Error::mismatch(None)),
                Comparison::Missing => return Err(Error::unsigned(None)),
            }
            self.rule.webhook_only.require(&string, &view)?;
            let event_id = match &signature.event_id {
                Some(event_id) => event_id.read(&string, &view)?,
                None => None,
            };
            checked.push(Arc::new(CheckedMessage {
                inbound: inbound.clone(),
                item,
                string,
                event_id,
            }));
        }
        Ok((highest, CheckedMessages(checked)))
    }
}

pub(crate) struct CheckedMessages(pub(super) SmallVec<[Arc<CheckedMessage>; 1]>);

/// Every GET that a merchant sends has the signature of an empty body, so that signature must not
/// pass for a webhook's.
fn vouches_only_for_an_empty_body(string: &StringToSign, view: &Message<'_>) -> bool {
    let coverage = &string.coverage;
    let signs_query =
        coverage.query || coverage.values.iter().any(|v| v.source == PartSource::Param);
    view.body.is_empty() && coverage.body.is_some() && (!signs_query || view.query.is_empty())
}

impl<P> Clone for Verifier<P> {
    fn clone(&self) -> Self {
        Self {
            rule: self.rule.clone(),
            url: self.url.clone(),
            clock: self.clock.clone(),
            provider: PhantomData,
        }
    }
}

impl<P> fmt::Debug for Verifier<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Verifier({})", self.rule.name)
    }
}
