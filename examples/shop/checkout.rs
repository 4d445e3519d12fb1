//! Stores an order, and then sends its buyer to the provider.

use std::time::Duration;

use axum::extract::{Form, Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};
use paysign::money::{Cents, Pence};
use paysign::{Error, Outcome, oxipay, payment_assist as assist, praxis};
use serde_json::{Value, json};

use super::order::{News, Order, Purchase};
use super::pages::{to_order, uncached};
use super::state::{CURRENCY, Failed, Shop};
use super::sweep::praxis_price;

pub const PRICE: u64 = 9990;
pub const MAX_GIFT_NOTE: usize = 200;
pub const PROVIDERS: [(&str, &str); 4] = [
    ("bearer", "Card gateway"),
    ("praxis", "Praxis"),
    ("oxipay", "Oxipay"),
    ("assist", "Payment Assist"),
];

/// Whether the config file has the provider `name`.
pub fn is_offered(shop: &Shop, name: &str) -> bool {
    match name {
        "bearer" => shop.bearer.is_configured(),
        "praxis" => shop.praxis.is_configured(),
        "oxipay" => shop.oxipay.is_configured(),
        "assist" => shop.assist.is_configured(),
        _ => false,
    }
}

pub async fn buy(
    State(shop): State<Shop>,
    Form(mut purchase): Form<Purchase>,
) -> Result<Response, Failed> {
    purchase.note = purchase.note.trim().replace("\r\n", "\n");
    let fits = purchase.note.chars().count() <= MAX_GIFT_NOTE && !purchase.note.contains('\0');
    if !fits || !is_offered(&shop, &purchase.provider) {
        return Ok(StatusCode::BAD_REQUEST.into_response());
    }
    let (order, is_new) = shop.store.place(&purchase, PRICE)?;
    let id = order.id.clone();
    if is_new {
        // On a second click the browser drops this request, which must not cut the call short.
        let shop = shop.clone();
        tokio::spawn(async move {
            if let Err(Failed(error)) = open_payment(&shop, &order).await {
                eprintln!("{}: {error}", order.id);
            }
        });
    }
    Ok(match wait_for_link(&shop, &id).await? {
        Some(link) => Redirect::to(&link).into_response(),
        None => to_order(&id).into_response(),
    })
}

/// `None` if the order cannot be paid, or after 10 s. The order's page then takes over.
async fn wait_for_link(shop: &Shop, id: &str) -> Result<Option<String>, Failed> {
    for _ in 0..200 {
        if let Some(order) = shop.store.get(id)?.filter(|order| order.progress != "opening") {
            return Ok(order.link.filter(|_| order.state == "pending"));
        }
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    Ok(None)
}

/// Calls the provider, and stores what came of it.
async fn open_payment(shop: &Shop, order: &Order) -> Result<(), Failed> {
    let error = match begin(shop, order).await {
        Ok((link, token)) => {
            return Ok(shop.store.keep_link(&order.id, link.as_deref(), token.as_deref())?);
        }
        Err(Failed(error)) => error,
    };
    eprintln!("{}: {error}", order.id);
    // These calls carry no card, so a buyer who gets no link cannot be charged. Even so, an unknown
    // outcome leaves the order open, for the sweep.
    let key = format!("never begun:{}", order.id);
    let error = error.downcast_ref::<Error>().filter(|error| !error.is_duplicate());
    let news = match error.map(Error::outcome) {
        Some(Outcome::NotSent) => News::NotPaid { key, progress: "unreached" },
        Some(Outcome::Refused) => News::NotPaid { key, progress: "refused" },
        _ => News::Progress("unreached"),
    };
    Ok(shop.store.record(order, news)?)
}

/// Gives the page on which the buyer pays, and the provider's own name for the order if it has one.
async fn begin(shop: &Shop, order: &Order) -> Result<(Option<String>, Option<String>), Failed> {
    let (id, (webhook, page)) = (&order.id, urls(shop, order));
    Ok(match &*order.provider {
        "bearer" => {
            let payment = json!({
                "order_id": id, "amount": order.amount, "currency": CURRENCY,
                "callback_url": webhook, "return_url": page,
            });
            let opened: Value = shop.bearer.client()?.post("/payments", &payment).await?;
            (opened["redirect_url"].as_str().map(str::to_owned), None)
        }
        "praxis" => {
            let data = praxis::CustomerData::new("Test", "Person", "test@shop.example", "GB");
            let customer = praxis::Customer::new("customer-1", "en-GB").data(data);
            let (price, urls) = (praxis_price(order), praxis::Urls::new(&webhook, &page));
            let cashier =
                praxis::Cashier::new(praxis::Intent::Payment, id, &price, &customer, &urls);
            (Some(shop.praxis.client()?.cashier(&cashier).await?.redirect_url), None)
        }
        // Here the browser makes the call. A form that cannot be signed must still close the order.
        "oxipay" => {
            oxipay_form(shop, order).map(|_| (Some(format!("/orders/{id}/oxipay")), None))?
        }
        _ => {
            let applicant = assist::Applicant::new("Test", "Person", "1 Test Street", "AB1 2CD");
            let begin = assist::Begin::new(id, Pence::new(order.amount), &applicant);
            let begin = begin.success_url(&webhook).failure_url(&webhook).webhook_url(&webhook);
            let begun = shop.assist.client()?.begin(&begin).await?;
            (Some(begun.url), Some(begun.token))
        }
    })
}

/// The page that posts the signed form, for as long as the order has no result.
pub async fn to_oxipay(
    State(shop): State<Shop>,
    Path(id): Path<String>,
) -> Result<Response, Failed> {
    Ok(match shop.store.find("oxipay", &id)?.filter(|order| order.state == "pending") {
        Some(order) => uncached(oxipay_form(&shop, &order)?.to_html()),
        None => to_order(&id).into_response(),
    })
}

fn oxipay_form(shop: &Shop, order: &Order) -> Result<oxipay::CheckoutForm, Failed> {
    let (webhook, page) = urls(shop, order);
    let urls = oxipay::Urls::new(&webhook, &webhook, &page);
    let checkout =
        oxipay::Checkout::new(&order.id, Cents::new(order.amount).into(), "Teapots", &urls);
    Ok(shop.oxipay.client()?.checkout(&checkout.description(&order.gift_note))?)
}

/// Where the provider sends its webhooks, and the order's page.
fn urls(shop: &Shop, order: &Order) -> (String, String) {
    (format!("{}/{}", shop.url, order.provider), format!("{}/orders/{}", shop.url, order.id))
}
