//! A small shop that takes payments through four mock providers.
//!
//!     cargo run --example shop --features testing,axum
//!
//! An order is paid in one place, `settle`, and every way there leads through a `Verified`.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use axum::extract::{Form, FromRef, Path, State};
use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use paysign::callback::{Reply, Verified};
use paysign::money::{Cents, Pence};
use paysign::testing::{MockBearer, MockOxipay, MockPaymentAssist, MockPraxis};
use paysign::{Error, bearer, oxipay, payment_assist as assist, praxis};
use serde::Deserialize;
use serde_json::json;

/// In cents or pence, whichever the provider counts.
const PRICE: u64 = 9990;

/// Stands in for your database.
#[derive(Default)]
struct Database {
    orders: HashMap<String, Order>,
    seen: HashSet<String>,
}

struct Order {
    provider: String,
    state: &'static str,
    parcels: u32,
    assist_token: Option<String>,
}

#[derive(Clone, FromRef)]
struct Shop {
    url: String,
    database: Arc<Mutex<Database>>,
    bearer: bearer::Client,
    praxis: praxis::Client,
    oxipay: oxipay::OnlineClient,
    assist: assist::Client,
    bearer_verifier: bearer::Verifier,
    praxis_verifier: praxis::Verifier,
    oxipay_verifier: oxipay::Verifier,
    assist_verifier: assist::Verifier,
}

impl Shop {
    /// In a real database, this is one transaction with a unique index on the key.
    fn settle(&self, provider: &str, id: &str, repeat_key: &str, paid: bool) {
        let Database { orders, seen } = &mut *self.database.lock().unwrap();
        if let Some(order) = orders.get_mut(id).filter(|order| order.provider == provider)
            && seen.insert(repeat_key.to_owned())
            && order.state != "paid"
        {
            order.state = if paid { "paid" } else { "not paid" };
            order.parcels += u32::from(paid);
        }
    }
}

async fn home() -> Html<&'static str> {
    Html(
        r#"<!DOCTYPE html><title>Shop</title><h1>A teapot, for 99.90</h1>
        <form method="post" action="/buy"><p><textarea name="note" placeholder="Gift note"></textarea><p>
        <button name="provider" value="bearer">Card gateway</button>
        <button name="provider" value="praxis">Praxis</button>
        <button name="provider" value="oxipay">Oxipay</button>
        <button name="provider" value="assist">Payment Assist</button></form>"#,
    )
}

