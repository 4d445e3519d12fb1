//! All attempts of a call carry one idempotency key.

use std::collections::HashSet;

use paysign::{
    Error, Outcome, Problem, Signing, Verification,
    http::{Extensions, HeaderName},
    reqwest::{Request, Response},
    reqwest_middleware::{self, Middleware, Next},
    rule::{Algorithm, Client, Encoding, Place, Rule, Signature, Signer, Stamp},
    scheme::{Incoming, Outgoing, Scheme},
    testing::{Fault, MockRule},
};
use serde_json::{Value, json};
use wiremock::MockServer;

use super::signature;
use crate::{
    stacks::{middlewares::FetchToken, safe_retries},
    support::*,
};

fn keyed() -> Rule {
    let requests = signature(|m, text| text.push(m.header("Idempotency-Key")).push(m.body()));
    let responses = signature(|m, text| text.push(m.body()));
    Rule::new("keyed", requests).responses(responses).idempotency_header("Idempotency-Key")
}

/// A mock whose next two responses are lost after the call has taken effect.
async fn losing_two(rule: &Rule) -> MockRule {
    let mock = MockRule::start(Signer::new(rule, secret()).unwrap()).await;
    mock.answer_payment("/pay", |_| json!({"paid": true}));
    mock.answer("/token", |_| json!({}));
    mock.fail_next(Fault::LostResponse);
    mock.fail_next(Fault::LostResponse);
    mock
}

fn client_at(server: &MockServer) -> Client {
    let signer = Signer::new(&keyed(), secret()).unwrap();
    Client::new(&server.uri(), signer).unwrap().with_transport(eager())
}

fn keys_at(mock: &MockRule, path: &str) -> Vec<String> {
    let requests = mock.received().into_iter().filter(|request| request.path() == path);
    requests
        .map(|request| request.headers()["idempotency-key"].to_str().unwrap().to_owned())
        .collect()
}

#[tokio::test]
async fn a_typed_call_is_retried_under_one_key_and_the_next_call_has_another() {
    for transport in [eager(), eager().http(plain())] {
        let mock = losing_two(&keyed()).await;
        let client = mock.client().with_transport(transport);
        for calls in 1..=2 {
            client.post::<Value>("/pay", &json!({})).await.unwrap();
            let keys = keys_at(&mock, "/pay");
            assert_eq!(keys.len(), 2 + calls);
            assert_eq!(
                (HashSet::<_>::from_iter(keys).len(), mock.payments_booked()),
                (calls, calls)
            );
        }
    }
}

#[tokio::test]
async fn the_raw_middleware_retries_under_one_key() {
    let mock = losing_two(&keyed()).await;
    let signing = Signing::new(&mock.url(), Signer::new(&keyed(), secret()).unwrap()).unwrap();
    let http = safe_retries(plain()).with(signing.never_pay_twice()).build();
    send(http.post(mock.url() + "/pay").body("{}")).await.unwrap();
    let keys = keys_at(&mock, "/pay");
    assert_eq!((&keys, mock.payments_booked()), (&vec![keys[0].clone(); 3], 1));
}

#[tokio::test]
async fn another_request_of_the_same_call_has_a_key_of_its_own() {
    let server = serve(answer(200, "{}").insert_header("sig", hmac("{}"))).await;
    let signing = Signing::new(&server.uri(), Signer::new(&keyed(), secret()).unwrap()).unwrap();
    let http = safe_retries(plain()).with(FetchToken).with(signing).build();
    send(http.post(server.uri() + "/pay")).await.unwrap();
    let [token, payment] = received(&server).await.try_into().unwrap();
    assert_ne!(token.headers["idempotency-key"], payment.headers["idempotency-key"]);
}

#[tokio::test]
async fn a_stored_key_makes_a_later_call_safe() {
    let mock = losing_two(&keyed()).await;
    let client =
        mock.client().with_transport(eager().max_retries(1)).with_idempotency_key("order-7");
    let error = client.post::<Value>("/pay", &json!({})).await.unwrap_err();
    assert_eq!(error.outcome(), Outcome::Unknown);
    client.post::<Value>("/pay", &json!({})).await.unwrap();
    assert_eq!(
        (keys_at(&mock, "/pay"), mock.payments_booked()),
        (vec!["order-7".to_owned(); 3], 1)
    );

    let empty = mock.client().with_idempotency_key("");
    assert_eq!(faulty_field(empty.post::<Value>("/pay", &json!({})).await), "idempotency-key");
}

#[tokio::test]
async fn middleware_that_changes_the_key_is_stopped() {
    struct NewKey;
    #[async_trait::async_trait]
    impl Middleware for NewKey {
        async fn handle(
            &self,
            mut request: Request,
            extensions: &mut Extensions,
            next: Next<'_>,
        ) -> reqwest_middleware::Result<Response> {
            request.headers_mut().insert("idempotency-key", fastrand::u64(..).into());
            next.run(request, extensions).await
        }
    }
    let mock = losing_two(&keyed()).await;
    let client = mock.client().with_transport(eager().http(wrap(NewKey)));
    let error = client.post::<Value>("/pay", &json!({})).await.unwrap_err();
    assert_eq!((error.outcome(), mock.payments_booked()), (Outcome::Unknown, 1));
}

