use paysign::{
    Error, Outcome,
    bearer::{Account, Client},
};
use serde::Deserialize;
use serde_json::{Value, json};
use wiremock::{MockServer, ResponseTemplate};

use crate::support::*;

pub async fn gateway(answer: impl wiremock::Respond + 'static) -> (MockServer, Client) {
    let server = serve(answer).await;
    let client = Client::new(&(server.uri() + "/v1"), Account::new("m-1", bearer())).unwrap();
    (server, client.with_transport(eager()))
}

#[derive(Debug, Deserialize)]
struct Paid {
    id: u64,
}

async fn pay(answer: ResponseTemplate) -> Result<Paid, Error> {
    gateway(answer).await.1.post("/pay", &json!({})).await
}

#[tokio::test]
async fn post_adds_the_merchant_id_to_the_bytes_it_signs() {
    for (body, sent) in [
        (json!({"amount": 10}), r#"{"merchantId":"m-1","amount":10}"#),
        (json!({}), r#"{"merchantId":"m-1"}"#),
        (json!({"merchantId": "m-1"}), r#"{"merchantId":"m-1"}"#),
    ] {
        let (server, client) =
            gateway(bearer_answer(200, "\u{feff}{\"status\":true,\"code\":0,\"id\":7}")).await;
        assert_eq!(client.post::<Value, Paid>("/pay", &body).await.unwrap().id, 7);
        let request = only_request(&server).await;
        assert_eq!((request.url.path(), text(&request.body)), ("/v1/pay", sent));
        assert_eq!(request.headers["signature"], hmac(sent));
        assert_eq!(request.headers["content-type"], "application/json");
    }
}

#[tokio::test]
async fn the_members_of_raw_json_are_sent_as_they_were_written() {
    for (body, sent) in [
        (r#"{ "a" : 1.50, "b":{} }"#, r#"{"merchantId":"m-1","a" : 1.50, "b":{}}"#),
        ("{\n}", r#"{"merchantId":"m-1"}"#),
        (r#"{ "a":1, "merchantId":"m-1" }"#, r#"{ "a":1, "merchantId":"m-1" }"#),
    ] {
        let (server, client) = gateway(bearer_answer(200, r#"{"status":true}"#)).await;
        let body: &serde_json::value::RawValue = serde_json::from_str(body).unwrap();
        client.post::<_, Value>("/pay", body).await.unwrap();
        assert_eq!(text(&only_request(&server).await.body), sent);
    }
}

#[tokio::test]
async fn get_sends_a_query_and_no_body() {
    let (server, client) = gateway(bearer_answer(200, r#"{"status":true,"id":7}"#)).await;
    assert_eq!(client.get::<Paid>("find", &[("order", "a&b")]).await.unwrap().id, 7);
    let request = only_request(&server).await;
    assert_eq!((request.url.path(), request.url.query()), ("/v1/find", Some("order=a%26b")));
    assert_eq!(request.headers["signature"], hmac(""));
}

#[tokio::test]
async fn a_bad_body_or_path_is_not_sent() {
    let (server, client) = gateway(answer(200, "")).await;
    assert_eq!(
        faulty_field(client.post::<_, Value>("/pay", &json!({"merchantId": "m-2"})).await),
        "merchantId"
    );
    assert_matches!(client.post::<_, Value>("/pay", &[1]).await, Err(Error::InvalidRequest(_)));
    for path in ["../admin", &(server.uri() + "/admin")] {
        assert_matches!(
            client.post::<_, Value>(path, &json!({})).await,
            Err(Error::OutsideBase { .. })
        );
    }
    assert!(received(&server).await.is_empty());
}

#[tokio::test]
async fn status_false_is_a_refusal_with_its_code_and_body() {
    assert_eq!(refusal(pay(bearer_answer(200, r#"{"status":false,"code":1042}"#)).await), "1042");

    let nested = r#"{"status":false,"error":{"code":7}}"#;
    let error = pay(bearer_answer(400, nested)).await.unwrap_err();
    let failure = error.failure().unwrap();
    assert_eq!(
        (error.outcome(), failure.code(), text(failure.body())),
        (Outcome::Refused, None, nested)
    );

    assert_matches!(
        pay(bearer_answer(500, r#"{"status":false}"#)).await,
        Err(Error::Inconclusive(_))
    );
}

#[tokio::test]
async fn a_body_that_does_not_decode_is_kept_and_not_quoted() {
    for body in [r#"{"status":true,"id":"4111, expected 4111"}"#, r#"{"id":4111}"#, "4111"] {
        let error = pay(bearer_answer(200, body)).await.unwrap_err();
        assert_eq!(
            (error.outcome(), text(error.failure().unwrap().body())),
            (Outcome::Unknown, body)
        );
        assert!(!everything_in(&error).contains("4111"), "{error}");
        assert_matches!(error, Error::Decode { .. });
    }
}

#[test]
fn its_keys_can_be_used_inside_catch_unwind() {
    let account = paysign::bearer::Account::new("m", bearer());
    let keys = (bearer(), account.verifier(), account);
    assert!(std::panic::catch_unwind(|| format!("{keys:?}")).is_ok());
    assert!(std::panic::catch_unwind(move || drop(keys)).is_ok());
}
