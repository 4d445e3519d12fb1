//! The flows of Praxis's documentation.

use serde_json::{Value, json};

use super::{calls::*, start_with_account};
use crate::{mocks::control::control, support::*};

async fn call(url: &str, path: &str, body: Value, signed: &str) -> Value {
    json_of(praxis_call(url, path, body, signed).await).await
}

async fn find_order(url: &str, id: &str) -> Value {
    call(url, "/agent/find-order", json!({"order_id": id}), "order_id").await
}

/// Opens the session `id` with `changes`, approves it, and gives its transaction.
async fn approved(url: &str, id: &str, changes: Value) -> Value {
    let app = serve(answer(200, "")).await;
    open_cashier(url, with(cashier(id, &app.uri()), changes)).await;
    assert_eq!(control(url, &format!("orders/{id}/approve"), Some("")).await.0, 200);
    let notified: Value = only_request(&app).await.body_json().unwrap();
    assert_eq!(notified["transaction"], find_order(url, id).await["transaction"]);
    notified["transaction"].clone()
}

#[tokio::test]
async fn an_approved_cashier_payment_has_a_card_or_a_wallet_to_save() {
    let mock = start_with_account("praxis", "").await;
    // A direct call for this amount ends in `verification`.
    let paid = approved(&mock.url, "o", json!({"amount": 33_500})).await;
    assert_eq!(
        [&paid["transaction_status"], &paid["card"]["card_number"]],
        ["approved", "411111******1111"]
    );
    let token = paid["card"]["card_token"].as_str().unwrap();
    let saved = call(&mock.url, "/agent/get-customer-cards", json!({"cid": "c"}), "cid").await;
    assert_eq!(saved["customer_cards"][0]["card_token"], token);
    let body = json!({"cid": "c", "card_token": token});
    assert_eq!(
        call(&mock.url, "/agent/remove-customer-card", body, "cid card_token").await["status"],
        0
    );

    let by_wallet = approved(&mock.url, "p", json!({"payment_method": "altbankonline"})).await;
    assert!(by_wallet["card"].is_null() && by_wallet["wallet"]["wallet_token"].is_string());
}
