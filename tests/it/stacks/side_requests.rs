//! Middleware sends requests of its own through `next`. None of them is taken for the call's.

use paysign::{
    Error, Outcome, Signing,
    http::{Extensions, HeaderValue, Method},
    reqwest::Request,
    reqwest_middleware::{ClientBuilder, Middleware},
    rule::{Client, Rule, Signer, Verdict},
    testing::{Fault, MockRule, Received},
};
use serde_json::{Value, json};

use super::{
    middlewares::{Edit, Fallback, RenewToken, SideRequest, When},
    safe_retries,
};
use crate::{rule::signature, support::*};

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
    for (method, path, is_copy) in [
        (Method::GET, "/limits", false),
        (Method::GET, "/limits", true),
        (Method::POST, "/session", false),
    ] {
        let mock = provider(&keyed()).await;
        let side = SideRequest { when: When::Instead, method, path, is_copy, returns_it: true };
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

fn keys(mock: &MockRule) -> Vec<(String, HeaderValue)> {
    let key = |request: Received| {
        Some((request.path().to_owned(), request.headers().get("idempotency-key")?.clone()))
    };
    mock.received().into_iter().filter_map(key).collect()
}

#[tokio::test]
async fn a_payment_never_goes_out_under_the_key_of_another_request() {
    for fault in [None, Some(Fault::LostResponse), Some(Fault::BadGateway)] {
        for stored_key in [None, Some("order-7")] {
            for side in SideRequest::all(When::Before, Method::POST, "/session") {
                let (mock, case) = (provider(&keyed()).await, format!("{side:?} {fault:?}"));
                fault.into_iter().for_each(|fault| mock.fail_next(fault));
                let client = client(&mock, side);
                let client =
                    stored_key.map_or(client.clone(), |key| client.with_idempotency_key(key));
                assert_eq!(
                    charge(&client).await.unwrap_err().outcome(),
                    Outcome::Unknown,
                    "{case}"
                );
                assert!(keys(&mock).iter().all(|(path, _)| path == "/session"), "{case}");
            }
        }
    }
}

#[tokio::test]
async fn an_idempotent_request_may_come_first_and_has_a_key_of_its_own() {
    for side in SideRequest::all(When::Before, Method::POST, "/quota") {
        let mock = provider(&keyed()).await;
        assert_eq!(charge(&client(&mock, side)).await.unwrap(), "/charge");
        let [(_, of_quota), (_, of_charge)] = keys(&mock).try_into().unwrap();
        assert_ne!(of_quota, of_charge);
    }
}

#[tokio::test]
async fn a_keyed_payment_is_retried_at_its_own_path_and_at_no_other() {
    let mock = provider(&keyed()).await;
    mock.fail_next(Fault::LostResponse);
    assert_eq!(charge(&client(&mock, Fallback)).await.unwrap(), "/charge");
    let [first, second] = keys(&mock).try_into().unwrap();
    assert_eq!((first, mock.payments_booked()), (second, 1));
}

fn with_a_nonce(request: &mut Request) {
    *request.body_mut() = Some(json!({"nonce": fastrand::u64(..)}).to_string().into());
}

#[tokio::test]
async fn a_typed_retry_keeps_its_key_if_middleware_renews_the_body() {
    let mock = provider(&keyed()).await;
    mock.fail_next(Fault::LostResponse);
    assert_eq!(charge(&client(&mock, Edit(with_a_nonce))).await.unwrap(), "/charge");
    let [first, second] = keys(&mock).try_into().unwrap();
    assert_eq!((first, mock.payments_booked()), (second, 1));
}

#[tokio::test]
async fn middleware_may_renew_a_token_that_was_rejected() {
    let signed = |status, body| answer(status, body).insert_header("sig", hmac(body));
    let server = serve(in_turn([signed(401, "{}"), signed(200, r#"{"path":"/charge"}"#)])).await;
    let client = Client::new(&server.uri(), Signer::new(&keyed(), secret()).unwrap()).unwrap();
    let client = client.with_transport(eager().http(wrap(RenewToken)));
    assert_eq!(charge(&client).await.unwrap(), "/charge");
    let [first, second] = received(&server).await.try_into().unwrap();
    assert_eq!(first.headers["idempotency-key"], second.headers["idempotency-key"]);
}

fn signing(mock: &MockRule, is_guarded: bool) -> Signing {
    let signing = Signing::new(&mock.url(), Signer::new(&keyed(), secret()).unwrap()).unwrap();
    if is_guarded { signing.never_pay_twice() } else { signing }
}

/// The raw middleware cannot tell this from a second payment, so it is safe for both.
#[tokio::test]
async fn a_raw_retry_with_a_renewed_body_needs_the_callers_key() {
    for is_guarded in [false, true] {
        for (stored_key, arrivals) in [("", 1), ("order-7", 2)] {
            let mock = provider(&keyed()).await;
            mock.fail_next(Fault::LostResponse);
            let http = safe_retries(plain()).with(Edit(with_a_nonce));
            let http = http.with(signing(&mock, is_guarded)).build();
            let request = http.post(mock.url() + "/charge").header("idempotency-key", stored_key);
            assert_eq!(send(request).await.is_ok(), arrivals == 2);
            assert_eq!((mock.received().len(), mock.payments_booked()), (arrivals, 1));
        }
    }
}

#[tokio::test]
async fn each_raw_payment_that_succeeds_on_shared_extensions_is_booked() {
    // What becomes of the first payment, and then whether the second is sent without the guard.
    for (first, booked_first, sends_second) in
        [(None, 1, true), (Some(Fault::Decline), 0, true), (Some(Fault::LostResponse), 1, false)]
    {
        for is_guarded in [false, true] {
            for orders in [[("", "1"), ("", "2")], [("?order=1", ""), ("?order=2", "")]] {
                let mock = provider(&keyed()).await;
                first.into_iter().for_each(|fault| mock.fail_next(fault));
                let (http, mut shared) = (wrap(signing(&mock, is_guarded)), Extensions::new());
                let mut is_paid = false;
                for (query, body) in orders {
                    let request = http.post(mock.url() + "/charge" + query).body(body);
                    let result =
                        http.execute_with_extensions(request.build().unwrap(), &mut shared);
                    is_paid = result.await.is_ok_and(|response| response.status() == 200);
                }
                let case = format!("{first:?} {is_guarded} {orders:?}");
                assert_eq!(is_paid, sends_second && !is_guarded, "{case}");
                assert_eq!(mock.payments_booked(), booked_first + usize::from(is_paid), "{case}");
            }
        }
    }
}

/// Some APIs have one path, and name the operation in the body.
#[tokio::test]
async fn a_lookup_at_the_payments_own_path_does_not_take_its_key_on_a_retry() {
    let rule = keyed().repeatable(|m| m.field("amount").as_str().is_empty());
    let mock = provider(&rule).await;
    mock.answer("/charge", |request| json!({"path": request.field("amount")}));
    mock.fail_next(Fault::Delay(std::time::Duration::ZERO));
    mock.fail_next(Fault::LostResponse);
    let [lookup, ..] = SideRequest::all(When::Before, Method::POST, "/charge");
    assert_eq!(charge(&client(&mock, lookup)).await.unwrap(), "5");
    let [lookup, payment, second_lookup, retry] = keys(&mock).try_into().unwrap();
    assert_eq!((lookup, payment, mock.payments_booked()), (second_lookup, retry, 1));
}