async fn order_page(
    State(shop): State<Shop>,
    Path(id): Path<String>,
) -> Result<Html<String>, StatusCode> {
    let database = shop.database.lock().unwrap();
    let Order { state, parcels, .. } = database.orders.get(&id).ok_or(StatusCode::NOT_FOUND)?;
    let refresh =
        if *state == "pending" { r#"<meta http-equiv="refresh" content="1">"# } else { "" };
    Ok(Html(format!(
        r#"<!DOCTYPE html><title>Order</title>{refresh}<h1>{id} is {state}</h1>
        <p>Parcels sent: {parcels}<p><a href="/">Buy another</a>"#
    )))
}

#[derive(Deserialize)]
struct Purchase {
    provider: String,
    #[serde(default)]
    note: String,
}

/// Stores the order, then sends the buyer to the provider.
async fn buy(
    State(shop): State<Shop>,
    Form(Purchase { provider, note }): Form<Purchase>,
) -> Result<Response, Error> {
    let id = {
        let orders = &mut shop.database.lock().unwrap().orders;
        let id = format!("order-{}", orders.len() + 1);
        let order =
            Order { provider: provider.clone(), state: "pending", parcels: 0, assist_token: None };
        orders.insert(id.clone(), order);
        id
    };
    let (callback, page) =
        (format!("{}/{provider}", shop.url), format!("{}/orders/{id}", shop.url));
    let next = match provider.as_str() {
        "bearer" => {
            let order = json!({"order_id": id, "amount": PRICE, "currency": "EUR", "callback_url": callback, "return_url": page});
            let opened: serde_json::Value = shop.bearer.post("/payments", &order).await?;
            opened["redirect_url"].as_str().unwrap_or(&page).to_owned()
        }
        "praxis" => {
            let data = praxis::CustomerData::new("Test", "Person", "test@shop.example", "GB");
            let customer = praxis::Customer::new("customer-1", "en-GB").data(data);
            let urls = praxis::Urls::new(&callback, &page);
            let cashier =
                praxis::Cashier::new(praxis::Intent::Payment, &id, &euros(), &customer, &urls);
            shop.praxis.cashier(&cashier).await?.redirect_url
        }
        "oxipay" => {
            let urls = oxipay::Urls::new(&callback, &callback, &page);
            let checkout = oxipay::Checkout::new(&id, Cents::new(PRICE).into(), "Teapots", &urls);
            return Ok(match shop.oxipay.checkout(&checkout.description(&note)) {
                Ok(form) => Html(form.to_html()).into_response(),
                Err(error) => (StatusCode::BAD_REQUEST, error.to_string()).into_response(),
            });
        }
        "assist" => {
            let applicant = assist::Applicant::new("Test", "Person", "1 Test Street", "AB1 2CD");
            let begin = assist::Begin::new(&id, Pence::new(PRICE), &applicant);
            let begin = begin.success_url(&callback).failure_url(&callback).webhook_url(&callback);
            let begun = shop.assist.begin(&begin).await?;
            let mut database = shop.database.lock().unwrap();
            database.orders.entry(id).and_modify(|order| order.assist_token = Some(begun.token));
            begun.url
        }
        _ => return Ok(StatusCode::BAD_REQUEST.into_response()),
    };
    Ok(Redirect::to(&next).into_response())
}

fn euros() -> praxis::Money {
    praxis::Money::from_minor(PRICE, "EUR")
}

async fn bearer_callback(
    State(shop): State<Shop>,
    callback: Verified<bearer::Notification>,
) -> Result<Reply, Error> {
    #[derive(Deserialize)]
    struct Event {
        order_id: String,
        state: String,
    }
    // `event` tells a callback from a response, which is signed in the same way.
    callback.check_order(&[
        ("event", "payment"),
        ("amount", &PRICE.to_string()),
        ("currency", "EUR"),
    ])?;
    let event: Event = callback.json()?;
    shop.settle("bearer", &event.order_id, callback.repeat_key(), event.state == "paid");
    Ok(Reply::ok())
}

/// A notification does not sign the status, so Praxis is asked.
async fn praxis_notification(
    State(shop): State<Shop>,
    notice: Verified<praxis::Notification>,
) -> Reply {
    match shop.praxis.confirm(&notice).await {
        Ok(real) => {
            shop.settle(
                "praxis",
                &notice.order_id,
                real.repeat_key(),
                real.pays(&notice.order_id, &euros()),
            );
            shop.praxis_verifier.accept()
        }
        Err(Error::OrderMismatch { .. }) => shop.praxis_verifier.refuse("Not our order"),
        Err(_) => shop.praxis_verifier.ask_for_resend(),
    }
}

async fn oxipay_callback(State(shop): State<Shop>, result: Verified<oxipay::Completion>) -> Reply {
    let paid = result.pays(&result.reference, Cents::new(PRICE).into(), "AUD");
    shop.settle("oxipay", &result.reference, result.repeat_key(), paid);
    result.reply()
}

async fn oxipay_return(shop: State<Shop>, result: Verified<oxipay::Completion>) -> Redirect {
    let page = format!("/orders/{}", result.reference);
    let _only_the_provider_wants_it = oxipay_callback(shop, result).await;
    Redirect::to(&page)
}

/// Neither a webhook nor a redirect names the order or the amount, so Payment Assist is asked.
async fn assist_confirm(shop: &Shop, callback: &impl assist::Confirmable) -> Result<String, Error> {
    let real = shop.assist.confirm(callback).await?;
    let is_it = |(_, order): &(&String, &Order)| order.assist_token.as_ref() == Some(&real.token);
    let id = shop.database.lock().unwrap().orders.iter().find(is_it).map(|(id, _)| id.clone());
    let id = id.unwrap_or_default();
    shop.settle("assist", &id, &real.repeat_key(), real.pays(&real.token, Pence::new(PRICE)));
    Ok(id)
}

async fn assist_webhook(
    State(shop): State<Shop>,
    webhook: Verified<assist::Webhook>,
) -> Result<Reply, Error> {
    assist_confirm(&shop, &webhook).await.map(|_| Reply::ok())
}

async fn assist_return(
    State(shop): State<Shop>,
    back: Verified<assist::Redirect>,
) -> Result<Redirect, Error> {
    assist_confirm(&shop, &back).await.map(|id| Redirect::to(&format!("/orders/{id}")))
}

/// The providers' stand-ins. In your shop, make the clients and verifiers with `new`.
pub type Mocks = (MockBearer, MockPraxis, MockOxipay, MockPaymentAssist);

/// Starts the shop and its providers, and gives the shop's URL.
pub async fn start() -> std::io::Result<(String, Mocks)> {
    let mocks = tokio::join!(
        MockBearer::start(),
        MockPraxis::start(),
        MockOxipay::start(),
        MockPaymentAssist::start()
    );
    let (bearer, praxis, oxipay, assist) = &mocks;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    let app = axum::Router::new()
        .route("/", get(home))
        .route("/buy", post(buy))
        .route("/orders/{id}", get(order_page))
        .route("/bearer", post(bearer_callback))
        .route("/praxis", post(praxis_notification))
        .route("/oxipay", post(oxipay_callback).get(oxipay_return))
        .route("/assist", post(assist_webhook).get(assist_return))
        .with_state(Shop {
            url: url.clone(),
            database: Arc::default(),
            bearer: bearer.client(),
            praxis: praxis.client(),
            oxipay: oxipay.online_client(),
            assist: assist.client(),
            bearer_verifier: bearer.verifier(),
            praxis_verifier: praxis.verifier(),
            oxipay_verifier: oxipay.verifier(),
            assist_verifier: assist.verifier(),
        });
    tokio::spawn(axum::serve(listener, app).into_future());
    Ok((url, mocks))
}

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let (url, _mocks) = start().await?;
    println!("The shop is open at {url} (Ctrl-C closes it)");
    std::future::pending().await
}
