//! What Payment Assist's own SDKs read, and the webhooks that its documentation promises.

use serde_json::{Value, json};

use super::{calls::*, start_with_account};
use crate::{support::*, testing::control::control};

async fn data(url: &str, path: &str, parameters: Value) -> Value {
    let mut envelope = json_of(assist_call(url, path, parameters).await).await;
    assert_eq!(envelope["status"], "ok", "{envelope}");
    envelope["data"].take()
}

#[track_caller]
fn assert_has(object: &Value, fields: &str) {
    for field in fields.split_whitespace() {
        assert!(!object[field].is_null(), "no {field} in {object}");
    }
}

#[tokio::test]
async fn each_response_has_every_documented_field() {
    let mock = start_with_account("payment-assist", "").await;
    let account = data(&mock.url, "/account", json!({})).await;
    assert_has(&account, "legal_name display_name plans");
    let plan = &account["plans"][0];
    assert_has(plan, "plan_id name instalments frequency deposit apr max_amount commission_rate");
    assert!(plan.get("min_amount").is_some() && plan.get("commission_fixed_fee").is_some());

    let quote =
        data(&mock.url, "/plan", json!({"amount": 50_001, "plan_id": plan["plan_id"]})).await;
    assert_has(&quote, "plan amount interest repayable schedule summary");

    let begun = data(&mock.url, "/begin", application("o", "")).await;
    let status = async || data(&mock.url, "/status", json!({"token": begun["token"]})).await;
    let pending = status().await;
    assert_has(&pending, "token status amount expires_at last_accessed_at has_invoice");
    // The Go and C# integration tests expect this of an application that has just begun.
    assert_eq!(pending["requires_invoice"], false);
    control(&mock.url, "orders/o/approve", Some("")).await;
    assert_eq!(status().await["requires_invoice"], true);
}

#[tokio::test]
async fn the_envelope_has_the_documented_order() {
    let mock = start_with_account("payment-assist", "").await;
    let begun = assist_call(&mock.url, "/begin", application("o", "")).await.text().await.unwrap();
    assert!(begun.starts_with(r#"{"status":"ok","msg":null,"data":{"#), "{begun}");

    // The Go SDK's integration test looks for these very bytes.
    let token = serde_json::from_str::<Value>(&begun).unwrap()["data"]["token"].take();
    let refused = assist_call(&mock.url, "/capture", json!({"token": token})).await;
    assert_eq!(
        refused.text().await.unwrap(),
        r#"{"status":"error","msg":"Application is not awaiting capture","data":[]}"#
    );
}

#[tokio::test]
async fn a_capture_and_an_expiry_by_update_each_send_one_webhook() {
    let (mock, app) =
        (start_with_account("payment-assist", "").await, serve(answer(200, "")).await);
    let begin = async |id| {
        let held = with(application(id, &app.uri()), json!({"auto_capture": "false"}));
        data(&mock.url, "/begin", held).await["token"].take()
    };
    let (captured, ended) = (begin("captured").await, begin("ended").await);
    control(&mock.url, "orders/captured/approve", Some("")).await;
    control(&mock.url, "faults", Some(r#"{"fault": "decline"}"#)).await;
    for _fails_and_then_succeeds in 0..2 {
        data(&mock.url, "/capture", json!({"token": captured})).await;
    }
    webhooks(&mock.url, "captured", 1).await;
    data(&mock.url, "/update", json!({"token": captured, "order_id": "renamed"})).await;
    for expiry in [600, 0] {
        data(&mock.url, "/update", json!({"token": ended, "expiry": expiry})).await;
    }
    webhooks(&mock.url, "ended", 1).await;

    let events = received(&app).await.into_iter().map(|webhook| {
        let mut webhook: Value = webhook.body_json().unwrap();
        (webhook["event_name"].take(), webhook["event_data"]["token"].take())
    });
    let expected =
        [(json!("application.completed"), captured), (json!("application.expired"), ended)];
    assert_eq!(events.collect::<Vec<_>>(), expected);
}
