use super::Verifier;
use crate::{
    Secret, client::params::Params, common::saved_text::trimmed, fields::model::deserialize_from,
};

/// One website of one merchant, in one environment.
#[derive(Debug, Clone)]
pub struct Account {
    pub(crate) merchant_id: String,
    pub(crate) application_key: String,
    pub(crate) secret: Secret,
}

impl Account {
    /// The three credentials that Praxis issues.
    pub fn new(merchant_id: &str, application_key: &str, secret: Secret) -> Self {
        Self {
            merchant_id: trimmed(merchant_id).to_owned(),
            application_key: trimmed(application_key).to_owned(),
            secret,
        }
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
        Verifier::new(&self.merchant_id, &self.application_key, self.secret.clone())
    }
}

deserialize_from!(Account { merchant_id: String, application_key: String, secret: Secret } => {
    let account = Self::new(&merchant_id, &application_key, secret);
    account.params().check().map(|()| account)
});
