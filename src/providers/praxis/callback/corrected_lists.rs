//! The lists of signed fields that a merchant has corrected, for webhooks and their reply.

use std::sync::Arc;

use crate::{
    Error,
    praxis::lists::{self, Webhook},
};

/// A later list wins.
#[derive(Debug, Clone, Default)]
pub(crate) struct WebhookLists(Arc<Vec<(&'static str, Vec<String>)>>);

impl WebhookLists {
    pub(crate) fn correct(&mut self, name: &str, fields: &[&str]) -> Result<(), Error> {
        let Some(webhook) = lists::WEBHOOKS.iter().find(|webhook| webhook.name == name) else {
            let names = lists::WEBHOOKS.map(|webhook| webhook.name).join(", ");
            return Err(unusable(format!("`{name}` is not one of {names}")));
        };
        if let Some(missing) =
            lists::paths(webhook.required).iter().find(|path| !fields.contains(path))
        {
            return Err(unusable(format!("that of `{name}` must have `{missing}`")));
        }
        let fields = fields.iter().map(ToString::to_string).collect();
        Arc::make_mut(&mut self.0).push((webhook.name, fields));
        Ok(())
    }

    #[cfg(feature = "testing-own-tls")]
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| *name)
    }

    pub(crate) fn paths(&self, webhook: &Webhook) -> Vec<&str> {
        match self.0.iter().rfind(|(name, _)| *name == webhook.name) {
            Some((_, corrected)) => corrected.iter().map(String::as_str).collect(),
            None => lists::paths(webhook.list),
        }
    }
}

fn unusable(reason: String) -> Error {
    Error::setting("webhook field list", reason)
}
