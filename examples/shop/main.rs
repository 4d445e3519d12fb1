//! A small shop on SQLite that takes payments through four mock providers.
//!
//!     cargo run --example shop --features testing,axum [-- orders.db]
//!
//! An order is written before its provider is called (`checkout`). It is paid in one place
//! (`store`), which both the providers' `webhooks` and the `sweep` lead to. So the process can be
//! killed at any point, and each paid order is still shipped once.

mod checkout;
mod pages;
mod state;
mod store;
mod sweep;
mod webhooks;

use std::path::Path;

use axum::routing::{get, post};
use paysign::testing::{MockBearer, MockOxipay, MockPaymentAssist, MockPraxis};

use self::state::{Failed, Shop};

/// The providers' stand-ins. They forget their payments when the process ends.
pub type Mocks = (MockBearer, MockPraxis, MockOxipay, MockPaymentAssist);

/// Starts them, and gives their URLs.
pub async fn mocks() -> (Mocks, [String; 4]) {
    let mocks = (
        MockBearer::start().await.strict(),
        MockPraxis::start().await.strict(),
        MockOxipay::start().await.strict(),
        MockPaymentAssist::start().await.strict(),
    );
    let urls = [mocks.0.url(), mocks.1.url(), mocks.2.url(), mocks.3.url()];
    (mocks, urls)
}

/// Opens the shop on its database and its providers, and gives its URL.
pub async fn open(database: &Path, providers: [String; 4]) -> Result<String, Failed> {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    let shop = Shop::new(&url, database, providers)?;
    sweep::start(shop.clone()).await?;
    let routes = axum::Router::new()
        .route("/", get(pages::home))
        .route("/orders/{id}", get(pages::order))
        .route("/buy", post(checkout::buy))
        .route("/bearer", post(webhooks::bearer))
        .route("/praxis", post(webhooks::praxis))
        .route("/oxipay", post(webhooks::oxipay).get(webhooks::oxipay_return))
        .route("/assist", post(webhooks::assist).get(webhooks::assist_return));
    tokio::spawn(axum::serve(listener, routes.with_state(shop)).into_future());
    Ok(url)
}

#[tokio::main]
async fn main() -> Result<(), Failed> {
    let temporary = tempfile::tempdir()?;
    let database = std::env::args_os().nth(1).map_or(temporary.path().join("shop.db"), Into::into);
    let (_mocks, urls) = mocks().await;
    println!("The shop is open at {} (Ctrl-C closes it)", open(&database, urls).await?);
    Ok(tokio::signal::ctrl_c().await?)
}
