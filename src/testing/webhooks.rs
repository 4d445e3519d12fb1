//! Delivers a mock's webhooks, and keeps each one with what the app made of it.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use serde::Serialize;
use tokio::{runtime::Handle, task::JoinHandle};

use super::{
    Delivery, MockProvider, ReplySignature, Validation,
    delivery::why_undelivered,
    lock,
    options::{LogEntry, Options},
};
use crate::{Error, callback::Reply};

pub(super) struct Webhooks {
    options: Arc<Options>,
    runtime: Handle,
    /// Whoever needs both locks takes this one before that of `histories`.
    provider: Arc<Mutex<dyn MockProvider>>,
    /// By the payment's position.
    histories: Mutex<HashMap<usize, History>>,
    /// The deliveries that no control route waits for.
    pub(super) under_way: Mutex<Vec<JoinHandle<Result<Reply, Error>>>>,
}

/// One payment's webhooks, as `GET /_mock/orders/{id}` shows them.
#[derive(Default, Serialize)]
struct History {
    /// Each that was made, whether or not it was delivered.
    #[serde(skip)]
    made: Vec<Delivery>,
    webhooks: Vec<Delivered>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    validations: Vec<DeliveryResult>,
}

/// A delivery that has ended.
#[derive(Serialize)]
struct Delivered {
    index: usize,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    forged: bool,
    #[serde(flatten)]
    result: DeliveryResult,
}

#[derive(Serialize)]
pub(super) struct DeliveryResult {
    /// The HTTP status of the app's reply. Without one, `error` says why.
    pub(super) status: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) reply_signature: Option<ReplySignature>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) error: Option<String>,
}

/// A webhook, and its place in a payment's history.
pub(super) struct Webhook {
    payment: usize,
    index: usize,
    forged: bool,
    /// The genuine message.
    delivery: Delivery,
}

impl Webhook {
    pub(super) fn forged_if(self, forged: bool) -> Self {
        Self { forged, ..self }
    }
}

impl Webhooks {
    pub(super) fn new(
        provider: Arc<Mutex<dyn MockProvider>>,
        options: Arc<Options>,
        runtime: Handle,
    ) -> Self {
        Self {
            options,
            runtime,
            provider,
            histories: Mutex::default(),
            under_way: Mutex::default(),
        }
    }

    pub(super) fn reset(&self) {
        lock(&self.histories).clear();
        lock(&self.under_way).clear();
    }

    pub(super) fn history(&self, payment: usize) -> serde_json::Value {
        serde_json::json!(lock(&self.histories).get(&payment).unwrap_or(&History::default()))
    }

    /// Makes and keeps the webhook for the payment's current state, if one is due and has a URL.
    pub(super) fn make(&self, provider: &dyn MockProvider, payment: usize) -> Option<Webhook> {
        let delivery = provider.callback(payment).filter(Delivery::has_url)?;
        let mut histories = lock(&self.histories);
        let made = &mut histories.entry(payment).or_default().made;
        made.push(delivery.clone());
        Some(Webhook { payment, index: made.len() - 1, forged: false, delivery })
    }

    pub(super) fn earlier(&self, payment: usize, index: usize) -> Option<Webhook> {
        let delivery = lock(&self.histories).get(&payment)?.made.get(index)?.clone();
        Some(Webhook { payment, index, forged: false, delivery })
    }

    pub(super) fn deliver_later(self: &Arc<Self>, provider: &dyn MockProvider, payment: usize) {
        if let Some(webhook) = self.make(provider, payment) {
            let webhooks = self.clone();
            let task = self.runtime.spawn(async move { webhooks.deliver(webhook).await });
            lock(&self.under_way).push(task);
        }
    }

    pub(super) async fn deliver(&self, webhook: Webhook) -> Result<Reply, Error> {
        let Webhook { payment, index, forged, delivery } = webhook;
        let delivery = if forged { delivery.forged() } else { delivery };
        let (reply, result) = self.send(payment, &delivery).await;
        // A reset may have come meanwhile.
        if let Some(history) = lock(&self.histories).get_mut(&payment) {
            history.webhooks.push(Delivered { index, forged, result });
        }
        reply
    }

    /// Asks the app to allow an attempt on the payment, if its provider would. An error says why
    /// the attempt is blocked.
    pub(super) async fn validate(&self, payment: usize) -> Result<(), String> {
        let Some(Validation { delivery, verdict }) = lock(&self.provider).validation(payment)
        else {
            return Ok(());
        };
        let (reply, result) = self.send(payment, &delivery).await;
        lock(&self.histories).entry(payment).or_default().validations.push(result);
        verdict(&reply.map_err(|error| why_undelivered(&error))?)
    }

    async fn send(
        &self,
        payment: usize,
        delivery: &Delivery,
    ) -> (Result<Reply, Error>, DeliveryResult) {
        let reply = delivery.deliver_also_to(&self.options.webhook_hosts).await;
        let result = match &reply {
            Ok(reply) => DeliveryResult {
                status: Some(reply.status().as_u16()),
                reply_signature: lock(&self.provider).reply_signature(payment, reply),
                error: None,
            },
            Err(error) => DeliveryResult {
                status: None,
                reply_signature: None,
                error: Some(why_undelivered(error)),
            },
        };
        for entry in LogEntry::of_webhook(delivery, &result) {
            self.options.log(|| entry);
        }
        (reply, result)
    }
}
