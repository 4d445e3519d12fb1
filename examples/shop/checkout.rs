//! Stores an order, and then sends its buyer to the provider.

use axum::extract::{Form, State};
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Redirect, Response};
use paysign::money::{Cents, Pence};
use paysign::{Error, Outcome, oxipay, payment_assist as assist, praxis};
use serde_json::{Value, json};

use super::order::News;
use super::state::{Failed, Shop};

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

#[derive(Debug, serde::Deserialize)]
pub struct Purchase {
    provider: String,
    #[serde(default)]
    note: String,
}

pub async fn buy(
    State(shop): State<Shop>,
    Form(purchase): Form<Purchase>,
) -> Result<Response, Failed> {
    let gift_note = purchase.note.trim().replace("\r\n", "\n");
    let fits = gift_note.chars().count() <= MAX_GIFT_NOTE && !gift_note.contains('\0');
    if !fits || !is_offered(&shop, &purchase.provider) {
        return Ok(StatusCode::BAD_REQUEST.into_response());
    }
    let id = shop.store.place(&purchase.provider, PRICE, &gift_note)?;
    let error = match begin(&shop, &id, &Purchase { note: gift_note, ..purchase }).await {
        Ok((page, token)) => {
            token.map(|token| shop.store.keep_token(&id, &token)).transpose()?;
            return Ok(page);
        }
        Err(Failed(error)) => error,
    };
    // An unknown outcome leaves the order open, for the sweep.
    eprintln!("{id}: {error}");
    if let Some(order) = shop.store.get(&id)?
        && let Some(error) = error.downcast_ref::<Error>()
        && error.outcome() != Outcome::Unknown
        && !error.is_duplicate()
    {
        shop.store.record(&order, News::NotPaid { key: format!("never begun:{id}") })?;
    }
    Ok(Redirect::to(&format!("/orders/{id}")).into_response())
}

/// The buyer's next page, and the provider's own name for the order if it needs one.
async fn begin(
    shop: &Shop,
    id: &str,
    purchase: &Purchase,
) -> Result<(Response, Option<String>), Failed> {
    let webhook = format!("{}/{}", shop.url, purchase.provider);
    let page = format!("{}/orders/{id}", shop.url);
    let to = |url: &str| Redirect::to(url).into_response();
    Ok(match &*purchase.provider {
        "bearer" => {
            let order = json!({
                "order_id": id, "amount": PRICE, "currency": "EUR",
                "callback_url": webhook, "return_url": page,
            });
            let opened: Value = shop.bearer.client()?.post("/payments", &order).await?;
            (to(opened["redirect_url"].as_str().unwrap_or(&page)), None)
        }
        "praxis" => {
            let data = praxis::CustomerData::new("Test", "Person", "test@shop.example", "GB");
            let customer = praxis::Customer::new("customer-1", "en-GB").data(data);
            let (price, urls) =
                (praxis::Money::from_minor(PRICE, "EUR"), praxis::Urls::new(&webhook, &page));
            let cashier =
                praxis::Cashier::new(praxis::Intent::Payment, id, &price, &customer, &urls);
            (to(&shop.praxis.client()?.cashier(&cashier).await?.redirect_url), None)
        }
        "oxipay" => {
            let urls = oxipay::Urls::new(&webhook, &webhook, &page);
            let checkout = oxipay::Checkout::new(id, Cents::new(PRICE).into(), "Teapots", &urls);
            let form = shop.oxipay.client()?.checkout(&checkout.description(&purchase.note))?;
            (Html(form.to_html()).into_response(), None)
        }
        _ => {
            let applicant = assist::Applicant::new("Test", "Person", "1 Test Street", "AB1 2CD");
            let begin = assist::Begin::new(id, Pence::new(PRICE), &applicant);
            let begin = begin.success_url(&webhook).failure_url(&webhook).webhook_url(&webhook);
            let begun = shop.assist.client()?.begin(&begin).await?;
            (to(&begun.url), Some(begun.token))
        }
    })
}
