//! Asks the providers about the orders that are still open, since a callback can be lost.

use std::time::Duration;

use paysign::money::Pence;
use paysign::praxis::{Confirmation, Money};
use paysign::settlement::{Reason, Settlement};

use super::state::{Failed, Shop};
use super::store::{News, Order};

/// How long a buyer may take before an order that cannot be looked up troubles a person.
const PATIENCE_SECONDS: i64 = 30 * 60;

/// Sweeps now, and then once a minute.
pub async fn start(shop: Shop) -> Result<(), Failed> {
    // While the shop was down, any callback may have been lost.
    sweep(&shop, 0).await?;
    tokio::spawn(async move {
        loop {
            tokio::time::sleep(Duration::from_secs(60)).await;
            if let Err(Failed(error)) = sweep(&shop, PATIENCE_SECONDS).await {
                eprintln!("the sweep failed: {error}");
            }
        }
    });
    Ok(())
}

async fn sweep(shop: &Shop, patience_seconds: i64) -> Result<(), Failed> {
    for order in shop.store.open_orders()? {
        match ask(shop, &order).await {
            News::NeedsAPerson { .. } if order.age_seconds < patience_seconds => {}
            news => shop.store.record(&order, news)?,
        }
    }
    Ok(())
}

pub async fn ask(shop: &Shop, order: &Order) -> News {
    let person = |why: &str| News::NeedsAPerson { why: why.to_owned() };
    match (&*order.provider, &order.token) {
        ("praxis", _) => News::from(&ask_praxis(shop, order).await),
        ("assist", Some(token)) => {
            News::from(&shop.assist.settle(token, Pence::new(order.amount)).await)
        }
        ("assist", None) => person("the token was lost, and Payment Assist has no lookup by order"),
        ("bearer", _) => {
            match shop.bearer.get::<GatewayPayment>("/payments", &[("order_id", &order.id)]).await {
                Ok(payment) => payment.news(order),
                // This gateway reports a declined payment with `status: false` too.
                Err(paysign::Error::Refused(why)) => {
                    match serde_json::from_slice::<GatewayPayment>(why.body()) {
                        Ok(payment) => payment.news(order),
                        Err(_) => person("the gateway does not know this order"),
                    }
                }
                Err(_) => News::Nothing,
            }
        }
        _ => person("no result has come, and Oxipay has no lookup"),
    }
}

pub async fn ask_praxis(shop: &Shop, order: &Order) -> Settlement<Confirmation> {
    shop.praxis.settle(&order.id, &Money::from_minor(order.amount, "EUR")).await
}

/// A payment at the mock gateway, in a callback or a lookup. Your gateway has fields of its own.
#[derive(Debug, serde::Deserialize)]
pub struct GatewayPayment {
    pub order_id: String,
    amount: u64,
    currency: String,
    state: String,
}

impl GatewayPayment {
    pub fn news(&self, order: &Order) -> News {
        let is_ours =
            (&self.order_id, self.amount, &*self.currency) == (&order.id, order.amount, "EUR");
        let repeat_key = format!("gateway:{}:{}", self.order_id, self.state);
        match &*self.state {
            "paid" if is_ours => News::Paid { repeat_key },
            "declined" if is_ours => News::NotPaid { repeat_key },
            "pending" => News::Nothing,
            _ => News::NeedsAPerson { why: Reason::Differs.to_string() },
        }
    }
}
