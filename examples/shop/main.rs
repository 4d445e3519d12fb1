//! A small shop on SQLite that takes payments through four providers.
//!
//!     cargo run --example shop --features testing,axum [-- orders.db] [config.toml]
//!
//! With no config file it uses mock providers. With one, it uses your own sandboxes and public URL;
//! see `config.example.toml`.
//!
//! An order is stored before its provider is called (`checkout`). It becomes paid in one place
//! (`store`), which both the providers' `webhooks` and the reconciliation `sweep` lead to. So the
//! process can be killed at any point, and each paid order is still shipped exactly once.

mod checkout;
// Some settings are only for the sandbox check.
#[allow(dead_code)]
pub(crate) mod config;
mod order;
mod pages;
pub(crate) mod state;
mod store;
pub(crate) mod sweep;
mod webhooks;

use std::path::{Path, PathBuf};

use axum::routing::{get, post};

use self::config::{Config, Mocks};
use self::state::{Failed, Shop};

/// Opens the shop on its database, and gives the URL at which it is reached.
pub(crate) async fn open(database: &Path, config: Config) -> Result<String, Failed> {
    let address = config.listen.unwrap_or(([127, 0, 0, 1], 0).into());
    let listener = tokio::net::TcpListener::bind(address).await?;
    let url = match &config.public_url {
        Some(url) => url.trim_end_matches('/').to_owned(),
        None => format!("http://{}", listener.local_addr()?),
    };
    let shop = Shop::new(&url, database, config)?;
    sweep::start(&shop);
    let routes = axum::Router::new()
        .route("/", get(pages::home))
        .route("/orders/{id}", get(pages::order).post(webhooks::praxis_return))
        .route("/orders/{id}/oxipay", get(checkout::to_oxipay))
        .route("/buy", post(checkout::buy))
        .route("/bearer", post(webhooks::bearer))
        .route("/praxis", post(webhooks::praxis))
        .route("/oxipay", post(webhooks::oxipay).get(webhooks::oxipay_return))
        .route("/assist", post(webhooks::assist).get(webhooks::assist_return))
        .layer(axum::middleware::map_response(pages::explain_failure));
    tokio::spawn(axum::serve(listener, routes.with_state(shop)).into_future());
    Ok(url)
}

#[tokio::main]
async fn main() -> Result<(), Failed> {
    let temporary = tempfile::tempdir()?;
    let (mut database, mut config) = (temporary.path().join("shop.db"), None);
    for path in std::env::args_os().skip(1).map(PathBuf::from) {
        if path.extension().is_some_and(|extension| extension == "toml") {
            config = Some(Config::load(&path).map_err(Failed::because)?);
        } else {
            database = path;
        }
    }
    let mocks = Mocks::start().await;
    let config = match config {
        Some(config) => config,
        None => Config::parse(&mocks.config()).map_err(Failed::because)?,
    };
    println!("The shop is open at {} (Ctrl-C closes it)", open(&database, config).await?);
    Ok(tokio::signal::ctrl_c().await?)
}
