//! What the shop's pages tell a buyer.

use std::time::Duration;

use paysign::testing::Fault;

use super::{Config, PROVIDERS, Visit, example, status, until};
use crate::support::closed_port;

/// The text between the first `start` and the next `end`.
fn between<'a>(page: &'a str, start: &str, end: &str) -> &'a str {
    let (_, rest) = page.split_once(start).unwrap_or_else(|| panic!("{start}: {page}"));
    rest.split_once(end).unwrap().0
}

impl Visit {
    /// Follows the link from the first order's page to its provider's.
    async fn go_on_paying(&self) -> String {
        let page = self.order_page(1).await;
        let link = between(&page, r#"class="button" href=""#, "\"");
        let url = url::Url::parse(&self.url).unwrap().join(link).unwrap();
        self.reach_provider(self.browser.get(url).send().await.unwrap()).await
    }

    /// Checks the first order's page, which must offer a new order with the same gift note.
    async fn expect_no_charge(&self, headline: &str) {
        let page = self.order_page(1).await;
        assert!(between(&page, "<h1>", "</h1>").contains(headline), "{page}");
        assert!(page.contains("You have not been charged"), "{page}");
        assert!(between(&page, "<h2>Try again", "</form>").contains(">For Ann</textarea>"));
    }
}

const GIFT: &[(&str, &str)] = &[("note", "For Ann")];

#[tokio::test]
async fn a_decline_says_that_nothing_was_charged_and_offers_another_try() {
    for provider in ["bearer", "oxipay", "assist"] {
        let visit = Visit::start(provider).await;
        visit.click(&visit.reach_provider(visit.order(GIFT).await).await, "decline").await;
        visit.expect_no_charge("Your payment was declined").await;
    }
}

#[tokio::test]
async fn a_praxis_decline_shows_at_once_and_the_buyer_can_pay_the_same_order() {
    for is_by_click in [true, false] {
        let visit = Visit::start("praxis").await;
        let cashier = visit.buy().await;
        match is_by_click {
            true => visit.click(&cashier, "decline").await,
            false => drop(status(visit.mocks.praxis.decline_attempt(&visit.id(1)).unwrap()).await),
        }
        let page = visit.order_page(1).await;
        assert!(
            page.contains("<h1>Your last attempt was declined") && !page.contains("<form"),
            "{page}"
        );
        visit.click(&visit.go_on_paying().await, "approve").await;
        visit.expect(&visit.id(1), "paid", 1).await;
    }
}

#[tokio::test]
async fn a_buyer_who_returns_before_the_webhook_is_not_shown_an_earlier_decline() {
    let visit = Visit::start("praxis").await;
    visit.buy().await;
    status(visit.mocks.praxis.decline_attempt(&visit.id(1)).unwrap()).await;
    assert!(visit.mock().approve(&visit.id(1)));
    assert_eq!(status(visit.mock().redirect(&visit.id(1)).unwrap()).await, 303);
    visit.expect(&visit.id(1), "paid", 1).await;
}

#[tokio::test]
async fn a_session_that_runs_out_is_not_called_a_decline() {
    let visit = Visit::start("praxis").await;
    visit.order(GIFT).await;
    status(visit.mocks.praxis.expire(&visit.id(1)).unwrap()).await;
    visit.expect_no_charge("The time to pay has run out").await;
}

#[tokio::test]
async fn a_provider_that_fails_before_its_page_is_not_called_a_decline() {
    for provider in ["bearer", "praxis", "assist"] {
        for (fault, state, headline) in [
            (None, "not paid", "We could not reach"),
            (Some(Fault::BadGateway), "pending", "We could not reach"),
            (Some(Fault::LostResponse), "pending", "We could not reach"),
            (Some(Fault::Decline), "not paid", "declined to start the payment"),
        ] {
            let mut visit = Visit::start(provider).await;
            let (_port, closed) = closed_port();
            match fault {
                Some(fault) => visit.mock().fail_next(fault),
                None => {
                    let config = visit.mocks.config().replace(&visit.mock().url(), &closed);
                    let config = Config::parse(&config).unwrap();
                    visit.url = example::open(&visit.file(), config).await.unwrap();
                }
            }
            let shown = visit.order(GIFT).await;
            assert_eq!(shown.url().path(), format!("/orders/{}", visit.id(1)));
            assert_eq!(visit.state(&visit.id(1)), state, "{provider} {fault:?}");
            visit.expect_no_charge(headline).await;
        }
    }
}

#[tokio::test]
async fn a_buyer_who_leaves_the_providers_page_can_go_back_to_it() {
    for provider in PROVIDERS {
        let visit = Visit::start(provider).await;
        visit.buy().await;
        visit.click(&visit.go_on_paying().await, "approve").await;
        visit.expect(&visit.id(1), "paid", 1).await;
        assert!(!visit.order_page(1).await.contains(r#"class="button""#));
    }
}

#[tokio::test]
async fn a_paid_order_is_not_sent_to_oxipay_again() {
    let visit = Visit::start("oxipay").await;
    let form = visit.order(&[]).await;
    let url = form.url().clone();
    visit.click(&visit.reach_provider(form).await, "approve").await;
    assert!(visit.get(url.path()).await.contains("Your order is paid"));
}

#[tokio::test]
async fn an_orders_page_has_the_item_the_price_and_the_gift_note_as_text() {
    for (provider, currency) in PROVIDERS.into_iter().zip(["EUR", "EUR", "AUD", "GBP"]) {
        let mut visit = Visit::start(provider).await;
        visit.reach_provider(visit.order(&[("note", "<b>Zoë</b> & \"I\"\r\n😀")]).await).await;
        visit.reopen().await;
        let page = visit.order_page(1).await;
        for part in [
            "A teapot",
            &format!("99.90 {currency}"),
            "&lt;b&gt;Zoë&lt;/b&gt; &amp; &quot;I&quot;\n😀",
        ] {
            assert!(page.contains(part), "{part}: {page}");
        }
    }
}

#[tokio::test]
async fn a_gift_note_that_cannot_be_kept_whole_is_refused() {
    let visit = Visit::start("oxipay").await;
    for note in ["a".repeat(201), "a\0b".into()] {
        assert_eq!(visit.order(&[("note", &note)]).await.status(), 400);
    }
    assert!(!visit.get("/").await.contains("/orders/"));
    // A browser counts a line break as one character, and sends two.
    visit.reach_provider(visit.order(&[("note", &["é"; 100].join("\r\n"))]).await).await;
}

async fn form_key(visit: &Visit) -> String {
    between(&visit.get("/").await, r#"name="form_key" value=""#, "\"").to_owned()
}

#[tokio::test]
async fn a_form_that_is_sent_twice_places_one_order() {
    for provider in PROVIDERS {
        let visit = Visit::start(provider).await;
        let key = form_key(&visit).await;
        let form = [("form_key", &*key)];
        visit.mock().fail_next(Fault::Delay(Duration::from_millis(200)));
        let (first, second) = tokio::join!(visit.order(&form), visit.order(&form));
        assert_eq!(first.url(), second.url());
        visit.click(&visit.reach_provider(second).await, "approve").await;

        let after_paying = visit.order(&form).await.text().await.unwrap();
        assert!(after_paying.contains("Your order is paid"), "{after_paying}");
        assert_eq!((visit.orders(), visit.mock().payments_booked()), (1, 1));

        visit.order(&[("form_key", &form_key(&visit).await)]).await;
        assert_eq!(visit.orders(), 2);
    }
}

#[tokio::test]
async fn the_second_click_reaches_the_provider_although_the_browser_dropped_the_first() {
    let visit = Visit::start("assist").await;
    let form = [("form_key", "1")];
    visit.mock().fail_next(Fault::Delay(Duration::from_millis(300)));
    tokio::select! {
        _ = visit.order(&form) => {}
        () = until(|| !visit.mock().received().is_empty()) => {}
    }
    visit.click(&visit.reach_provider(visit.order(&form).await).await, "approve").await;
    visit.expect(&visit.id(1), "paid", 1).await;
    assert_eq!(visit.orders(), 1);
}

#[tokio::test]
async fn a_buyer_who_goes_back_and_changes_the_form_gets_what_they_asked_for() {
    let mut visit = Visit::start("bearer").await;
    visit.order(&[("form_key", "1")]).await;
    visit.order(&[("form_key", "1"), ("note", "For Ann")]).await;
    visit.provider = "praxis";
    let cashier = visit.order(&[("form_key", "1"), ("note", "For Ann")]).await;
    assert!(cashier.url().as_str().starts_with(&visit.mock().url()));
    assert!(visit.order_page(2).await.contains("For Ann"));
}

#[tokio::test]
async fn a_bad_return_or_an_unknown_path_gets_a_page_with_a_way_back() {
    let visit = Visit::start("oxipay").await;
    visit.buy().await;
    assert!(visit.mock().approve(&visit.id(1)));
    let forged = visit.mock().redirect(&visit.id(1)).unwrap().forged().url();
    let get = |path: &str| visit.browser.get(format!("{}{path}", visit.url));
    for (request, status) in [
        (visit.browser.get(forged), 401),
        (get("/oxipay"), 400),
        (get("/assist?token=t&status=success&signature=00"), 401),
        (get("/no/such/page"), 404),
        (get("/orders/none"), 404),
        (get("/orders/none/oxipay"), 404),
        (get("/orders/%FF"), 400),
        (get("/buy"), 405),
        (get("/praxis"), 405),
        (visit.browser.post(format!("{}/buy", visit.url)), 415),
    ] {
        let response = request.send().await.unwrap();
        assert_eq!(response.status(), status, "{}", response.url());
        assert!(response.text().await.unwrap().contains(r#"href="/">Back to the shop"#));
    }
    visit.expect(&visit.id(1), "pending", 0).await;

    let webhook = visit.mock().callback(&visit.id(1)).unwrap().forged().deliver().await.unwrap();
    assert_eq!((webhook.status().as_u16(), webhook.body()), (401, &b""[..]));
}
