//! The buyer's pages.

use serde_json::{Value, json};

use super::{calls::*, start_with_account};
use crate::{support::*, testing::control::control};

pub const PROVIDERS: [&str; 4] = ["bearer", "praxis", "oxipay", "payment-assist"];

#[tokio::test]
async fn a_page_of_an_earlier_run_or_a_guessed_one_pays_nothing() {
    for provider in PROVIDERS {
        let earlier = start_with_account(provider, "").await;
        let old_tab = open_order(provider, &earlier.url, "old", "n").await;
        let mock = start_with_account(provider, "").await;
        let first = open_order(provider, &mock.url, "first", "n").await;
        open_order(provider, &mock.url, "second", "n").await;

        for page in [
            old_tab.replace(&earlier.url, &mock.url),
            format!("{}/hosted/0", mock.url),
            first.replace("/hosted/0", "/hosted/1"),
        ] {
            assert_eq!(click(&page, "approve").await.status(), 404, "{page}");
        }
        assert_eq!(payments_booked(&mock.url).await, 0);
        assert!(click(&first, "approve").await.status().is_redirection());
    }
}

#[tokio::test]
async fn a_page_names_its_provider_and_shows_the_amount_as_a_buyer_reads_it() {
    for (provider, name, amount) in [
        ("bearer", "Card gateway", "99.90 EUR"),
        ("praxis", "Praxis", "25.00 EUR"),
        ("oxipay", "Oxipay", "99.90 AUD"),
        ("payment-assist", "Payment Assist", "500.00 GBP"),
    ] {
        let mock = start_with_account(provider, "").await;
        let page = html_at(&open_order(provider, &mock.url, "<i>7", "n").await).await;
        assert!(page.contains(&format!("<h1>{name}")), "{page}");
        assert!(page.contains(&format!(">{amount} for &lt;i&gt;7<")), "{page}");
    }

    let mock = start_with_account("bearer", "").await;
    for (amount, currency, shown) in [
        (json!(9990), json!("JPY"), ">9990 JPY for"),
        (json!("9990"), json!("kwd"), ">9.990 KWD for"),
        (json!(9990), json!("XYZ"), ">9990 minor units of XYZ for"),
        (json!("99.90"), json!("EUR"), ">99.90 EUR for"),
        (json!(9990), json!(null), ">9990 for"),
    ] {
        let payment =
            json!({"order_id": shown, "amount": amount, "currency": currency, "return_url": "r"});
        let opened = json_of(bearer_call(&mock.url, "/payments", payment).await).await;
        let page = html_at(opened["redirect_url"].as_str().unwrap()).await;
        assert!(page.contains(shown), "{page}");
    }
}

/// The URL of the page's link back to the shop, or of the form that posts there.
fn way_back(page: &str) -> Option<String> {
    let (_, rest) = page.split_once(" href=\"").or_else(|| page.split_once(" action=\""))?;
    Some(rest.split_once('"')?.0.replace("&amp;", "&"))
}

#[tokio::test]
async fn a_decided_payment_shows_its_result_and_leads_back_to_the_shop() {
    for provider in PROVIDERS {
        let (mock, app) = (start_with_account(provider, "").await, serve(answer(200, "")).await);
        for (decision, result) in [("approve", "was approved"), ("decline", "was declined")] {
            // Its session stays open, as the next test shows.
            if (provider, decision) == ("praxis", "decline") {
                continue;
            }
            let url = open_order(provider, &mock.url, decision, &app.uri()).await;
            let back = click(&url, decision).await;
            let state = order(&mock.url, decision).await["state"].take();

            let again = plain().get(&url).send().await.unwrap();
            assert_eq!(again.headers()["cache-control"], "no-store");
            for page in [again, click(&url, "approve").await, click(&url, "decline").await] {
                assert_eq!(page.status(), 200);
                let page = page.text().await.unwrap();
                assert!(page.contains(result) && !page.contains(">Approve<"), "{page}");
                assert_eq!(way_back(&page).unwrap(), location(&back));
                assert_eq!(page.contains("<form method=\"post\""), back.status() == 307);
            }
            assert_eq!(order(&mock.url, decision).await["state"], state);
            assert_eq!(webhooks(&mock.url, decision, 1).await.len(), 1);
        }
        assert_eq!(payments_booked(&mock.url).await, 1);
        assert_eq!(received(&app).await.len(), if provider == "praxis" { 1 } else { 2 });
    }
}

