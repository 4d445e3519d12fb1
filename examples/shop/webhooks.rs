//! What the providers and the buyer's browser tell the shop. Each handler verifies first.

use axum::extract::State;
use axum::response::Redirect;
use paysign::callback::{Inbound, Reply};
use paysign::money::Cents;
use paysign::oxipay::{CheckoutResult, Completion};
use paysign::payment_assist::{self as assist, Confirmable};
use paysign::settlement::Reason;
use paysign::{Error, bearer, praxis};

use super::order::News;
use super::state::{Failed, Shop};
use super::sweep::{self, GatewayPayment};

pub async fn bearer(State(shop): State<Shop>, inbound: Inbound) -> Result<Reply, Failed> {
    let webhook = inbound.verify::<bearer::Notification>(shop.bearer.verifier()?)?;
    // `event` tells a webhook from a response, which is signed in the same way.
    webhook.check_order(&[("event", "payment")])?;
    let payment: GatewayPayment = webhook.json()?;
    if let Some(order) = shop.store.find("bearer", &payment.order_id)? {
        shop.store.record(&order, payment.news(&order))?;
    }
    Ok(Reply::ok())
}

/// A notification does not sign the status, so it is only a prompt to ask Praxis.
pub async fn praxis(State(shop): State<Shop>, inbound: Inbound) -> Result<Reply, Failed> {
    let (client, verifier) = (shop.praxis.client()?, shop.praxis.verifier()?);
    let notification = inbound.verify::<praxis::Notification>(verifier)?;
    let Some(order) = shop.store.find("praxis", &notification.order_id)? else {
        return Ok(verifier.refuse("Not our order"));
    };
    // `confirm` looks up this very attempt, and so can find a second payment.
    let price = sweep::praxis_price(&order);
    let mut settlement = match client.confirm(&notification).await {
        Ok(attempt) => attempt.settle(&order.id, &price),
        Err(Error::OrderMismatch { .. }) => return Ok(verifier.refuse("Not as recorded")),
        Err(_) => return Ok(verifier.ask_for_resend()),
    };
    if settlement.reason() == Reason::AttemptDeclined {
        settlement = client.settle(&order.id, &price).await;
    }
    shop.store.record(&order, News::from(&settlement))?;
    Ok(if settlement.record().is_ok() { verifier.accept() } else { verifier.ask_for_resend() })
}

pub async fn oxipay(State(shop): State<Shop>, inbound: Inbound) -> Result<Reply, Failed> {
    let result = inbound.verify::<Completion>(shop.oxipay.verifier()?)?;
    Ok(result.reply_with(record_oxipay(&shop, &result)?))
}

pub async fn oxipay_return(State(shop): State<Shop>, inbound: Inbound) -> Result<Redirect, Failed> {
    let result = inbound.verify::<Completion>(shop.oxipay.verifier()?)?;
    record_oxipay(&shop, &result)?;
    Ok(Redirect::to(&format!("/orders/{}", paysign::path_segment(&result.reference))))
}

/// Tells whether the result pays one of our orders.
fn record_oxipay(
    shop: &Shop,
    result: &paysign::callback::Verified<Completion>,
) -> Result<bool, Failed> {
    let Some(order) = shop.store.find("oxipay", &result.reference)? else { return Ok(false) };
    let pays = result.pays(&order.id, Cents::new(order.amount).into(), shop.oxipay_currency);
    let key = result.repeat_key().to_owned();
    let news = match result.result {
        _ if pays => News::Paid { key },
        CheckoutResult::Failed => News::NotPaid { key },
        _ => News::NeedsAPerson { why: Reason::Differs.to_string() },
    };
    shop.store.record(&order, news)?;
    Ok(pays)
}

pub async fn assist(State(shop): State<Shop>, inbound: Inbound) -> Result<Reply, Failed> {
    let webhook = inbound.verify::<assist::Webhook>(shop.assist.verifier()?)?;
    follow_up(&shop, &webhook).await?;
    Ok(Reply::ok())
}

pub async fn assist_return(State(shop): State<Shop>, inbound: Inbound) -> Result<Redirect, Failed> {
    let back = inbound.verify::<assist::Redirect>(shop.assist.verifier()?)?;
    Ok(Redirect::to(&follow_up(&shop, &back).await?))
}

/// Neither a webhook nor a redirect names the order or the amount. Gives the order's page.
async fn follow_up(shop: &Shop, message: &impl Confirmable) -> Result<String, Failed> {
    let Some(order) = shop.store.find("assist", message.claimed_token())? else {
        return Ok("/".to_owned());
    };
    shop.store.record(&order, sweep::ask(shop, &order).await?)?;
    Ok(format!("/orders/{}", order.id))
}
