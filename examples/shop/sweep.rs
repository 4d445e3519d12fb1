//! Reconciliation: asks the providers about orders, because a webhook can be lost.

use std::time::Duration;

use paysign::money::Pence;
use paysign::settlement::Reason;
use paysign::{Error, bearer, praxis};

use super::checkout::PROVIDERS;
use super::order::{News, Order};
use super::state::{CURRENCY, Failed, Shop};

const HOUR: i64 = 60 * 60;
/// How long an order may stay undecided. A Payment Assist application lasts a day.
const MAX_UNDECIDED: i64 = 25 * HOUR;
/// How long a closed order is still checked, since a final status can change.
const MAX_RECHECKED: i64 = 30 * 24 * HOUR;

/// Each provider has a task of its own, so one that hangs holds up nothing else.
pub fn start(shop: &Shop) {
    for (provider, _) in PROVIDERS {
        tokio::spawn(keep_sweeping(shop.clone(), provider));
    }
}

/// Sweeps open orders every minute, and closed ones every hour. It begins with both, because any
/// webhook may have been lost while the shop was down.
async fn keep_sweeping(shop: Shop, provider: &str) {
    for minute in 0_u64.. {
        if let Err(Failed(error)) = sweep(&shop, provider, minute % 60 == 0).await {
            eprintln!("the sweep of {provider} failed: {error}");
        }
        tokio::time::sleep(Duration::from_secs(60)).await;
    }
}

pub async fn sweep(shop: &Shop, provider: &str, with_closed_orders: bool) -> Result<(), Failed> {
    let mut orders = shop.store.open_orders()?;
    // This is safe because `ask` only looks orders up. A humm till's `settle` would charge them.
    if with_closed_orders {
        orders.extend(shop.store.closed_orders(MAX_RECHECKED)?);
    }
    orders.retain(|order| order.provider == provider);
    for order in orders {
        let asked = ask(shop, &order).await;
        let news = match asked.unwrap_or_else(|Failed(why)| cannot_look_up(&why.to_string())) {
            News::AskAgain if order.age_seconds > MAX_UNDECIDED => {
                cannot_look_up("it has been undecided for more than a day")
            }
            news => news,
        };
        shop.store.record(&order, news)?;
    }
    Ok(())
}

pub async fn ask(shop: &Shop, order: &Order) -> Result<News, Failed> {
    Ok(match (&*order.provider, &order.token) {
        ("praxis", _) => {
            News::from(&shop.praxis.client()?.settle(&order.id, &praxis_price(order)).await)
        }
        ("assist", Some(token)) => {
            News::from(&shop.assist.client()?.settle(token, Pence::new(order.amount)).await)
        }
        ("assist", None) => {
            cannot_look_up("Payment Assist has no lookup without the token, which was lost")
        }
        ("bearer", _) => ask_gateway(shop.bearer.client()?, order).await,
        _ => cannot_look_up("Oxipay has no lookup"),
    })
}

pub fn praxis_price(order: &Order) -> praxis::Money {
    praxis::Money::from_minor(order.amount, CURRENCY)
}

async fn ask_gateway(gateway: &bearer::Client, order: &Order) -> News {
    match gateway.get::<GatewayPayment>("/payments", &[("order_id", &order.id)]).await {
        Ok(payment) => payment.news(order),
        // This gateway reports a declined payment with `status: false` too.
        Err(Error::Refused(why)) => match serde_json::from_slice::<GatewayPayment>(why.body()) {
            Ok(payment) => payment.news(order),
            Err(_) => cannot_look_up("the gateway does not know this order"),
        },
        Err(_) => News::AskAgain,
    }
}

fn cannot_look_up(why: &str) -> News {
    News::CannotLookUp { why: why.to_owned() }
}

/// A payment at the mock gateway, in a webhook or a lookup. Your gateway has fields of its own.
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
            (&self.order_id, self.amount, &*self.currency) == (&order.id, order.amount, CURRENCY);
        let key = format!("gateway:{}:{}", self.order_id, self.state);
        match &*self.state {
            "paid" if is_ours => News::Paid { key },
            "declined" if is_ours => News::NotPaid { key, progress: "declined" },
            "pending" => News::AskAgain,
            "refunded" => News::NeedsAPerson { why: Reason::Returned.to_string() },
            _ => News::NeedsAPerson { why: Reason::Differs.to_string() },
        }
    }
}
