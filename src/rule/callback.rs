//! A rule as a callback check.

use std::{fmt, marker::PhantomData, ops::Deref, sync::Arc};

use super::{
    description::Rule,
    keyed_signature::KeyedSignature,
    message::Message,
    part::PartSource,
    text::{Seen, SignedValue},
    values::Values,
};
use crate::{
    Clock, Error, Problem,
    callback::{Callback, Inbound, Keys, Verified, repeat_key},
};

/// Checks one account's callbacks under a [`Rule`]. Cheap to clone.
///
/// `P` is any type of yours that tells providers apart in an axum router's state.
pub struct Verifier<P = ()> {
    name: &'static str,
    keys: Arc<[KeyedSignature]>,
    url: Option<Arc<str>>,
    clock: Clock,
    provider: PhantomData<fn() -> P>,
}

impl Verifier {
    /// Takes the secret, or [`Keys`] during a rotation.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSecret`] if a secret is not of the key's form, and
    /// [`Error::InvalidSetting`] if the rule is unusable.
    pub fn new(rule: &Rule, keys: impl Into<Keys>) -> Result<Self, Error> {
        rule.check_name()?;
        let keys = keys
            .into()
            .secrets()
            .map(|secret| KeyedSignature::new(&rule.callbacks, secret))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            name: rule.name,
            keys,
            url: None,
            clock: Clock::default(),
            provider: PhantomData,
        })
    }
}

impl<P> Verifier<P> {
    /// The callback's URL as you registered it, for a provider that signs it. Behind a proxy, the
    /// request's own is another.
    #[must_use]
    pub fn url(self, url: &str) -> Self {
        Self { url: Some(url.into()), ..self }
    }

    /// The clock for the window.
    #[must_use]
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// The same verifier for `Event<Q>`.
    pub fn tagged<Q>(self) -> Verifier<Q> {
        let Self { name, keys, url, clock, .. } = self;
        Verifier { name, keys, url, clock, provider: PhantomData }
    }

    /// Checks every signature and time. Gives the highest index of a key, and what was checked.
    pub(crate) fn open<'a>(
        &'a self,
        inbound: &'a Inbound,
    ) -> Result<(usize, Vec<Message<'a>>), Error> {
        if inbound.payload()?.is_empty() && inbound.query.is_empty() && inbound.is_redirect() {
            return Err(Problem::NoBody.into());
        }
        let current = self.keys.first().ok_or(Error::mismatch(None))?;
        let views = current
            .signature
            .views(Message { registered: self.url.as_deref(), ..inbound.into() })?;
        let key_of = |view: &Message<'_>| {
            if view.body.is_empty() && signs_only_the_body(current, view) {
                return Err(Problem::NoBody.into());
            }
            for (index, keyed) in self.keys.iter().enumerate() {
                if keyed.matches(view)?.ok_or(Error::unsigned(None))? {
                    return keyed.check_time(view, &self.clock).map(|()| index);
                }
            }
            Err(Error::mismatch(None))
        };
        let index = views
            .iter()
            .try_fold(0, |highest, view| key_of(view).map(|index| index.max(highest)))?;
        Ok((index, views))
    }
}

/// Whether the text wants a body and no query. Every GET that a merchant sends has the signature
/// of no body, so that must not pass for a callback.
fn signs_only_the_body(keyed: &KeyedSignature, view: &Message<'_>) -> bool {
    let (_, signed) = coverage(keyed, view);
    let has_query = |signed: &SignedValue| {
        matches!(signed.source, PartSource::Param | PartSource::Query) && !view.query.is_empty()
    };
    signed.iter().any(|signed| signed.source == PartSource::Body) && !signed.iter().any(has_query)
}

/// The signed text less its time and its secret, and the values in it.
fn coverage(keyed: &KeyedSignature, view: &Message<'_>) -> (Vec<u8>, Vec<SignedValue>) {
    let omit = view.time.map(|place| place.label());
    let mut seen = Seen { values: Some(Vec::new()), omit, ..Seen::default() };
    (keyed.signature.shown(view, &mut seen), seen.values.unwrap_or_default())
}

/// A callback that has passed a [`Rule`]. It dereferences to the signed [`Values`]; the rest are
/// behind [`Verified::unsigned`].
///
/// Its repeat key is made from the rule's name and the signed text less its time, which a resend
/// may renew. Answer with [`Reply::ok`](crate::callback::Reply::ok), or as the provider wants.
pub struct Event<P = ()> {
    values: Values,
    items: Vec<(Values, String)>,
    provider: PhantomData<fn() -> P>,
}

impl<P> Event<P> {
    /// With [`Signature::for_each`](super::Signature::for_each): each item's signed values and
    /// its own repeat key. The event itself then has no signed value.
    pub fn items(&self) -> impl Iterator<Item = (&Values, &str)> {
        self.items.iter().map(|(values, key)| (values, &**key))
    }
}

impl<P> Callback for Event<P> {
    type Verifier = Verifier<P>;
    type Unsigned = Values;
    /// All of its values, none of them verified.
    type Tenant = Values;

    fn tenant(inbound: &Inbound) -> Result<Values, Error> {
        inbound.payload()?;
        Ok(side(&Arc::new(inbound.clone()), Message::from(inbound).body, Arc::new([]), false))
    }

    fn check(inbound: &Inbound, verifier: &Verifier<P>) -> Result<Verified<Self>, Error> {
        let (index, views) = verifier.open(inbound)?;
        let keyed = verifier.keys.get(index).ok_or(Error::mismatch(None))?;
        let (shared, kind) = (Arc::new(inbound.clone()), format!("rule.{}", verifier.name));
        let (mut texts, mut items, mut own) =
            (Vec::new(), Vec::new(), Arc::<[SignedValue]>::default());
        for view in views {
            let (text, signed) = coverage(keyed, &view);
            match keyed.signature.items {
                Some(_) => items.push((
                    side(&shared, view.body, signed.into(), true),
                    repeat_key(&kind, &[&text]),
                )),
                None => own = signed.into(),
            }
            texts.push(text);
        }
        let [values, unsigned] = [true, false]
            .map(|signed| side(&shared, Message::from(inbound).body, own.clone(), signed));
        let event = Self { values, items, provider: PhantomData };
        Ok(Verified::new(event, unsigned, index, repeat_key(&kind, &texts)))
    }
}

fn side(
    inbound: &Arc<Inbound>,
    body: &[u8],
    signed: Arc<[SignedValue]>,
    is_signed_side: bool,
) -> Values {
    Values { inbound: inbound.clone(), body: inbound.body.slice_ref(body), signed, is_signed_side }
}

impl<P> Deref for Event<P> {
    type Target = Values;

    fn deref(&self) -> &Values {
        &self.values
    }
}

impl<P> Clone for Verifier<P> {
    fn clone(&self) -> Self {
        Self { keys: self.keys.clone(), url: self.url.clone(), clock: self.clock.clone(), ..*self }
    }
}

impl<P> fmt::Debug for Verifier<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Verifier({})", self.name)
    }
}

impl<P> fmt::Debug for Event<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Event(..)")
    }
}
