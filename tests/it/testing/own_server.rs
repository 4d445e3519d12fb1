//! `ProviderSide`, on a test's own wiremock server.

use paysign::{
    Secret, Signing, Verification,
    bearer::Bearer,
    oxipay::Oxipay,
    payment_assist::PaymentAssist,
    praxis::Praxis,
    reqwest::Response,
    rule::{Algorithm, Encoding, Place, Rule, Signature, Signer},
    scheme::Scheme,
    testing::{
        ProviderSide,
        wiremock::{Mock, MockServer},
    },
};

use super::*;
use crate::support::*;

const REQUEST: &str = r#"{"x_a":"1","order_id":"o","timestamp":9}"#;

fn other_secret() -> Secret {
    Secret::new("other").unwrap()
}

async fn server_for(side: impl Into<ProviderSide>, status: u16, body: &str) -> MockServer {
    let (side, server) = (side.into(), MockServer::builder().start().await);
    let mock = Mock::given(side.signed_request()).respond_with(side.signed_response(status, body));
    mock.mount(&server).await;
    server
}

/// The base URL has a path, as a proxy's has.
async fn post(server: &MockServer, scheme: impl Scheme, path: &str) -> Result<Response, Error> {
    let base = server.uri() + "/proxy";
    let http = wrap(Signing::new(&base, scheme).unwrap());
    send(http.post(base + path).header("content-type", "application/json").body(REQUEST)).await
}

/// Gives the response to a request under `right`. One under `wrong`, or an unsigned one, must not
/// match.
async fn exchange<S>(right: S, wrong: S, path: &str, body: &str) -> Response
where
    S: Scheme + Clone + Into<ProviderSide>,
{
    let server = server_for(right.clone(), 201, body).await;
    let status = match post(&server, wrong, path).await {
        Ok(never_signed) => never_signed.status(),
        Err(error) => error.failure().unwrap().status(),
    };
    let unsigned = plain().post(server.uri() + "/proxy" + path).body(REQUEST).send().await.unwrap();
    assert_eq!([status, unsigned.status()], [404; 2]);

    let response = post(&server, right, path).await.unwrap();
    assert_eq!(response.status(), 201);
    assert_eq!(response.headers()["content-type"], "application/json");
    response
}

#[tokio::test]
async fn bearer_is_signed_byte_for_byte() {
    let body = "{ \"status\": true, \"rate\": 1.50 }\n";
    for wrong in [Bearer::new("public-key", other_secret()), Bearer::new("other-key", secret())] {
        let response = exchange(bearer(), wrong.unwrap(), "/pay", body).await;
        assert_eq!(response.headers()["signature"], hmac(body));
        assert_eq!(response.text().await.unwrap(), body);
    }
}

#[tokio::test]
async fn praxis_takes_its_lists_from_the_path() {
    let body = r#"{"status":0,"timestamp":9,"session":{"order_id":"o"},"transaction":{"tid":7}}"#;
    let path = "/agent/find-order";
    let response = exchange(praxis(), Praxis::new(other_secret()), path, body).await;
    assert_eq!(response.headers()["gt-authentication"], sha384("097"));

    let corrected = praxis().with_endpoint(path, &["x_a"], &["session.order_id", "status"]);
    let response = exchange(corrected, praxis(), path, body).await;
    assert_eq!(response.headers()["gt-authentication"], sha384("o0"));
}

#[tokio::test]
async fn oxipay_signs_in_the_body_except_for_a_refund() {
    let body = r#"{"x_b":1.50}"#;
    let signed = |field| format!(r#"{{"x_b":1.50,"{field}":"{}"}}"#, hmac("x_b1.50"));
    let refund = "/api/ExternalRefund/v1/processrefund";
    for (right, wrong, path, expected) in [
        (pos(), Oxipay::pos(other_secret()), "/Invite", signed("signature")),
        (online(), pos(), "/Checkout", signed("x_signature")),
        (online(), Oxipay::online(other_secret()), refund, body.to_owned()),
    ] {
        assert_eq!(exchange(right, wrong, path, body).await.text().await.unwrap(), expected);
    }
}

#[tokio::test]
async fn payment_assist_checks_the_query_of_a_get_and_signs_nothing() {
    let body = r#"{"status":"ok"}"#;
    for wrong in
        [PaymentAssist::new("key-1", other_secret()), PaymentAssist::new("key-2", secret())]
    {
        assert_eq!(exchange(assist(), wrong, "/begin", body).await.text().await.unwrap(), body);
    }
    let server = server_for(assist(), 200, body).await;
    for (token, status) in [("t", 200), ("u", 404)] {
        let query = format!("/status?token={token}&api_key=key-1&signature={}", hmac("TOKEN=t&"));
        assert_eq!(plain().get(server.uri() + &query).send().await.unwrap().status(), status);
    }
}

#[tokio::test]
async fn a_rule_signs_its_response_with_the_response_secret() {
    let place = Place::header("sig").after("v1=");
    let rule = Rule::new("acme", Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, place));
    let signer = |secret| Signer::new(&rule, secret).unwrap();
    let right = signer(secret()).response_secret(other_secret()).unwrap();
    let response = exchange(right, signer(other_secret()), "/pay", "{}").await;
    assert_eq!(response.headers()["sig"], format!("v1={}", hmac_with("other", "{}")));
    assert_eq!(response.extensions().get(), Some(&Verification::Verified));
}

#[tokio::test]
async fn a_response_that_cannot_be_signed_is_a_500_with_the_cause() {
    for (status, body, cause) in [(200, "<html>", "JSON"), (20, "{}", "status")] {
        let server = server_for(praxis(), status, body).await;
        let error = post(&server, praxis(), "/agent/find-order").await.unwrap_err();
        let failure = error.failure().unwrap();
        assert!(
            failure.status() == 500 && text(failure.body()).contains(cause),
            "{}",
            text(failure.body())
        );
    }
}
