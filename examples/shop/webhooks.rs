//! What the providers and the buyer's browser tell the shop. Only what is verified or looked up
//! changes an order.

use std::time::Duration;

use axum::extract::{Path, State};
use axum::response::Redirect;
use paysign::callback::{Inbound, Reply};
use paysign::money::Cents;
use paysign::oxipay::{CheckoutResult, Completion};
use paysign::payment_assist::{self as assist, Confirmable};
use paysign::praxis::{Confirmation, TransactionStatus};
use paysign::settlement::{NextStep, Reason};
use paysign::{Error, bearer, praxis};
use tokio::time::timeout;

use super::order::{News, Order};
use super::pages::to_order;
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
    // The buyer can try again, so only the record of the whole order can close it.
    let was_declined = settlement.record().is_ok_and(|attempt| {
        matches!(attempt.status(), Some(TransactionStatus::Rejected | TransactionStatus::Cancelled))
    });
    if was_declined && settlement.next_step() == NextStep::AskAgain {
        settlement = client.settle(&order.id, &price).await;
    }
    let news = match (settlement.reason(), settlement.record().map(Confirmation::status)) {
        (Reason::Waiting, Ok(None)) if was_declined => News::Progress("declined"),
        (Reason::Waiting, Ok(Some(_))) => News::Progress("at provider"),
        _ => News::from(&settlement),
    };
    shop.store.record(&order, news)?;
    Ok(if settlement.record().is_ok() { verifier.accept() } else { verifier.ask_for_resend() })
}

/// Praxis returns the buyer by an unsigned POST, which can come before the notification. If an
/// earlier attempt was declined, the order's page would then ask a buyer who has paid to try again.
pub async fn praxis_return(
    State(shop): State<Shop>,
    Path(id): Path<String>,
) -> Result<Redirect, Failed> {
    if let Some(order) = shop.store.find("praxis", &id)?
        && order.progress == "declined"
        && let Ok(news) = timeout(Duration::from_secs(5), sweep::ask(&shop, &order)).await
    {
        shop.store.record(&order, news?)?;
    }
    Ok(to_order(&id))
}

pub async fn oxipay(State(shop): State<Shop>, inbound: Inbound) -> Result<Reply, Failed> {
    let result = inbound.verify::<Completion>(shop.oxipay.verifier()?)?;
    Ok(result.reply_with(record_oxipay(&shop, &result)?))
}

pub async fn oxipay_return(State(shop): State<Shop>, inbound: Inbound) -> Result<Redirect, Failed> {
    let result = inbound.verify::<Completion>(shop.oxipay.verifier()?)?;
    record_oxipay(&shop, &result)?;
    Ok(to_order(&result.reference))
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
        CheckoutResult::Failed => News::NotPaid { key, progress: "declined" },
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
    Ok(match follow_up(&shop, &back).await? {
        Some(order) => to_order(&order.id),
        None => Redirect::to("/"),
    })
}

/// Neither a webhook nor a redirect names the order or the amount. Gives the order, if it is ours.
async fn follow_up(shop: &Shop, message: &impl Confirmable) -> Result<Option<Order>, Failed> {
    let Some(order) = shop.store.find("assist", message.claimed_token())? else { return Ok(None) };
    shop.store.record(&order, sweep::ask(shop, &order).await?)?;
    Ok(Some(order))
}
