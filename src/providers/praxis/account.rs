use super::Verifier;
use crate::{
    Secret,
    callback::Keys,
    client::params::Params,
    common::saved_text::trimmed,
    fields::model::{EarlierSecrets, Id, deserialize_from},
};

/// One website of one merchant, in one environment.
#[derive(Debug, Clone)]
pub struct Account {
    pub(crate) merchant_id: String,
    pub(crate) application_key: String,
    pub(crate) secret: Secret,
    earlier: Vec<Secret>,
}

impl Account {
    /// The three credentials that Praxis issues.
    pub fn new(merchant_id: &str, application_key: &str, secret: Secret) -> Self {
        Self {
            merchant_id: trimmed(merchant_id).to_owned(),
            application_key: trimmed(application_key).to_owned(),
            secret,
            earlier: Vec::new(),
        }
    }

    /// Makes the [`verifier`](Self::verifier) also accept the `earlier` secret, during a key
    /// rotation.
    #[must_use]
    pub fn or_earlier(mut self, earlier: Secret) -> Self {
        self.earlier.push(earlier);
        self
    }

    pub(super) fn params(&self) -> Params {
        Params::new().id("merchant_id", &self.merchant_id, 50).id(
            "application_key",
            &self.application_key,
            32,
        )
    }

    /// A verifier for this account's webhooks.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(
            &self.merchant_id,
            &self.application_key,
            Keys::with_earlier(self.secret.clone(), &self.earlier),
        )
    }
}

deserialize_from!(Account {
    merchant_id: Id, application_key: Id, secret: Secret,
    #[serde(default)] earlier_secrets: EarlierSecrets,
} => {
    let account = Self { earlier: earlier_secrets.0, ..Self::new(&merchant_id.0, &application_key.0, secret) };
    account.params().check().map(|()| account)
});