#[tokio::test]
async fn after_a_praxis_decline_the_buyer_can_try_again_or_go_back() {
    let (mock, app) = (start_with_account("praxis", "").await, serve(praxis_reply(0, "Ok")).await);
    let validator = serve(praxis_reply(0, "Ok")).await;
    let session = with(cashier("o", &app.uri()), json!({"validation_url": validator.uri()}));
    let url = open_cashier(&mock.url, session).await["redirect_url"].take();
    let url = url.as_str().unwrap();

    assert_eq!(control(&mock.url, "orders/o/decline-attempt", Some("")).await.0, 200);
    for (count, decision) in [(2, "decline"), (3, "decline"), (4, "approve")] {
        let page = html_at(url).await;
        assert!(page.contains("was declined") && page.contains(">Approve<"), "{page}");
        assert_eq!(way_back(&page).unwrap(), "https://shop.example/");
        assert_eq!(click(url, decision).await.status(), 307);
        webhooks(&mock.url, "o", count).await;
    }
    assert!(html_at(url).await.contains("was approved"));
    assert_eq!((payments_booked(&mock.url).await, received(&validator).await.len()), (json!(1), 4));

    let mut statuses = Vec::new();
    for webhook in received(&app).await {
        let tid = json!({"tid": webhook.body_json::<Value>().unwrap()["transaction"]["tid"]});
        let found = praxis_call(&mock.url, "/agent/find-transaction", tid, "tid").await;
        statuses.push(json_of(found).await["transaction"]["transaction_status"].take());
    }
    assert_eq!(statuses, ["rejected", "rejected", "rejected", "approved"]);
}

#[tokio::test]
async fn a_declined_praxis_session_takes_no_attempt_once_it_has_expired() {
    let mock = start_with_account("praxis", "").await;
    let url = open_order("praxis", &mock.url, "o", "n").await;
    click(&url, "decline").await;
    control(&mock.url, "orders/o/expire", Some(r#"{"webhook": false}"#)).await;
    assert!(click(&url, "approve").await.text().await.unwrap().contains("has expired"));
    assert_eq!(payments_booked(&mock.url).await, 0);
}

#[tokio::test]
async fn a_page_says_that_its_payment_has_expired_or_gone_back() {
    for (provider, events, result) in [
        ("praxis", "expire", "has expired"),
        ("payment-assist", "expire", "has expired"),
        ("praxis", "approve chargeback", "has been returned"),
    ] {
        let mock = start_with_account(provider, "").await;
        let url = open_order(provider, &mock.url, "o", "n").await;
        for event in events.split(' ') {
            control(&mock.url, &format!("orders/o/{event}"), Some(r#"{"webhook": false}"#)).await;
        }
        let page = html_at(&url).await;
        assert!(page.contains(result), "{page}");
        assert_eq!(way_back(&page).unwrap(), "https://shop.example/");
    }
}

#[tokio::test]
async fn a_buyer_can_give_an_oxipay_checkout_up() {
    let mock = start_with_account("oxipay", "").await;
    let page = html_at(&open_order("oxipay", &mock.url, "o", "n").await).await;
    assert_eq!(way_back(&page).unwrap(), "https://shop.example/cart");
}

#[tokio::test]
async fn a_return_url_cannot_put_a_script_on_the_page() {
    let mock = start_with_account("bearer", "").await;
    for (id, return_url, expected) in [
        ("1", "javascript:alert(1)", None),
        ("2", "https://shop.example/?a='\"><b>", Some("https://shop.example/?a=%27%22%3E%3Cb%3E")),
    ] {
        let payment = json!({"order_id": id, "amount": 1, "return_url": return_url});
        let opened = json_of(bearer_call(&mock.url, "/payments", payment).await).await;
        let url = opened["redirect_url"].as_str().unwrap();
        click(url, "approve").await;
        assert_eq!(way_back(&html_at(url).await).as_deref(), expected);
    }
}

#[tokio::test]
async fn an_old_tab_does_not_pay_an_amount_that_it_did_not_show() {
    let mock = start_with_account("oxipay", "").await;
    let url = open_order("oxipay", &mock.url, "o", "n").await;
    let approve = async |page: &str| {
        let shown = page.split(r#"name="amount" value=""#).nth(1).unwrap_or_default();
        let form = [("decision", "approve"), ("amount", shown.split('"').next().unwrap())];
        plain().post(&url).form(&form).send().await.unwrap()
    };
    let old_tab = html_at(&url).await;
    post_checkout(&mock.url, with(checkout("o", "n"), json!({"x_amount": "120"}))).await;

    let refused = approve(&old_tab).await;
    assert_eq!((refused.status().as_u16(), payments_booked(&mock.url).await), (409, json!(0)));
    let page = refused.text().await.unwrap();
    assert!(page.contains("has changed") && page.contains(">120.00 AUD for"), "{page}");
    assert_eq!(approve(&page).await.status(), 303);
}
