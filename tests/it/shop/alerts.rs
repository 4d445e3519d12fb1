//! What the shop must not ship, and what it must not keep to itself.

use std::time::Duration;

use paysign::{
    praxis::{Customer, Money, Refund},
    reqwest::StatusCode,
    testing::{Fault, Server},
};

use super::{Config, Visit, example, status, until};

#[tokio::test]
async fn a_new_database_does_not_inherit_an_old_payment() {
    for provider in ["bearer", "praxis"] {
        let mut visit = Visit::start(provider).await;
        visit.click(&visit.buy().await, "approve").await;
        visit.folder = tempfile::tempdir().unwrap();
        visit.reopen().await;
        visit.buy().await;
        visit.reopen().await;
        visit.expect(&visit.id(1), "pending", 0).await;
    }
}

#[tokio::test]
async fn an_order_that_stays_undecided_reaches_a_person() {
    let mut visit = Visit::start("praxis").await;
    visit.buy().await;
    visit.let_pass(26 * 60);
    visit.reopen().await;
    visit.expect(&visit.id(1), "in need of a person", 0).await;
    assert!(visit.note().contains("undecided"));
}

#[tokio::test]
async fn a_provider_that_hangs_holds_up_neither_the_shop_nor_another_providers_sweep() {
    let mut visit = Visit::start("bearer").await;
    for provider in ["bearer", "praxis", "assist"] {
        visit.provider = provider;
        visit.buy().await;
    }
    assert!(visit.mocks.payment_assist.approve(&visit.id(3)));
    let (bearer, praxis): (&Server, &Server) = (&visit.mocks.bearer, &visit.mocks.praxis);
    for mock in [bearer, praxis] {
        mock.fail_next(Fault::Delay(Duration::from_secs(600)));
    }

    visit.url = example::open(&visit.file(), visit.config()).await.unwrap();
    until(|| visit.state(&visit.id(3)) == "paid").await;
    visit.expect(&visit.id(3), "paid", 1).await;
    // Each has had the order's own call and one lookup, which has not timed out.
    until(|| bearer.received().len() > 1 && praxis.received().len() > 1).await;
    assert_eq!((bearer.received().len(), praxis.received().len()), (2, 2));
}

#[tokio::test]
async fn a_closed_order_is_checked_again() {
    let mut visit = Visit::start("praxis").await;
    visit.buy().await;
    visit.database().execute("UPDATE orders SET state = 'not paid'", []).unwrap();
    assert!(visit.mock().approve(&visit.id(1)));
    visit.reopen().await;
    visit.expect(&visit.id(1), "paid", 1).await;
    assert!(visit.note().contains("after it had been closed"));
}

#[tokio::test]
async fn money_that_goes_back_on_a_paid_order_raises_an_alert() {
    let visit = Visit::start("praxis").await;
    visit.click(&visit.buy().await, "approve").await;
    let (client, price) = (visit.mocks.praxis.client(), Money::from_minor(9990, "EUR"));
    let tid = client.find_order(&visit.id(1)).await.unwrap().transaction.unwrap().tid;
    let refund = Refund::new("refund-1", tid, &price, &Customer::new("customer-1", "en-GB"));
    let _refunded = client.refund(&refund).await.unwrap();

    assert_eq!(status(visit.mock().callback(&visit.id(1)).unwrap()).await, 200);
    visit.expect(&visit.id(1), "paid", 1).await;
    assert!(visit.note().contains("refunded or charged back"));
}

#[tokio::test]
async fn a_second_payment_raises_an_alert_and_ships_nothing() {
    let visit = Visit::start("oxipay").await;
    visit.click(&visit.buy().await, "approve").await;
    assert_eq!(visit.note(), "");
    // With the first key gone, the same result looks like another purchase.
    visit.database().execute("DELETE FROM events", []).unwrap();
    assert_eq!(status(visit.mock().callback(&visit.id(1)).unwrap()).await, 200);
    visit.expect(&visit.id(1), "paid", 1).await;
    assert!(visit.note().contains("a second time"));
}

