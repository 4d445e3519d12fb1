//! The routes of one order.

use serde_json::{Value, json};

use super::{Refusal, ok};
use crate::testing::{
    Accounts, Delivery, HttpResponse, MockProvider, Unable, delivery::why_undelivered,
    service::Service,
};

/// What a test has happen to an order.
#[derive(Clone, Copy)]
pub(super) enum Event {
    Approve,
    Decline,
    DeclineAttempt,
    Chargeback,
    /// Nothing, so that the current webhook is delivered again.
    Webhook,
}

/// Applies `event` to the latest order with this id that can take it, and gives the webhook.
pub(super) fn apply_to_order(
    provider: &mut dyn MockProvider,
    order_id: &str,
    accounts: Accounts<'_>,
    event: Event,
) -> Result<Option<Delivery>, Refusal> {
    let mut refusal = (404, format!("no order has the id {order_id:?}"));
    for payment in provider.find(order_id, accounts).into_iter().rev() {
        match event.apply(provider, payment) {
            Ok(()) => return Ok(provider.callback(payment)),
            Err(Unable::WrongState) => refusal = (409, format!("the order {}", event.needs())),
            Err(Unable::NotDocumented) => {
                return Err((
                    400,
                    "this provider's documentation describes no such event".to_owned(),
                ));
            }
        }
    }
    Err(refusal)
}

impl Event {
    fn apply(self, provider: &mut dyn MockProvider, payment: usize) -> Result<(), Unable> {
        match self {
            Self::Approve => provider.decide_if_open(payment, true),
            Self::Decline => provider.decide_if_open(payment, false),
            Self::DeclineAttempt => provider.decline_attempt(payment),
            Self::Chargeback => provider.chargeback(payment),
            Self::Webhook => provider.callback(payment).map(drop).ok_or(Unable::WrongState),
        }
    }

    fn needs(self) -> &'static str {
        match self {
            Self::Approve | Self::Decline => "does not await a decision",
            Self::DeclineAttempt => "has no open cashier session",
            Self::Chargeback => "is not paid, or has gone back already",
            Self::Webhook => "has no webhook in its current state",
        }
    }
}

pub(super) async fn deliver(
    service: &Service,
    webhook: Option<Delivery>,
) -> Result<HttpResponse, Refusal> {
    let Some(webhook) = webhook.filter(|webhook| !webhook.url().is_empty()) else {
        let note =
            "no webhook was sent: the order has no URL for one, or none is due in this state";
        return Ok(ok(&json!({"status": null, "note": note})));
    };
    let reply = service.deliver(webhook).await.map_err(|error| {
        (
            502,
            format!(
                "the order is updated, but its webhook was not delivered: {}",
                why_undelivered(&error)
            ),
        )
    })?;
    let body = serde_json::from_slice(reply.body())
        .unwrap_or_else(|_| Value::from(String::from_utf8_lossy(reply.body())));
    Ok(ok(&json!({"status": reply.status().as_u16(), "body": body})))
}
