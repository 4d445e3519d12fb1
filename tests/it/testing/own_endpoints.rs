//! Endpoints that the crate does not model. The paths here are made up.

use paysign::{
    Signing,
    oxipay::{Oxipay, Terminal},
    testing::{Fault, MockOxipay, MockPaymentAssist, MockPraxis, Received},
};

use super::*;
use crate::support::*;

#[tokio::test]
async fn praxis_checks_and_signs_by_the_lists_that_it_was_given() {
    let echo = |request: &Received| json!({"status": 0, "card_type": request.field("cid")});
    let (path, request) = ("/agent/new", ["merchant_id", "timestamp", "cid"]);
    let mock = MockPraxis::start().await.strict();
    mock.answer(path, echo);
    let client = mock.client().with_endpoint(path, &request, &["status", "card_type"]);
    let call = async |client: &paysign::praxis::Client| {
        client.call::<_, Value>(path, &json!({"cid": "c"})).await
    };
    let without_lists = call(&client).await.unwrap_err();
    assert!(without_lists.failure().unwrap().message().unwrap().contains("with_endpoint"));

    let mock = mock.with_endpoint(path, &request, &["status", "card_type"]);
    assert_eq!(call(&client).await.unwrap()["card_type"], "c");
    let wrong = client.clone().with_endpoint(path, &["cid"], &["status"]);
    assert_matches!(call(&wrong).await, Err(Error::Unauthenticated(_)));
    mock.fail_next(Fault::Decline);
    assert_matches!(call(&client).await, Err(Error::Refused(_)));
    mock.fail_next(Fault::TamperedBody);
    assert_matches!(call(&client).await, Err(Error::SignatureMismatch { .. }));

    mock.answer("/agent/find-order", |_| json!({"status": 333, "description": "Maintenance"}));
    assert_eq!(refusal(client.find_order("o").await), "333");
}

#[tokio::test]
async fn a_till_gets_a_signed_answer_from_either_environment() {
    let mock = MockOxipay::start().await.strict();
    for (path, till) in
        [("/webapi/v1/New", mock.pos_client()), ("/webapi/v1/Test/New", mock.dummy_client())]
    {
        mock.answer(path, |request| json!({"x_status": "Success", "x_code": request.field("x_a")}));
        assert_eq!(till.call("New", &json!({"x_a": "S1"})).await.unwrap().code, "S1");
        mock.fail_next(Fault::Decline);
        assert_eq!(refusal(till.call("New", &json!({})).await), "EVAL01");
    }
    let terminal = Terminal::new(MockOxipay::MERCHANT_NUMBER, MockOxipay::DEVICE_ID, "o", "1");
    let wrong = mock.pos_client().for_terminal(terminal.key(secret()));
    let refused = wrong.call("New", &json!({"x_a": "S1"})).await.unwrap_err();
    assert!(text(refused.untrusted_response().unwrap().body()).contains("ESIG01"));
}

#[tokio::test]
async fn an_online_oxipay_merchant_gets_a_signed_answer() {
    let mock = MockOxipay::start().await.strict();
    mock.add_account(paysign::oxipay::Account::new("2", secret()));
    mock.answer("/API/New", |_| json!({"x_result": "completed"}));
    let post = async |scheme: Oxipay, account: &str| {
        let http = wrap(Signing::new(&mock.url(), scheme).unwrap());
        send(http.post(mock.url() + "/API/New").json(&json!({"x_account_id": account}))).await
    };
    let body: Value = post(online(), "2").await.unwrap().json().await.unwrap();
    assert_eq!(body["x_signature"], hmac("x_resultcompleted"));
    let wrong = post(online(), MockOxipay::MERCHANT_NUMBER).await.unwrap_err();
    assert_eq!(wrong.failure().unwrap().status(), 401);
}

#[tokio::test]
async fn payment_assist_answers_only_a_signed_request() {
    let mock = MockPaymentAssist::start().await.strict();
    mock.answer("/new", |request| json!({"status": "ok", "data": {"echo": request.field("a")}}));
    let get = async |client: paysign::payment_assist::Client| {
        client.get::<Value>("/new", &[("a", "1")]).await
    };
    assert_eq!(get(mock.client()).await.unwrap()["echo"], "1");

    let wrong = paysign::payment_assist::PaymentAssist::new(MockPaymentAssist::API_KEY, secret());
    let refused = get(mock.client().for_account(wrong)).await.unwrap_err();
    assert_eq!(refused.failure().unwrap().status(), 401);
    mock.fail_next(Fault::Decline);
    assert_matches!(get(mock.client()).await, Err(Error::Refused(_)));
}

#[tokio::test]
async fn an_oxipay_route_is_found_with_or_without_a_doubled_slash() {
    for route in ["/webapi/v1/Ping", "/webapi/v1//Ping"] {
        let mock = MockOxipay::start().await;
        mock.answer(route, |_| json!({"x_code": "SPNG01"}));
        let _sent = mock.pos_client().call("Ping", &json!({})).await;

        let again =
            plain().post(mock.url() + "/webapi/v1//Ping").body(mock.received()[0].body().to_vec());
        assert_eq!(again.send().await.unwrap().json::<Value>().await.unwrap()["x_code"], "SPNG01");
    }
}
