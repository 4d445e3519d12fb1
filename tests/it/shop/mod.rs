//! Drives the example shop as a buyer would, and as a forger would.

mod alerts;
#[cfg(unix)]
mod browser;
mod crash;
#[expect(dead_code, reason = "its `main`")]
#[path = "../../../examples/shop/main.rs"]
mod example;
mod pages;
mod upgrade;

use std::{path::PathBuf, time::Duration};

use paysign::{
    reqwest::{self, Client, Response},
    testing::{Delivery, Server},
};

use self::example::config::{Config, Mocks};
use crate::support::*;

const PROVIDERS: [&str; 4] = ["bearer", "praxis", "oxipay", "assist"];

struct Visit {
    url: String,
    mocks: Mocks,
    browser: Client,
    provider: &'static str,
    /// Holds the database.
    folder: tempfile::TempDir,
}

impl Visit {
    async fn start(provider: &'static str) -> Self {
        let (mocks, folder) = (Mocks::start().await, tempfile::tempdir().unwrap());
        let config = Config::parse(&mocks.config()).unwrap();
        let url = example::open(&folder.path().join("shop.db"), config).await.unwrap();
        let browser = builder().redirect(reqwest::redirect::Policy::limited(5)).build().unwrap();
        Self { url, mocks, browser, provider, folder }
    }

    /// Opens the shop again, which sweeps all of its orders. That happens in the background, so
    /// this also runs a sweep whose end it can wait for.
    async fn reopen(&mut self) {
        self.url = example::open(&self.file(), self.config()).await.unwrap();
        let shop = example::state::Shop::new(&self.url, &self.file(), self.config()).unwrap();
        example::sweep::sweep(&shop, self.provider, true).await.unwrap();
    }

    fn config(&self) -> Config {
        Config::parse(&self.mocks.config()).unwrap()
    }

    fn file(&self) -> PathBuf {
        self.folder.path().join("shop.db")
    }

    fn database(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.file()).unwrap()
    }

    fn state(&self, order: &str) -> String {
        let query = "SELECT state FROM orders WHERE id = ?";
        self.database().query_one(query, [order], |row| row.get(0)).unwrap()
    }

    fn orders(&self) -> u32 {
        self.database().query_one("SELECT count(*) FROM orders", [], |row| row.get(0)).unwrap()
    }

    fn note(&self) -> String {
        self.database().query_one("SELECT note FROM orders", [], |row| row.get(0)).unwrap()
    }

    /// The id of the order that was placed as number `nth`, from 1.
    fn id(&self, nth: u32) -> String {
        let query = "SELECT id FROM orders WHERE rowid = ?";
        self.database().query_one(query, [nth], |row| row.get(0)).unwrap()
    }

    /// Makes all orders so far older.
    fn let_pass(&self, minutes: u32) {
        self.database().execute("UPDATE orders SET placed = placed - 60 * ?", [minutes]).unwrap();
    }

    fn mock(&self) -> &Server {
        match self.provider {
            "bearer" => &self.mocks.bearer,
            "praxis" => &self.mocks.praxis,
            "oxipay" => &self.mocks.oxipay,
            _ => &self.mocks.payment_assist,
        }
    }

    /// Presses the provider's button, on a form that has `fields` too.
    async fn order(&self, fields: &[(&str, &str)]) -> Response {
        let form = [&[("provider", self.provider)], fields].concat();
        self.browser.post(self.url.clone() + "/buy").form(&form).send().await.unwrap()
    }

    /// Buys, and gives the URL of the provider's page.
    async fn buy(&self) -> String {
        self.reach_provider(self.order(&[]).await).await
    }

    async fn reach_provider(&self, mut response: Response) -> String {
        if self.provider == "oxipay" {
            // Does what the page's script does.
            let page = response.text().await.unwrap();
            let all = |attribute| {
                page.split(attribute).skip(1).map(|rest: &str| rest.split('"').next().unwrap())
            };
            let fields: Vec<_> = all(" name=\"").zip(all(" value=\"").map(unescaped)).collect();
            response = self
                .browser
                .post(all(" action=\"").next().unwrap())
                .form(&fields)
                .send()
                .await
                .unwrap();
        }
        let url = response.url().to_string();
        assert!(response.text().await.unwrap().contains("Approve"));
        url
    }

    /// Clicks on the provider's page, comes back to the shop, and waits for the callback.
    async fn click(&self, page: &str, decision: &str) {
        let back = self.browser.post(page).form(&[("decision", decision)]).send().await.unwrap();
        assert!(
            back.url().as_str().starts_with(&format!("{}/orders/", self.url)),
            "{}",
            back.url()
        );
        let [Ok(reply)] = &self.mock().delivered().await[..] else { panic!("one callback") };
        assert_eq!(reply.status(), 200);
        if self.provider == "praxis" {
            assert_eq!(self.mocks.praxis.check_reply(reply).unwrap(), 0);
        }
    }

    async fn get(&self, path: &str) -> String {
        let page = self.browser.get(format!("{}{path}", self.url)).send().await.unwrap();
        page.text().await.unwrap()
    }

    async fn order_page(&self, nth: u32) -> String {
        self.get(&format!("/orders/{}", self.id(nth))).await
    }

    async fn expect(&self, order: &str, state: &str, parcels: u32) {
        let page = self.get(&format!("/orders/{order}")).await;
        assert_eq!(self.state(order), state, "{page}");
        let words = match state {
            "paid" => "Your order is paid",
            "not paid" => "<h2>Try again",
            "pending" => "This page updates itself",
            _ => "We are checking your payment",
        };
        assert!(page.contains(words) && page.contains(&format!("sent: {parcels}<")), "{page}");
        assert!(!page.contains("person") && !page.contains("no result has come"), "{page}");
    }
}