#[tokio::test]
async fn the_sweep_keeps_the_note_about_a_wrong_amount() {
    let mut visit = Visit::start("oxipay").await;
    let page = visit.buy().await;
    visit.database().execute("UPDATE orders SET amount = 1", []).unwrap();
    visit.click(&page, "approve").await;
    visit.let_pass(31);
    visit.reopen().await;
    visit.expect(&visit.id(1), "in need of a person", 0).await;
    assert_eq!(visit.note(), "the record does not show this order and amount");
}

#[tokio::test]
async fn a_restart_does_not_flag_a_young_order_and_a_result_clears_the_note() {
    for (decision, state, parcels) in [("approve", "paid", 1), ("decline", "not paid", 0)] {
        let mut visit = Visit::start("oxipay").await;
        let (page, first_url) = (visit.buy().await, visit.url.clone());
        visit.reopen().await;
        visit.expect(&visit.id(1), "pending", 0).await;
        assert_eq!(visit.note(), "");

        visit.let_pass(31);
        visit.reopen().await;
        visit.expect(&visit.id(1), "in need of a person", 0).await;
        assert_eq!(visit.note(), "no result has come, and Oxipay has no lookup");

        visit.url = first_url;
        visit.click(&page, decision).await;
        visit.reopen().await;
        visit.expect(&visit.id(1), state, parcels).await;
        assert_eq!(visit.note(), "");
    }
}

#[tokio::test]
async fn an_order_that_needs_a_person_is_listed_however_many_come_after_it() {
    let mut visit = Visit::start("oxipay").await;
    visit.buy().await;
    visit.let_pass(31);
    visit.reopen().await;
    visit.click(&visit.buy().await, "approve").await;
    visit.database().execute("DELETE FROM events", []).unwrap();
    status(visit.mock().callback(&visit.id(2)).unwrap()).await;
    for _ in 0..21 {
        visit.order(&[]).await;
    }

    let home = visit.get("/").await;
    for listed in [&visit.id(1), "no result has come", &visit.id(2), "a second time", &visit.id(4)]
    {
        assert!(home.contains(listed), "{listed}: {home}");
    }
    assert!(!home.contains(&visit.id(3)));
}

#[tokio::test]
async fn a_config_file_chooses_the_providers_and_the_public_url() {
    let visit = Visit::start("praxis").await;
    let (port, local) = crate::support::closed_port();
    drop(port);
    let all = visit.mocks.config();
    let praxis = &all[all.find("[praxis]").unwrap()..all.find("[oxipay]").unwrap()];
    let text =
        format!("listen = '{}'\npublic_url = 'https://shop.example/'\n{praxis}", &local[7..]);
    let database = visit.folder.path().join("other.db");
    assert_eq!(
        example::open(&database, Config::parse(&text).unwrap()).await.unwrap(),
        "https://shop.example"
    );

    for (provider, expected) in [("oxipay", StatusCode::BAD_REQUEST), ("praxis", StatusCode::OK)] {
        let buy = visit.browser.post(format!("{local}/buy")).form(&[("provider", provider)]);
        assert_eq!(buy.send().await.unwrap().status(), expected);
    }
    let [cashier] = &visit.mock().received()[..] else { panic!("one call") };
    assert_eq!(cashier.field("notification_url").unwrap(), "https://shop.example/praxis");
}

#[test]
fn a_faulty_config_file_shows_its_line_and_no_secret() {
    Config::parse(include_str!("../../../examples/shop/config.example.toml")).unwrap();
    for account in [
        r#"{ api_key = "k", secret = "canary }"#,
        r#"{ api_key = "k", secret = "canary", x = 1 }"#,
        r#""k:canary""#,
    ] {
        let text = format!("[payment_assist]\nenvironment = 'sandbox'\naccount = {account}");
        let error = Config::parse(&text).unwrap_err();
        assert!(error.starts_with("line 3") && !error.contains("canary"), "{error}");
    }
}
