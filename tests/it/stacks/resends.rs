//! A typed payment is written to the wire once and with its length, whatever client carries it.

use paysign::{
    Outcome, Signing,
    http::Method,
    reqwest::retry,
    rule::{self, Algorithm, Encoding, Place, Rule, Signature, Signer},
};
use wiremock::MockServer;

use super::stock;
use crate::support::*;

fn rule() -> Rule {
    Rule::new("r", Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::header("sig")))
}

fn client(rule: &Rule, server: &MockServer) -> rule::Client {
    rule::Client::new(&server.uri(), Signer::new(rule, secret()).unwrap()).unwrap()
}

/// IIS answers 411 to a POST that does not state its length.
#[tokio::test]
async fn a_request_that_may_have_a_body_states_its_length() {
    for (method, body, length) in [
        (Method::POST, "", Some("0")),
        (Method::PUT, "", Some("0")),
        (Method::PATCH, "", Some("0")),
        (Method::POST, "four", Some("4")),
        (Method::DELETE, "", None),
        (Method::GET, "", None),
    ] {
        let server = serve(answer(200, "{}").insert_header("sig", hmac("{}"))).await;
        for transport in [eager(), eager().http(stock())] {
            let client = client(&rule(), &server).with_transport(transport);
            client.send(method.clone(), "/pay", body.into()).await.unwrap();
        }
        let signing = Signing::new(&server.uri(), Signer::new(&rule(), secret()).unwrap());
        send(wrap(signing.unwrap()).request(method.clone(), server.uri()).body(body))
            .await
            .unwrap();

        let requests: [_; 3] = received(&server).await.try_into().unwrap();
        for request in requests {
            let stated = request.headers.get("content-length").map(|value| text(value.as_bytes()));
            assert_eq!((stated, text(&request.body)), (length, body), "{method}");
            assert!(!request.headers.contains_key("transfer-encoding"), "{method}");
        }
    }
}

#[tokio::test]
async fn a_redirect_to_the_same_url_does_not_send_a_payment_again() {
    let keyed = rule().idempotency_header("Idempotency-Key");
    let paying_with_get = rule().repeatable(|_| false);
    for (rule, method, body) in [
        (rule(), Method::POST, "{}"),
        (rule(), Method::POST, ""),
        (rule(), Method::DELETE, ""),
        (keyed, Method::POST, "{}"),
        (paying_with_get, Method::GET, ""),
    ] {
        for status in [307, 308] {
            let server = serve(answer(status, "").insert_header("Location", "/pay")).await;
            let client = client(&rule, &server).with_transport(eager().http(stock()));
            let error = client.send(method.clone(), "/pay", body.into()).await.unwrap_err();
            let arrivals = received(&server).await.len();
            assert_eq!((error.outcome(), arrivals), (Outcome::Unknown, 1), "{method} {body}");
        }
    }
}

#[tokio::test]
async fn the_callers_own_reqwest_retry_policy_does_not_send_a_payment_again() {
    for body in ["{}", ""] {
        let server = serve(answer(502, "")).await;
        let always = retry::for_host("127.0.0.1").classify_fn(|attempt| attempt.retryable());
        let http = builder().retry(always.no_budget()).build().unwrap();
        let client = client(&rule(), &server).with_transport(eager().http(http));
        client.send(Method::POST, "/pay", body.into()).await.unwrap_err();
        only_request(&server).await;
    }
}
