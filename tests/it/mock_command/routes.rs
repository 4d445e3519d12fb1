//! The control routes that show an order, withhold, forge and repeat its webhooks, and end it.

use serde_json::{Value, json};
use wiremock::MockServer;

use super::{calls::*, process::MockProcess, start_with_account};
use crate::{mocks::control::control, support::*};

/// Each provider, with its words for an order that is open and one that is paid.
const PROVIDERS: [(&str, &str, &str); 4] = [
    ("bearer", "pending", "paid"),
    ("praxis", "open", "approved"),
    ("oxipay", "pending", "completed"),
    ("payment-assist", "pending", "completed"),
];

/// A mock on which the order `o/7` awaits its buyer, and the app that gets its webhooks.
async fn with_open_order(provider: &str) -> (MockProcess, MockServer) {
    let (mock, app) = (start_with_account(provider, "").await, serve(answer(202, "")).await);
    let (url, webhook_url) = (&mock.url, &app.uri());
    let hosted = json!({
        "order_id": "o/7", "amount": 1, "callback_url": webhook_url, "return_url": "https://shop.example/",
    });
    match provider {
        "bearer" => drop(bearer_call(url, "/payments", hosted).await),
        "praxis" => drop(open_cashier(url, cashier("o/7", webhook_url)).await),
        "oxipay" => drop(post_checkout(url, checkout("o/7", webhook_url)).await),
        _ => drop(assist_call(url, "/begin", application("o/7", webhook_url)).await),
    }
    (mock, app)
}

const ID: &str = "o%2F7";

async fn post(mock: &MockProcess, event: &str, body: &str) -> (u16, Value) {
    control(&mock.url, &format!("orders/{ID}/{event}"), Some(body)).await
}

#[tokio::test]
async fn an_order_shows_its_state_its_redirect_and_its_webhooks() {
    for (provider, open, paid) in PROVIDERS {
        let (mock, _app) = with_open_order(provider).await;
        let undecided =
            json!({"state": open, "redirect": null, "redirect_method": null, "webhooks": []});
        assert_eq!(order(&mock.url, ID).await, undecided);

        assert_eq!(post(&mock, "approve", "").await, (200, json!({"status": 202, "body": ""})));
        let (shown, is_praxis) = (order(&mock.url, ID).await, provider == "praxis");
        assert_eq!(
            [&shown["state"], &shown["redirect_method"]],
            [paid, if is_praxis { "POST" } else { "GET" }]
        );
        let redirect = shown["redirect"].as_str().unwrap();
        assert!(redirect.starts_with("https://shop.example"), "{redirect}");
        assert_eq!(
            redirect.contains("signature="),
            matches!(provider, "oxipay" | "payment-assist")
        );
        let signature = json!({"reply_signature": is_praxis.then_some("missing")});
        assert_eq!(shown["webhooks"], json!([with(json!({"index": 0, "status": 202}), signature)]));

        for (route, body, status) in [
            ("orders/other", None, 404),
            ("orders/o%2F7?account=other", None, 404),
            ("orders/o%2F7", Some(""), 405),
        ] {
            assert_eq!(control(&mock.url, route, body).await.0, status, "{route}");
        }
    }
}

#[tokio::test]
async fn a_webhook_that_was_not_delivered_is_listed_with_its_cause() {
    let (mock, (_socket, closed)) = (start_with_account("praxis", "").await, closed_port());
    let page = open_cashier(&mock.url, cashier("o", &closed)).await["redirect_url"].take();
    click(page.as_str().unwrap(), "approve").await;
    let [webhook] = webhooks(&mock.url, "o", 1).await.try_into().unwrap();
    assert_eq!(webhook.get("status"), Some(&Value::Null));
    assert!(webhook["error"].as_str().unwrap().contains("connection failed"), "{webhook}");
}

#[tokio::test]
async fn a_decision_can_deliver_nothing() {
    for (provider, _, paid) in PROVIDERS {
        let (mock, app) = with_open_order(provider).await;
        for body in [r#"{"webhook": "false"}"#, r#"{"webhooks": false}"#, r#"{"forged": true}"#] {
            assert_eq!(post(&mock, "approve", body).await.0, 400, "{body}");
        }
        let (status, json) = post(&mock, "approve", r#"{"webhook": false}"#).await;
        assert_eq!((status, json.get("status")), (200, Some(&Value::Null)));
        let shown = order(&mock.url, ID).await;
        assert_eq!((&shown["state"], &shown["webhooks"]), (&json!(paid), &json!([])));
        assert!(payments_booked(&mock.url).await == 1 && received(&app).await.is_empty());

        assert_eq!(post(&mock, "webhook", "").await.1["status"], 202);
    }
}
