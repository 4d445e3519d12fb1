//! What the providers and the buyer's browser tell the shop. Each handler starts from a `Verified`.

use axum::extract::State;
use axum::response::Redirect;
use paysign::callback::{Reply, Verified};
use paysign::money::Cents;
use paysign::oxipay::{CheckoutResult, Completion};
use paysign::payment_assist::{self as assist, Confirmable};
use paysign::settlement::Reason;

use super::state::{Failed, Shop};
use super::store::News;
use super::sweep::{self, GatewayPayment};

pub async fn bearer(
    State(shop): State<Shop>,
    callback: Verified<paysign::bearer::Notification>,
) -> Result<Reply, Failed> {
    // `event` tells a callback from a response, which is signed in the same way.
    let payment = match callback
        .check_order(&[("event", "payment")])
        .and(callback.json::<GatewayPayment>())
    {
        Ok(payment) => payment,
        Err(error) => return Ok(error.into()),
    };
    if let Some(order) = shop.store.find("bearer", &payment.order_id)? {
        shop.store.record(&order, payment.news(&order))?;
    }
    Ok(Reply::ok())
}

/// A notification does not sign the status, so it is only a prompt to ask.
pub async fn praxis(
    State(shop): State<Shop>,
    notice: Verified<paysign::praxis::Notification>,
) -> Result<Reply, Failed> {
    let Some(order) = shop.store.find("praxis", &notice.order_id)? else {
        return Ok(shop.praxis_verifier.refuse("Not our order"));
    };
    let settlement = sweep::ask_praxis(&shop, &order).await;
    shop.store.record(&order, News::from(&settlement))?;
    Ok(match settlement.record() {
        Ok(_) => shop.praxis_verifier.accept(),
        Err(_) => shop.praxis_verifier.ask_for_resend(),
    })
}

pub async fn oxipay(
    State(shop): State<Shop>,
    result: Verified<Completion>,
) -> Result<Reply, Failed> {
    let Some(order) = shop.store.find("oxipay", &result.reference)? else {
        return Ok(result.reply_with(false));
    };
    let pays = result.pays(&order.id, Cents::new(order.amount).into(), "AUD");
    let repeat_key = result.repeat_key().to_owned();
    let news = match result.result {
        _ if pays => News::Paid { repeat_key },
        CheckoutResult::Failed => News::NotPaid { repeat_key },
        _ => News::NeedsAPerson { why: Reason::Differs.to_string() },
    };
    shop.store.record(&order, news)?;
    Ok(result.reply_with(pays))
}

pub async fn oxipay_return(
    shop: State<Shop>,
    result: Verified<Completion>,
) -> Result<Redirect, Failed> {
    let page = format!("/orders/{}", paysign::path_segment(&result.reference));
    oxipay(shop, result).await.map(|_only_the_provider_wants_it| Redirect::to(&page))
}

pub async fn assist(
    State(shop): State<Shop>,
    webhook: Verified<assist::Webhook>,
) -> Result<Reply, Failed> {
    follow_up(&shop, &webhook).await.map(|_| Reply::ok())
}

pub async fn assist_return(
    State(shop): State<Shop>,
    back: Verified<assist::Redirect>,
) -> Result<Redirect, Failed> {
    follow_up(&shop, &back).await.map(|page| Redirect::to(&page))
}

/// Neither a webhook nor a redirect names the order or the amount. Gives the order's page.
async fn follow_up(shop: &Shop, callback: &impl Confirmable) -> Result<String, Failed> {
    let Some(order) = shop.store.find("assist", callback.claimed_token())? else {
        return Ok("/".to_owned());
    };
    shop.store.record(&order, sweep::ask(shop, &order).await)?;
    Ok(format!("/orders/{}", order.id))
}
