//! Kills the shop's process, and starts it again on the same file.

use std::{process::Stdio, time::Duration};

use paysign::testing::Fault;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    net::TcpListener,
    process::{Child, Command},
};

use super::{Config, PROVIDERS, Visit, example, status, until};

const PERSON: &str = "in need of a person";

/// Starts the shop as a second process of this test, and points `visit` at it.
async fn restart(visit: &mut Visit, providers: Option<String>) -> Child {
    let mut config = visit.mocks.config();
    if let Some(providers) = providers {
        config = config.replace(&visit.mock().url(), &providers);
    }
    // A young order that cannot be looked up would be left alone.
    visit.let_pass(31);
    let mut shop = Command::new(std::env::current_exe().unwrap())
        .args(["the_shop_survives_a_crash", "--nocapture"])
        .env("SHOP_CONFIG", config)
        .env("SHOP_FILE", visit.file())
        .stdout(Stdio::piped())
        .kill_on_drop(true)
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(shop.stdout.take().unwrap()).lines();
    visit.url = loop {
        if let Some((_, url)) = lines.next_line().await.unwrap().unwrap().split_once("open at ") {
            break url.to_owned();
        }
    };
    shop
}

fn start_buying(visit: &Visit) {
    tokio::spawn(
        visit.browser.post(visit.url.clone() + "/buy").form(&[("provider", visit.provider)]).send(),
    );
}

/// Waits until the restarted shop's sweep has brought the order to `state`.
async fn swept(visit: &Visit, nth: u32, state: &str, parcels: u32) {
    until(|| visit.state(&visit.id(nth)) == state).await;
    let query = "SELECT count(*) FROM parcels WHERE order_id = ?";
    assert_eq!(visit.database().query_one(query, [visit.id(nth)], |row| row.get(0)), Ok(parcels));
}

/// Delivers the order's callback, as the provider does again after a failure.
async fn call_back(visit: &Visit, order: &str) {
    let callback = visit.mock().callback(order).unwrap();
    assert_eq!(status(callback.to(&format!("{}/{}", visit.url, visit.provider))).await, 200);
}

async fn crash(provider: &'static str) {
    let mut visit = Visit::start(provider).await;
    let (has_lookup, mut paid) = (provider != "oxipay", Vec::new());

    // Before the call arrives. Oxipay's is made by the browser, which here never makes it.
    let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut shop =
        restart(&mut visit, Some(format!("http://{}", silent.local_addr().unwrap()))).await;
    start_buying(&visit);
    let _held_open = match has_lookup {
        true => Some(silent.accept().await.unwrap()),
        false => {
            until(|| visit.orders() == 1).await;
            None
        }
    };
    shop.kill().await.unwrap();
    shop = restart(&mut visit, None).await;
    swept(&visit, 1, PERSON, 0).await;
    if has_lookup {
        assert!(visit.order_page(1).await.contains("You have not been charged"));
    }

    // After the provider has booked it, and before its answer.
    if has_lookup {
        let calls = visit.mock().received().len();
        visit.mock().fail_next(Fault::Delay(Duration::from_secs(600)));
        start_buying(&visit);
        until(|| visit.mock().received().len() > calls).await;
    } else {
        visit.buy().await;
    }
    shop.kill().await.unwrap();
    // Payment Assist's token is lost with the answer, and so is the buyer's link.
    let can_be_found = matches!(provider, "bearer" | "praxis");
    paid.extend((can_be_found && visit.mock().approve(&visit.id(2))).then(|| visit.id(2)));
    shop = restart(&mut visit, None).await;
    swept(&visit, 2, if can_be_found { "paid" } else { PERSON }, can_be_found.into()).await;

    // After the buyer has decided, and before the callback.
    visit.buy().await;
    visit.buy().await;
    assert!(visit.mock().approve(&visit.id(3)) && visit.mock().decline(&visit.id(4)));
    visit.mocks.praxis.expire(&visit.id(4));
    shop.kill().await.unwrap();
    shop = restart(&mut visit, None).await;
    swept(&visit, 3, if has_lookup { "paid" } else { PERSON }, has_lookup.into()).await;
    swept(&visit, 4, if has_lookup { "not paid" } else { PERSON }, 0).await;

    // In a callback's transaction: the repeat key is written, and the parcel never is.
    visit.buy().await;
    assert!(visit.mock().approve(&visit.id(5)));
    let database = visit.database();
    let stall = "CREATE VIEW endless AS WITH n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n;
        CREATE TRIGGER stall BEFORE INSERT ON parcels BEGIN SELECT * FROM endless; END";
    database.execute_batch(stall).unwrap();
    let callback = visit.mock().callback(&visit.id(5)).unwrap();
    let cut_off = tokio::spawn(async move { callback.deliver().await });
    until(|| visit.file().with_extension("db-journal").exists()).await;
    shop.kill().await.unwrap();
    cut_off.await.unwrap().unwrap_err();
    database.execute_batch("DROP TRIGGER stall").unwrap();
    let _shop = restart(&mut visit, None).await;

    paid.extend([visit.id(3), visit.id(5)]);
    paid.sort();
    for order in paid.iter().chain(&paid).chain(&[visit.id(4)]) {
        call_back(&visit, order).await;
    }
    let mut parcels = database.prepare("SELECT order_id FROM parcels ORDER BY 1").unwrap();
    let shipped: Vec<String> =
        parcels.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect();
    assert_eq!(shipped, paid, "{provider}");
    assert_eq!(visit.mock().payments_booked(), paid.len());
}

#[tokio::test]
async fn the_shop_survives_a_crash_and_ships_each_paid_order_once() {
    if let (Ok(file), Ok(config)) = (std::env::var("SHOP_FILE"), std::env::var("SHOP_CONFIG")) {
        let config = Config::parse(&config).unwrap();
        println!("open at {}", example::open(file.as_ref(), config).await.unwrap());
        return std::future::pending().await;
    }
    for provider in PROVIDERS {
        crash(provider).await;
    }
}