#[tokio::test]
async fn the_mock_shows_that_a_nonce_is_no_idempotency_key() {
    let nonce = signature(|m, text| text.push(m.body()))
        .stamp(Place::header("Idempotency-Key"), Stamp::Nonce);
    let rule = Rule::new("nonce", nonce).repeatable(|_| true);
    for (rule, booked) in [(rule.clone(), 3), (rule.idempotency_header("Idempotency-Key"), 1)] {
        let mock = losing_two(&rule).await;
        mock.client().with_transport(eager()).post::<Value>("/pay", &json!({})).await.unwrap();
        assert_eq!(mock.payments_booked(), booked);
    }
}

#[tokio::test]
async fn only_a_failure_that_can_pass_is_retried() {
    let signed = |status| answer(status, "{}").insert_header("sig", hmac("{}"));
    let once = [302, 400, 402, 404, 409, 422].map(|status| (status, 1));
    for (status, attempts) in once.into_iter().chain([(408, 3), (429, 3), (503, 3)]) {
        for transport in [eager(), eager().http(plain())] {
            let server = serve(signed(status)).await;
            let client = client_at(&server).with_transport(transport);
            let error = client.post::<Value>("/pay", &json!({})).await.unwrap_err();
            assert_eq!(error.outcome(), Outcome::Unknown);
            client.get::<Value>("/find", &[]).await.unwrap_err();
            assert_eq!(received(&server).await.len(), 2 * attempts, "{status}");
        }
    }

    // The lost attempt is still being processed when the second one arrives.
    let server = serve(in_turn([answer(504, ""), signed(409), signed(200)])).await;
    client_at(&server).post::<Value>("/pay", &json!({})).await.unwrap();
}

#[tokio::test]
async fn a_key_that_the_scheme_has_replaced_does_not_make_a_retry_safe() {
    struct Renewing(HeaderName);
    impl Scheme for Renewing {
        fn sign(&self, request: &mut Outgoing<'_>) -> Result<(), Problem> {
            request.headers_mut().insert(&self.0, fastrand::u64(..).into());
            Ok(())
        }
        fn verify(&self, _: &Incoming<'_>) -> Result<Verification, Error> {
            Ok(Verification::Unsigned)
        }
        fn idempotency_header(&self) -> Option<&HeaderName> {
            Some(&self.0)
        }
    }
    let server = serve(answer(504, "")).await;
    let signing = Signing::new(&server.uri(), Renewing(HeaderName::from_static("request-id")));
    let http = safe_retries(plain()).with(signing.unwrap()).build();
    assert_eq!(send(http.post(server.uri())).await.unwrap().status(), 504);
    only_request(&server).await;
}

#[tokio::test]
async fn a_stored_key_goes_along_to_another_account() {
    let other_header = keyed().idempotency_header("Request-Id");
    for (rule, header) in [(keyed(), "idempotency-key"), (other_header, "request-id")] {
        let server = serve(answer(200, "{}").insert_header("sig", hmac("{}"))).await;
        let (client, signer) = (client_at(&server), Signer::new(&rule, secret()).unwrap());
        for keyed in [
            client.with_idempotency_key("order-7"),
            client.with_header("IDEMPOTENCY-KEY", "order-7"),
        ] {
            let tenant = keyed.with_transport(eager()).for_account(signer.clone());
            tenant.post::<Value>("/pay", &json!({})).await.unwrap();
            assert_eq!(received(&server).await.pop().unwrap().headers[header], "order-7");
        }
    }
}

#[tokio::test]
async fn a_stored_key_that_another_account_cannot_send_is_refused() {
    let server = serve(answer(200, "")).await;
    let keyless = Rule::new("keyless", signature(|m, text| text.push(m.body())));
    for (key, rule, field) in
        [("order-7", keyless, "idempotency key"), ("", keyed(), "idempotency-key")]
    {
        let signer = Signer::new(&rule, secret()).unwrap();
        let tenant = client_at(&server).with_idempotency_key(key).for_account(signer);
        assert_eq!(faulty_field(tenant.post::<Value>("/pay", &json!({})).await), field);
    }
    assert!(received(&server).await.is_empty());
}

#[test]
fn a_rule_that_would_overwrite_its_key_is_refused() {
    let of_body = || signature(|m, text| text.push(m.body()));
    let place = || Place::header("IDEMPOTENCY-KEY");
    for overwriting in [
        of_body().stamp(place(), "order-7"),
        of_body().stamp(place(), Stamp::Method),
        of_body().stamp(place().after("key-"), Stamp::Nonce),
        of_body().computed_header("Idempotency-Key", |m, text| text.push(m.path())),
        Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, place()),
    ] {
        let rule = Rule::new("r", overwriting);
        Signer::new(&rule, secret()).unwrap();
        let error = Signer::new(&rule.idempotency_header("Idempotency-Key"), secret()).unwrap_err();
        assert!(error.to_string().contains("overwrite the idempotency key"), "{error}");
        assert_matches!(error, Error::InvalidSetting { .. });
    }
}
