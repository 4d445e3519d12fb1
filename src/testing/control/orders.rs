//! The routes of one order.

use serde::Serialize;
use serde_json::{Value, json};

use super::{Refusal, bad_request, ok};
use crate::testing::{
    Accounts, Delivery, HttpResponse, MockProvider, Unable, delivery::why_undelivered,
    service::Service, webhooks::Webhook,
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

/// The latest order with this id.
pub(super) fn show(
    service: &Service,
    order_id: &str,
    accounts: Accounts<'_>,
) -> Result<HttpResponse, Refusal> {
    let provider = service.provider();
    let payment = provider.find(order_id, accounts).pop().ok_or_else(|| not_found(order_id))?;
    let back = provider.browser_return(payment).filter(Delivery::has_url);
    Ok(ok(&ShownOrder {
        state: provider.state(payment),
        redirect: back.as_ref().map(Delivery::url),
        redirect_method: back.map(|back| back.method().to_string()),
        history: service.webhooks.history(payment),
    }))
}

#[derive(Serialize)]
struct ShownOrder<'a> {
    state: Option<&'a str>,
    redirect: Option<String>,
    redirect_method: Option<String>,
    #[serde(flatten)]
    history: Value,
}

/// Applies `event` to the latest order with this id that can take it, and gives the webhook.
pub(super) fn apply_to_order(
    service: &Service,
    order_id: &str,
    accounts: Accounts<'_>,
    event: Event,
) -> Result<Option<Webhook>, Refusal> {
    let (mut provider, mut refusal) = (service.provider(), not_found(order_id));
    for payment in provider.find(order_id, accounts).into_iter().rev() {
        match event.apply(&mut *provider, payment) {
            Ok(()) => return Ok(service.webhooks.make(&*provider, payment)),
            Err(Unable::WrongState) => refusal = (409, format!("the order {}", event.needs())),
            Err(Unable::NotDocumented) => {
                return Err(bad_request("this provider's documentation describes no such event"));
            }
        }
    }
    Err(refusal)
}

fn not_found(order_id: &str) -> Refusal {
    (404, format!("no order has the id {order_id:?}"))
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
    webhook: Option<Webhook>,
) -> Result<HttpResponse, Refusal> {
    let Some(webhook) = webhook else {
        let note =
            "no webhook was sent: the order has no URL for one, or none is due in this state";
        return Ok(ok(&json!({"status": null, "note": note})));
    };
    let reply = service.webhooks.deliver(webhook).await.map_err(|error| {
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
