//! A webhook that has been verified under a rule.

use std::{collections::HashSet, fmt, ops::Deref, panic::AssertUnwindSafe, sync::Arc};

use super::{
    engine::{Purpose, StringToSign},
    verifier::{CheckedMessages, Verifier},
    view::{CheckedMessage, ReplySigner, Values},
};
use crate::{
    Error,
    callback::{Callback, Inbound, Reply, Verified, repeat_key},
};

/// A webhook that has been verified under a [`Rule`](super::Rule). It dereferences to the signed
/// [`Values`]. The other values are available only through [`Verified::unsigned`].
///
/// Its deduplication key is made from the rule's name and the [event
/// id](super::Signature::event_id), if the rule has one. Otherwise it is made from the name and the
/// string to sign without its timestamp, which a second delivery may renew. Acknowledge the webhook
/// with [`reply`](Self::reply).
pub struct Event<P = ()> {
    /// Programs may rely on an event being unwind safe. It is, because a verifier never changes.
    verifier: AssertUnwindSafe<Verifier<P>>,
    key_index: usize,
    values: Values,
    items: Vec<(Values, String)>,
}

impl<P> Event<P> {
    /// With [`Signature::for_each`](super::Signature::for_each): each item's signed values and
    /// its own deduplication key. The event itself then has no signed value.
    ///
    /// **Store each item's key.** Nothing signs the list, so the same item can come again among
    /// other items, under another key for the whole event. An item that is repeated counts once.
    pub fn items(&self) -> impl Iterator<Item = (&Values, &str)> {
        self.items.iter().map(|(values, key)| (values, &**key))
    }

    /// The acknowledgement that the rule [describes](super::Rule::reply), or else an empty 200.
    /// Send it after you have stored the event, and also for a duplicate delivery.
    ///
    /// # Errors
    ///
    /// Whatever the rule's function returns.
    #[doc(alias = "acknowledge")]
    pub fn reply(&self) -> Result<Reply, Error> {
        let Verifier { rule, clock, .. } = &*self.verifier;
        let Some(write) = &rule.reply else { return Ok(Reply::ok()) };
        let webhook =
            rule.keyed.signature.view(self.verifier.message(&self.values.message.inbound));
        let signer = ReplySigner { rule, key_index: self.key_index, clock, webhook };
        write(&self.values, &signer)
    }

    fn deduplication_key(&self) -> String {
        if self.items.is_empty() {
            deduplication_key(self.verifier.rule.name, [&self.values])
        } else {
            deduplication_key(self.verifier.rule.name, self.items.iter().map(|(item, _)| item))
        }
    }
}

impl<P> Callback for Event<P> {
    type Verifier = Verifier<P>;
    type Unsigned = Values;
    /// All of its values, none of them verified.
    type Tenant = Values;

    fn tenant(inbound: &Inbound) -> Result<Values, Error> {
        inbound.payload()?;
        Ok(Values { message: with_nothing_signed(inbound), is_signed_side: false })
    }

    fn check(inbound: &Inbound, verifier: &Verifier<P>) -> Result<Verified<Self>, Error> {
        let (key_index, CheckedMessages(checked)) = verifier.check(inbound)?;
        let (mut whole, mut items, mut seen) = (None, Vec::new(), HashSet::new());
        for message in checked {
            if message.item.is_none() {
                whole = Some(message);
                continue;
            }
            let item = Values { message, is_signed_side: true };
            let key = deduplication_key(verifier.rule.name, [&item]);
            if seen.insert(key.clone()) {
                items.push((item, key));
            }
        }
        let message = whole.unwrap_or_else(|| with_nothing_signed(inbound));
        let unsigned = Values { message: message.clone(), is_signed_side: false };
        let values = Values { message, is_signed_side: true };
        let event = Self { verifier: AssertUnwindSafe(verifier.clone()), key_index, values, items };
        Ok(Verified::with_lazy_key(event, unsigned, key_index, Self::deduplication_key))
    }
}

fn with_nothing_signed(inbound: &Inbound) -> Arc<CheckedMessage> {
    Arc::new(CheckedMessage {
        inbound: inbound.clone(),
        item: None,
        string: StringToSign::default(),
        event_id: None,
    })
}

fn deduplication_key<'v>(rule_name: &str, parts: impl IntoIterator<Item = &'v Values>) -> String {
    let texts = parts.into_iter().map(|Values { message, .. }| match &message.event_id {
        Some(id) => [b"id=", &id[..]].concat(),
        None => message.string.to_vec(message.view().body, Purpose::Deduplication),
    });
    repeat_key(&format!("rule.{rule_name}"), &texts.collect::<Vec<_>>())
}

impl<P> Deref for Event<P> {
    type Target = Values;

    fn deref(&self) -> &Values {
        &self.values
    }
}

impl<P> fmt::Debug for Event<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Event(..)")
    }
}
