//! The control routes that show an order, withhold, forge and repeat its webhooks, and end it.

use serde_json::{Value, json};
use wiremock::MockServer;

use super::{calls::*, process::MockProcess, start_with_account};
use crate::{support::*, testing::control::control};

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
    open_order(provider, &mock.url, "o/7", &app.uri()).await;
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

/// A webhook without its signature, and the signature.
fn split_signature(webhook: &wiremock::Request) -> (Value, Value) {
    let mut body = webhook
        .body_json()
        .unwrap_or_else(|_| Value::from_iter(form_urlencoded::parse(&webhook.body)));
    let in_body =
        ["signature", "x_signature"].iter().find_map(|name| body.as_object_mut()?.remove(*name));
    let in_header =
        ["signature", "gt-authentication"].iter().find_map(|name| webhook.headers.get(*name));
    (body, in_body.or(in_header.map(|value| value.to_str().unwrap().into())).unwrap())
}

#[tokio::test]
async fn a_forged_webhook_differs_only_in_its_signature() {
    for (provider, ..) in PROVIDERS {
        let (mock, app) = with_open_order(provider).await;
        assert_eq!(post(&mock, "webhook", r#"{"forged": true}"#).await.0, 409);
        post(&mock, "approve", "").await;
        for body in [r#"{"forged": true, "index": 0}"#, r#"{"forged": true}"#, r#"{"index": 1}"#] {
            assert_eq!(
                post(&mock, "webhook", body).await,
                (200, json!({"status": 202, "body": ""}))
            );
        }
        let sent: Vec<_> = received(&app).await.iter().map(split_signature).collect();
        for (genuine, forged) in [(&sent[0], &sent[1]), (&sent[3], &sent[2])] {
            assert_eq!(genuine.0, forged.0);
            assert!(
                genuine.1 != forged.1 && genuine.1.to_string().len() == forged.1.to_string().len()
            );
        }
        let listed = webhooks(&mock.url, ID, 4).await;
        assert_eq!(
            listed.iter().map(|one| one["forged"] == true).collect::<Vec<_>>(),
            [false, true, true, false]
        );
    }
}

#[tokio::test]
async fn an_earlier_webhook_is_delivered_out_of_order_even_if_it_was_withheld() {
    let (mock, app) = with_open_order("praxis").await;
    post(&mock, "decline-attempt", "").await;
    post(&mock, "approve", r#"{"webhook": false}"#).await;
    post(&mock, "chargeback", "").await;
    for index in [0, 1] {
        assert_eq!(post(&mock, "webhook", &json!({"index": index}).to_string()).await.0, 200);
    }
    let sent = received(&app).await;
    let statuses =
        sent.iter().map(|one| split_signature(one).0["transaction"]["transaction_status"].take());
    assert_eq!(statuses.collect::<Vec<_>>(), ["rejected", "chargeback", "rejected", "approved"]);
    assert_eq!(split_signature(&sent[0]), split_signature(&sent[2]));
    let listed = webhooks(&mock.url, ID, 4).await;
    assert_eq!(listed.iter().map(|one| &one["index"]).collect::<Vec<_>>(), [0, 2, 0, 1]);

    for (body, status) in
        [(r#"{"index": 3}"#, 409), (r#"{"index": -1}"#, 400), (r#"{"webhook": false}"#, 400)]
    {
        assert_eq!(post(&mock, "webhook", body).await.0, status, "{body}");
    }
    assert_eq!(order(&mock.url, ID).await["state"], "chargeback");
}

#[tokio::test]
async fn the_first_webhook_of_a_reference_that_was_sent_again_is_its_decline() {
    let (mock, app) = with_open_order("oxipay").await;
    post(&mock, "decline", "").await;
    post_checkout(&mock.url, checkout("o/7", &app.uri())).await;
    post(&mock, "approve", "").await;
    post(&mock, "webhook", r#"{"index": 0}"#).await;
    let results =
        received(&app).await.into_iter().map(|one| split_signature(&one).0["x_result"].take());
    assert_eq!(results.collect::<Vec<_>>(), ["failed", "completed", "failed"]);
}

#[tokio::test]
async fn an_order_expires_where_the_provider_documents_that() {
    for (provider, open, _) in PROVIDERS {
        let (mock, app) = with_open_order(provider).await;
        let status = post(&mock, "expire", "").await.0;
        let state = order(&mock.url, ID).await["state"].take();
        if matches!(provider, "bearer" | "oxipay") {
            assert_eq!((status, state), (400, json!(open)));
            continue;
        }
        assert_eq!((status, state), (200, json!("expired")));
        let webhook: Value = only_request(&app).await.body_json().unwrap();
        match provider {
            "praxis" => assert!(
                webhook["session"]["session_status"] == "expired"
                    && webhook["transaction"].is_null()
            ),
            _ => assert_eq!(webhook["event_name"], "application.expired"),
        }
        for event in ["approve", "expire"] {
            assert_eq!(post(&mock, event, "").await.0, 409);
        }

        let (paid, _app) = with_open_order(provider).await;
        post(&paid, "approve", "").await;
        assert_eq!(post(&paid, "expire", "").await.0, 409);
    }
}

#[tokio::test]
async fn a_fault_meets_only_the_call_that_has_its_text() {
    let mock = start_with_account("payment-assist", "").await;
    let queue = async |fault: Value| {
        control(
            &mock.url,
            "faults",
            Some(&with(json!({"fault": "bad_gateway"}), fault).to_string()),
        )
        .await
        .0
    };
    let status = async |path, parameters| assist_call(&mock.url, path, parameters).await.status();
    assert_eq!(queue(json!({"containing": ""})).await, 400);

    // A form and a query escape this text.
    queue(json!({"containing": "order 7/é", "path": "/begin"})).await;
    queue(json!({"containing": "order 7/é"})).await;
    assert_eq!(status("/begin", application("order 8/é", "")).await, 200);
    assert_eq!(status("/status", json!({"token": "order 7/é"})).await, 502);
    assert_eq!(status("/status", json!({"token": "order 7/é"})).await, 404);
    assert_eq!(status("/begin", application("order 7/é", "")).await, 502);
    assert_eq!(status("/begin", application("order 7/é", "")).await, 200);

    // So does PHP's JSON.
    queue(json!({"containing": "order 7/é"})).await;
    let escaped =
        plain().post(mock.url.clone() + "/begin").body(r#"{"order_id":"order 7\/\u00e9"}"#);
    assert_eq!(escaped.send().await.unwrap().status(), 502);
}

#[tokio::test]
async fn a_probe_of_the_root_is_no_api_call() {
    for (provider, ..) in PROVIDERS {
        let mock = start_with_account(provider, "").await;
        control(&mock.url, "faults", Some(r#"{"fault": "bad_gateway"}"#)).await;
        for probe in [
            plain().get(&mock.url),
            plain().head(&mock.url),
            plain().get(format!("{}/?probe=1", mock.url)),
        ] {
            assert_eq!(probe.send().await.unwrap().status(), 200);
        }
        assert_eq!(control(&mock.url, "requests", None).await.1, json!([]));
        assert_eq!(plain().post(&mock.url).send().await.unwrap().status(), 502);
    }
}

#[tokio::test]
async fn a_signed_get_of_the_root_is_an_api_call() {
    let mock = start_with_account("bearer", "").await;
    let get = plain().get(&mock.url).bearer_auth("k").header("signature", hmac(""));
    assert_eq!(json_of(get.send().await.unwrap()).await["code"], 404);
}

/// Sends `get` as it is and as a HEAD, over HTTP/1.1 and HTTP/2. Gives the body of the GET.
async fn assert_head_works(get: paysign::reqwest::RequestBuilder) -> String {
    let get = get.build().unwrap();
    let whole = plain().execute(get.try_clone().unwrap()).await.unwrap();
    assert_eq!(whole.status(), 200);
    for http in [plain(), builder().http2_prior_knowledge().build().unwrap()] {
        let mut head = get.try_clone().unwrap();
        *head.method_mut() = http::Method::HEAD;
        let head = http.execute(head).await.unwrap();
        assert_eq!(head.status(), 200, "{}", get.url());
        for name in ["content-type", "content-length"] {
            assert_eq!(head.headers().get(name), whole.headers().get(name), "{}", get.url());
        }
        assert!(head.bytes().await.unwrap().is_empty());
    }
    whole.text().await.unwrap()
}

#[tokio::test]
async fn head_works_wherever_get_does() {
    let (bearer, _app) = with_open_order("bearer").await;
    for path in ["/_mock/requests", "/_mock/ledger", "/_mock/orders/o%2F7"] {
        assert_head_works(plain().get(bearer.url.clone() + path)).await;
    }
    assert_head_works(plain().get(open_order("bearer", &bearer.url, "8", "").await)).await;
    let lookup = plain().get(format!("{}/payments?order_id={ID}", bearer.url));
    assert!(
        assert_head_works(lookup.bearer_auth("k").header("signature", hmac("")))
            .await
            .contains("pending")
    );

    let assist = start_with_account("payment-assist", "").await;
    assert_head_works(
        plain().get(assist.url.clone() + "/account").query(&assist_signed(json!({}))),
    )
    .await;

    let praxis = start_with_account("praxis", "").await;
    let (query, signature) = praxis_signed(json!({}), "");
    let plan = plain().get(praxis.url.clone() + "/api/v1.3/subscription-plan/mock-plan");
    let plan = plan.query(&sorted_texts(&query)).header("gt-authentication", signature);
    assert!(assert_head_works(plan).await.contains("Mock plan"));
}
