//! Middleware sends requests of its own through `next`. None of them is taken for the call's.

use paysign::{
    Error, Outcome,
    http::Method,
    reqwest::Request,
    reqwest_middleware::{ClientBuilder, Middleware},
    rule::{Client, Rule, Signer, Verdict},
    testing::{Fault, MockRule},
};
use serde_json::{Value, json};

use super::signature;
use crate::{
    stacks::middlewares::{Edit, Fallback, SideRequest, When},
    support::*,
};

fn unkeyed() -> Rule {
    Rule::new("side", signature(|m, text| text.push(m.body())))
        .repeatable(|m| m.method().as_str() == "GET" || m.path().as_str() == "/quota")
        .verdict(|m| match m.status().map(|status| status.as_u16()) {
            Some(200) => Verdict::accepted(),
            Some(402) => Verdict::refused("51"),
            _ => Verdict::unknown(),
        })
}

fn keyed() -> Rule {
    unkeyed().idempotency_header("Idempotency-Key")
}

/// Each response names the path that it answers.
async fn provider(rule: &Rule) -> MockRule {
    let mock = MockRule::start(Signer::new(rule, secret()).unwrap()).await;
    for path in ["/charge", "/v1/charge", "/payments", "/session", "/limits", "/quota", "/v1/find"]
    {
        mock.answer(path, move |_| json!({"path": path}));
    }
    mock
}

fn client(mock: &MockRule, middleware: impl Middleware) -> Client {
    mock.client().with_transport(eager().http(wrap(middleware)))
}

async fn charge(client: &Client) -> Result<Value, Error> {
    Ok(client.post::<Value>("/charge", &json!({"amount": 5})).await?["path"].take())
}

fn prefixed(request: &mut Request) {
    let path = format!("/v1{}", request.url().path());
    request.url_mut().set_path(&path);
}

#[tokio::test]
async fn a_later_lookup_does_not_replace_a_decline_or_an_approval() {
    for rule in [keyed(), unkeyed()] {
        for (method, path) in [(Method::GET, "/limits"), (Method::POST, "/quota")] {
            for side in SideRequest::all(When::After, method.clone(), path) {
                let (mock, case) = (provider(&rule).await, format!("{side:?}"));
                let client = client(&mock, side);
                mock.fail_next(Fault::Decline);
                let declined = charge(&client).await.map_err(|error| error.outcome());
                assert_eq!(declined, Err(Outcome::Refused), "{case}");
                assert_eq!(charge(&client).await.unwrap(), "/charge", "{case}");
                assert_eq!((mock.received().len(), mock.payments_booked()), (4, 1), "{case}");
            }
        }
    }
}

#[tokio::test]
async fn another_lookup_does_not_replace_a_lookup() {
    for when in [When::Before, When::After] {
        for side in SideRequest::all(when, Method::GET, "/limits") {
            let (mock, case) = (provider(&keyed()).await, format!("{side:?}"));
            let found: Value = client(&mock, side).get("/v1/find", &[]).await.unwrap();
            assert_eq!(found["path"], "/v1/find", "{case}");
        }
    }
}

#[tokio::test]
async fn a_response_to_another_request_alone_is_not_the_calls() {
    for (method, path) in [(Method::GET, "/limits"), (Method::POST, "/session")] {
        let mock = provider(&keyed()).await;
        let side =
            SideRequest { when: When::Instead, method, path, is_copy: false, returns_it: true };
        assert_eq!(charge(&client(&mock, side)).await.unwrap_err().outcome(), Outcome::Unknown);
    }
}

/// The second edit also watches what reqwest does not document; see `client/own_response.rs`.
#[tokio::test]
async fn a_request_that_middleware_has_rewritten_is_still_the_calls() {
    fn translated(request: &mut Request) {
        request.url_mut().set_path("/payments");
        *request.body_mut() = Some(r#"{"cents":5}"#.into());
    }
    fn rebuilt(request: &mut Request) {
        let mut new = Request::new(Method::POST, request.url().join("/payments").unwrap());
        *new.body_mut() = request.body_mut().take();
        *request = new;
    }
    fn overridden(request: &mut Request) {
        *request.method_mut() = Method::PUT;
    }
    for (edit, path) in [
        (prefixed as fn(&mut Request), "/v1/charge"),
        (translated, "/payments"),
        (rebuilt, "/payments"),
        (overridden, "/charge"),
    ] {
        for limits in SideRequest::all(When::After, Method::GET, "/limits") {
            let mock = provider(&keyed()).await;
            let http = ClientBuilder::new(plain()).with(Edit(edit)).with(limits).build();
            let client = mock.client().with_transport(eager().http(http));
            mock.fail_next(Fault::Decline);
            assert_eq!(refusal(charge(&client).await), "51");
            assert_eq!(charge(&client).await.unwrap(), path);
        }
    }
}

#[tokio::test]
async fn a_lookup_that_has_failed_may_fall_back_to_another_path() {
    let mock = provider(&keyed()).await;
    mock.fail_next(Fault::BadGateway);
    let found: Value = client(&mock, Fallback).get("/find", &[]).await.unwrap();
    assert_eq!((&found["path"], mock.received().len()), (&json!("/v1/find"), 2));
}
