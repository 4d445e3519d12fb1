use std::sync::Arc;

use crate::{
    Error, Secret,
    fields::model::{EarlierSecrets, deserialize_from},
    scheme::HmacKey,
};

/// The current secret, and earlier ones that are still accepted during a key rotation.
///
/// [`Verified::key_index`](super::Verified::key_index) tells which one a webhook used. Praxis's
/// replies are signed with the current secret, and a rule's with the one that matched. A [`Secret`]
/// converts into `Keys` with no earlier ones.
#[doc(alias = "key rotation")]
#[derive(Debug, Clone)]
pub struct Keys {
    pub(crate) current: Secret,
    all: Arc<Vec<(Secret, HmacKey)>>,
}

impl Keys {
    /// Just the current secret. Its index is 0.
    pub fn new(current: Secret) -> Self {
        Self { current: current.clone(), all: Arc::default() }.or_earlier(current)
    }

    /// Also accepts `earlier`. The first one added has index 1.
    #[must_use]
    pub fn or_earlier(mut self, earlier: Secret) -> Self {
        let key = HmacKey::new(&earlier);
        Arc::make_mut(&mut self.all).push((earlier, key));
        self
    }

    pub(crate) fn with_earlier(current: Secret, earlier: &[Secret]) -> Self {
        earlier.iter().cloned().fold(Self::new(current), Self::or_earlier)
    }

    pub(crate) fn secrets(&self) -> impl Iterator<Item = &Secret> {
        self.all.iter().map(|(secret, _)| secret)
    }

    /// The index of the first key under which `matches` accepts the `claimed` signature, for an
    /// implementation of [`Callback`](super::Callback). It gets each secret with its HMAC key.
    ///
    /// # Errors
    ///
    /// [`Error::SignatureMissing`] if `claimed` is `None`, and [`Error::SignatureMismatch`] if no
    /// key matches.
    pub fn find<S>(
        &self,
        claimed: Option<S>,
        matches: impl Fn(&S, &Secret, &HmacKey) -> bool,
    ) -> Result<usize, Error> {
        let claimed = claimed.ok_or(Error::unsigned(None))?;
        let index = self.all.iter().position(|(secret, key)| matches(&claimed, secret, key));
        index.ok_or(Error::mismatch(None))
    }
}

deserialize_from!(Keys { secret: Secret, #[serde(default)] earlier_secrets: EarlierSecrets } => {
    Ok::<_, Error>(Self::with_earlier(secret, &earlier_secrets.0))
});

impl From<Secret> for Keys {
    fn from(current: Secret) -> Self {
        Self::new(current)
    }
}
