//! The routes of one order.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Refusal, bad_request, ok};
use crate::testing::{
    Accounts, Delivery, HttpResponse, Unable, delivery::why_undelivered, service::Service,
    webhooks::Webhook,
};

/// What a test has happen to an order.
#[derive(Clone, Copy)]
pub(super) enum Event {
    Approve,
    Decline,
    DeclineAttempt,
    Chargeback,
    Expire,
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

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object, which may have `webhook`")]
pub(super) struct EventOptions {
    webhook: Option<bool>,
}

/// Applies `event` to the latest order with this id that can take it, and delivers the webhook.
pub(super) async fn apply(
    service: &Service,
    order_id: &str,
    accounts: Accounts<'_>,
    event: Event,
    options: EventOptions,
) -> Result<HttpResponse, Refusal> {
    let is_delivered = options.webhook.unwrap_or(true);
    let payments = service.provider().find(order_id, accounts);
    let mut refusal = not_found(order_id);
    for payment in payments.into_iter().rev() {
        if is_delivered && event.is_attempt() {
            let verdict = service.webhooks.validate(payment).await;
            verdict
                .map_err(|why| (409, format!("the app's validation blocked the attempt: {why}")))?;
        }
        match event.apply(service, payment) {
            Ok(webhook) if is_delivered => return deliver(service, webhook).await,
            Ok(_) => return Ok(no_webhook("the request asked for none")),
            Err(Unable::WrongState) => refusal = (409, format!("the order {}", event.needs())),
            Err(Unable::NotDocumented) => {
                return Err(bad_request("this provider's documentation describes no such event"));
            }
        }
    }
    Err(refusal)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object, which may have `forged` and `index`")]
pub(super) struct ResendOptions {
    #[serde(default)]
    forged: bool,
    index: Option<usize>,
}

/// Delivers a webhook of the latest order with this id that has it.
pub(super) async fn resend(
    service: &Service,
    order_id: &str,
    accounts: Accounts<'_>,
    options: ResendOptions,
) -> Result<HttpResponse, Refusal> {
    let payments = service.provider().find(order_id, accounts);
    if payments.is_empty() {
        return Err(not_found(order_id));
    }
    let webhook = match options.index {
        Some(index) => Some(earlier_webhook(service, &payments, index)?),
        None => current_webhook(service, &payments)?,
    };
    deliver(service, webhook.map(|webhook| webhook.forged_if(options.forged))).await
}

fn earlier_webhook(
    service: &Service,
    payments: &[usize],
    index: usize,
) -> Result<Webhook, Refusal> {
    let webhook =
        payments.iter().rev().find_map(|payment| service.webhooks.earlier(*payment, index));
    webhook.ok_or((409, format!("the order has had no webhook with the index {index}")))
}

fn current_webhook(service: &Service, payments: &[usize]) -> Result<Option<Webhook>, Refusal> {
    let provider = service.provider();
    let payment = payments.iter().rfind(|payment| provider.callback(**payment).is_some());
    let payment =
        payment.ok_or((409, "the order has no webhook in its current state".to_owned()))?;
    Ok(service.webhooks.make(&*provider, *payment))
}

fn not_found(order_id: &str) -> Refusal {
    (404, format!("no order has the id {order_id:?}"))
}

impl Event {
    /// Gives the webhook of the new state.
    fn apply(self, service: &Service, payment: usize) -> Result<Option<Webhook>, Unable> {
        let mut provider = service.provider();
        match self {
            Self::Approve => provider.decide_if_open(payment, true),
            Self::Decline => provider.decide_if_open(payment, false),
            Self::DeclineAttempt => provider.decline_attempt(payment),
            Self::Chargeback => provider.chargeback(payment),
            Self::Expire => provider.expire(payment),
        }?;
        Ok(service.webhooks.make(&*provider, payment))
    }

    fn is_attempt(self) -> bool {
        matches!(self, Self::Approve | Self::Decline | Self::DeclineAttempt)
    }

    fn needs(self) -> &'static str {
        match self {
            Self::Approve | Self::Decline => "does not await a decision",
            Self::DeclineAttempt => "has no open cashier session",
            Self::Chargeback => "is not paid, or has gone back already",
            Self::Expire => "is paid or being processed, or has ended already",
        }
    }
}

fn no_webhook(cause: &str) -> HttpResponse {
    ok(&json!({"status": null, "note": format!("no webhook was sent: {cause}")}))
}

async fn deliver(service: &Service, webhook: Option<Webhook>) -> Result<HttpResponse, Refusal> {
    let Some(webhook) = webhook else {
        return Ok(no_webhook("the order has no URL for one, or none is due in this state"));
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
