//! The Bearer mock.

use paysign::{bearer, testing::MockBearer};

use super::*;
use crate::support::*;

#[tokio::test]
async fn a_gateway_payment_is_found_captured_refunded_and_never_repeated() {
    let mock = MockBearer::start().await.strict();
    let client = mock.client();
    let post = async |path| {
        client
            .post::<_, Value>(path, &json!({"order_id": "o", "amount": 5, "capture": false}))
            .await
    };
    assert_eq!(refusal(post("/captures").await), "404");
    assert_eq!(post("/payments").await.unwrap()["state"], "authorized");
    assert_eq!(refusal(post("/payments").await), "409");
    assert_eq!(refusal(post("/refunds").await), "409");
    assert_eq!(post("/captures").await.unwrap()["state"], "paid");
    assert_eq!(mock.refunds_booked(), 0);
    post("/refunds").await.unwrap();
    assert_eq!(mock.refunds_booked(), 1);
    assert_eq!(
        client.get::<Value>("/payments", &[("order_id", "o")]).await.unwrap()["state"],
        "refunded"
    );
    assert_eq!(mock.payments_booked(), 1);
    assert_eq!(mock.received()[0].field("merchantId").as_deref(), Some(MockBearer::MERCHANT_ID));
}

#[tokio::test]
async fn the_gateway_checks_keys_and_takes_routes_and_callbacks_of_your_own() {
    let mock = MockBearer::start().await.strict();
    mock.answer("/v2/charge", |request| json!({"status": true, "echo": request.field("a.b")}));
    let answer: Value = mock.client().post("/v2/charge", &json!({"a": {"b": 1}})).await.unwrap();
    assert_eq!(answer["echo"], "1");

    let keys = bearer::Bearer::new(MockBearer::PUBLIC_KEY, secret()).unwrap();
    let stranger = mock.client().for_account(bearer::Account::new(MockBearer::MERCHANT_ID, keys));
    assert_matches!(pay_bearer(&stranger, "o").await, Err(Error::Unauthenticated(ref f)) if f.status() == 401);

    let callback = mock.custom_callback(&json!({"paid": 1}));
    assert_eq!(
        callback.inbound().verify::<bearer::Notification>(&mock.verifier()).unwrap().body(),
        br#"{"paid":1}"#
    );
    assert_matches!(callback.deliver().await, Err(Error::InvalidSetting { .. }));
}