#[tokio::test]
async fn the_shop_follows_the_config_files_corrected_lists() {
    let (request, response) =
        (["merchant_id", "tid"], ["transaction.tid", "transaction.transaction_status"]);
    let webhook = format!("{NOTIFICATION_LIST} session.cid");
    let webhook: Vec<_> = webhook.split_whitespace().collect();
    let mut visit = Visit::start("praxis").await;
    let praxis = visit.mocks.praxis.with_endpoint("/agent/find-transaction", &request, &response);
    visit.mocks.praxis = praxis.with_webhook_list("notification", &webhook).unwrap();

    let text = format!(
        "{}\n[praxis.endpoints.'/agent/find-transaction']\nrequest = {request:?}\nresponse = {response:?}\n\
         [praxis.webhooks]\nnotification = {webhook:?}",
        visit.mocks.config()
    );
    let config = Config::parse(&text).unwrap();
    visit.url = example::open(&visit.file(), config).await.unwrap();
    visit.click(&visit.buy().await, "approve").await;
    visit.expect(&visit.id(1), "paid", 1).await;
}

fn unescaped(html: &str) -> String {
    html.replace("&lt;", "<").replace("&gt;", ">").replace("&quot;", "\"").replace("&amp;", "&")
}

async fn until(mut condition: impl FnMut() -> bool) {
    let wait = async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), wait).await.unwrap();
}

async fn status(delivery: Delivery) -> u16 {
    delivery.deliver().await.unwrap().status().as_u16()
}

/// `lie` turns the callback of a decline into that of a payment.
async fn drive(provider: &'static str, lie: (&str, &str)) {
    let visit = Visit::start(provider).await;
    let mock = visit.mock();

    let page = visit.buy().await;
    visit.expect(&visit.id(1), "pending", 0).await;
    visit.click(&page, "approve").await;
    visit.expect(&visit.id(1), "paid", 1).await;
    let repeat = || status(mock.callback(&visit.id(1)).unwrap());
    assert_eq!(tokio::join!(repeat(), repeat()), (200, 200));
    status(mock.redirect(&visit.id(1)).unwrap()).await;
    visit.expect(&visit.id(1), "paid", 1).await;

    visit.click(&visit.buy().await, "decline").await;
    if provider == "praxis" {
        // The buyer can try again until the session ends.
        visit.expect(&visit.id(2), "pending", 0).await;
        status(visit.mocks.praxis.expire(&visit.id(2)).unwrap()).await;
    }
    visit.expect(&visit.id(2), "not paid", 0).await;
    // Praxis does not sign the status: that lie verifies, and the lookup exposes it.
    let lied = status(mock.callback(&visit.id(2)).unwrap().tampered(lie.0, lie.1)).await;
    assert_eq!(lied, if provider == "praxis" { 200 } else { 401 });
    visit.expect(&visit.id(2), "not paid", 0).await;

    // Even an order that was paid at the provider waits for a verified result.
    visit.buy().await;
    assert!(mock.approve(&visit.id(3)));
    assert_eq!(status(mock.callback(&visit.id(3)).unwrap().forged()).await, 401);
    status(mock.redirect(&visit.id(3)).unwrap().forged()).await;
    visit.expect(&visit.id(3), "pending", 0).await;
    assert_eq!(status(mock.callback(&visit.id(3)).unwrap()).await, 200);
    visit.expect(&visit.id(3), "paid", 1).await;
    assert_eq!(mock.payments_booked(), 2);
}

#[tokio::test]
async fn the_shop_is_paid_once_through_a_bearer_gateway() {
    drive("bearer", ("declined", "paid")).await;
}

#[tokio::test]
async fn the_shop_is_paid_once_through_praxis() {
    drive("praxis", ("rejected", "approved")).await;
}

#[tokio::test]
async fn the_shop_is_paid_once_through_oxipay() {
    drive("oxipay", ("failed", "completed")).await;
}

#[tokio::test]
async fn the_shop_is_paid_once_through_payment_assist() {
    drive("assist", ("failed", "completed")).await;
}
