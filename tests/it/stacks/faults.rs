//! Stacks and environments in which a payment could be sent twice, or its outcome be wrong.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use paysign::{
    Error, Exchange, Outcome, SignRequests, Signing, VerifyResponses,
    reqwest::dns::{Addrs, Name, Resolve, Resolving},
    reqwest_middleware::{ClientBuilder, ClientWithMiddleware},
    rule::{self, Algorithm, Encoding, Place, Rule, Signature, Signer, Verdict},
};
use serde_json::{Value, json};

use super::{
    default_retries,
    middlewares::{AnonymousAudit, Fallback, FetchToken, RaiseStatus, SwapResponse, Wrap},
    safe_retries, stock,
};
use crate::{client::bearer::gateway, support::*};

/// Fails the next lookup when it is told to. Every other name is loopback.
#[derive(Clone, Default)]
struct FlakyDns(Arc<AtomicBool>);

impl Resolve for FlakyDns {
    fn resolve(&self, _: Name) -> Resolving {
        let fails = self.0.swap(false, SeqCst);
        Box::pin(async move {
            if fails {
                return Err("no such host".into());
            }
            Ok(Box::new([std::net::SocketAddr::from(([127, 0, 0, 1], 0))].into_iter()) as Addrs)
        })
    }
}

/// Never answers, so that the client's `connect_timeout` ends the attempt.
struct SilentDns;

impl Resolve for SilentDns {
    fn resolve(&self, _: Name) -> Resolving {
        Box::pin(std::future::pending())
    }
}

fn signing(url: &str) -> Signing {
    Signing::new(url, bearer()).unwrap()
}

async fn pay(http: &ClientWithMiddleware, url: &str) -> Error {
    send(http.post(url).body("{}")).await.unwrap_err()
}

#[tokio::test]
async fn a_later_error_does_not_inherit_the_verdict_on_a_failed_lookup() {
    let server = serve(bearer_answer(500, "{}")).await;
    let url = format!("http://localhost:{}/pay", server.address().port());
    let dns = FlakyDns::default();
    let client = builder().dns_resolver(dns.clone()).pool_max_idle_per_host(0).build().unwrap();
    let http = safe_retries(client).with(RaiseStatus).with(signing(&url)).build();
    for _ in 0..50 {
        dns.0.store(true, SeqCst);
        assert_eq!(pay(&http, &url).await.outcome(), Outcome::Unknown);
    }
    assert_eq!(received(&server).await.len(), 50);
}

#[tokio::test]
async fn a_plain_reqwest_error_does_not_inherit_not_sent() {
    let (_port, dead) = closed_port();
    let server = serve(answer(307, "").insert_header("Location", &*dead)).await;
    let url = format!("http://localhost:{}/pay", server.address().port());
    let dns = FlakyDns::default();
    let client = builder().dns_resolver(dns.clone()).build().unwrap();
    let (http, plain) = (ClientBuilder::new(client).with(signing(&url)).build(), stock());
    for _ in 0..50 {
        dns.0.store(true, SeqCst);
        assert_eq!(pay(&http, &url).await.outcome(), Outcome::NotSent);
        let error = plain.post(&url).send().await.unwrap_err();
        assert_eq!(Error::from(error).outcome(), Outcome::Unknown);
    }
}

#[tokio::test]
async fn errors_keep_their_outcome_however_many_are_held() {
    let (_port, dead) = closed_port();
    let http = wrap(signing(&dead));
    let mut errors = Vec::new();
    for _ in 0..5000 {
        errors.push(http.post(&dead).send().await.unwrap_err());
    }
    let outcomes = errors.into_iter().map(|error| Error::from(error).outcome());
    assert_eq!(outcomes.filter(|outcome| *outcome == Outcome::NotSent).count(), 5000);
}

/// This and the next test watch what reqwest does not document; see `middleware/http.rs`.
#[tokio::test]
async fn the_callers_own_connect_timeout_is_not_sent() {
    let url = "http://localhost:1";
    let client = builder().dns_resolver(SilentDns).connect_timeout(Duration::from_millis(20));
    let client = client.build().unwrap();
    let sign = SignRequests::new(url, bearer()).unwrap();
    let verify = VerifyResponses::new(url, bearer()).unwrap();
    let start = || safe_retries(client.clone());
    for stack in [
        start().with(signing(url)),
        start().with(sign.clone()).with(verify.clone()),
        start().with(verify).with(sign),
    ] {
        assert_matches!(pay(&stack.build(), url).await, Error::Connect { timed_out: true, .. });
    }
}

#[tokio::test]
async fn a_failure_to_connect_is_no_proof_once_the_redirect_policy_is_replaced() {
    let (_port, dead) = closed_port();
    let server = serve(answer(307, "").insert_header("Location", &*dead)).await;
    let client = builder().redirect(paysign::reqwest::redirect::Policy::limited(3));
    let http = safe_retries(client.build().unwrap()).with(signing(&server.uri())).build();
    assert_eq!(pay(&http, &server.uri()).await.outcome(), Outcome::Unknown);
    only_request(&server).await;
}

#[tokio::test]
async fn a_payment_is_not_sent_again_to_another_path() {
    let responses = || in_turn([answer(502, ""), bearer_answer(200, r#"{"status":true}"#)]);
    let (server, client) = gateway(responses()).await;
    let client = client.with_transport(eager().http(wrap(Fallback)));
    let error = client.post::<_, Value>("/pay", &json!({})).await.unwrap_err();
    assert_eq!((error.outcome(), received(&server).await.len()), (Outcome::Unknown, 1));

    let server = serve(responses()).await;
    let signing = signing(&server.uri()).never_pay_twice();
    let http = ClientBuilder::new(plain()).with(Fallback).with(signing).build();
    let error = pay(&http, &(server.uri() + "/pay")).await;
    assert_eq!((error.outcome(), received(&server).await.len()), (Outcome::Unknown, 1));
}

#[tokio::test]
async fn raw_middleware_may_finish_another_request_before_the_payment() {
    let server = serve(bearer_answer(200, "{}")).await;
    let signing = signing(&server.uri()).never_pay_twice();
    let http = ClientBuilder::new(plain()).with(FetchToken).with(signing).build();
    send(http.post(server.uri() + "/pay")).await.unwrap();
    assert_eq!(received(&server).await.len(), 2);
}

#[tokio::test]
async fn a_typed_call_reads_only_the_response_to_its_own_request() {
    let declined = serve(bearer_answer(200, r#"{"status":false}"#)).await;
    let swap = SwapResponse(wrap(signing(&declined.uri())), declined.uri());
    let (_server, client) = gateway(bearer_answer(200, r#"{"status":true}"#)).await;
    let client = client.with_transport(eager().http(wrap(swap)));
    assert_eq!(client.post::<_, Value>("/pay", &json!({})).await.unwrap()["status"], true);
}

#[tokio::test]
async fn an_error_with_no_url_from_later_middleware_is_no_proof() {
    let (_port, dead) = closed_port();
    for stack in [safe_retries(plain()), default_retries(plain())] {
        let server = serve(bearer_answer(200, "{}")).await;
        let stack = stack.with(signing(&server.uri()).never_pay_twice());
        let error = pay(&stack.with(AnonymousAudit(dead.clone())).build(), &server.uri()).await;
        assert_eq!((error.outcome(), received(&server).await.len()), (Outcome::Unknown, 1));
    }
}

#[tokio::test]
async fn no_query_is_in_an_error_that_later_middleware_has_wrapped() {
    let (_port, dead) = closed_port();
    for wrapper in [Wrap::Whole, Wrap::Inner, Wrap::AsSource, Wrap::AsText] {
        let signing = Signing::new(&dead, assist()).unwrap();
        let http = ClientBuilder::new(plain()).with(signing).with(wrapper).build();
        let error = http.get(format!("{dead}/status?token=t-77")).send().await.unwrap_err();
        let shown = everything_in(&error) + &everything_in(&Error::from(error));
        for private in ["t-77", "key-1", "signature="] {
            assert!(!shown.contains(private), "{shown}");
        }
        assert!(shown.contains("/status"), "{shown}");
    }
}

#[tokio::test]
async fn the_hook_sees_an_attempt_whose_future_is_dropped() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let hook = move |exchange: &Exchange| {
        let outcome = exchange.verdict().unwrap().unwrap_err().outcome();
        log.lock().unwrap().push(outcome);
    };
    let (server, client) = gateway(answer(200, "").set_delay(Duration::from_secs(60))).await;
    let client = client.with_transport(eager().on_exchange(hook.clone()));
    let http = wrap(signing(&server.uri()).on_exchange(hook));
    let both_arrived = async {
        while received(&server).await.len() < 2 {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    let order = json!({});
    tokio::select! {
        _ = client.post::<_, Value>("/pay", &order) => unreachable!(),
        _ = http.post(server.uri()).send() => unreachable!(),
        () = both_arrived => {}
    }
    assert_eq!(*seen.lock().unwrap(), [Outcome::Unknown; 2]);
}

#[tokio::test]
async fn a_refusal_of_a_retry_is_final_only_for_a_lookup() {
    let body = Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::header("sig"));
    let rule = Rule::new("r", body).verdict(|response| match response.field("is").as_str() {
        "duplicate" => Verdict::duplicate("9"),
        _ => Verdict::refused("51"),
    });
    let idempotent = rule.clone().repeatable(|_| true);
    for (rule, body, outcome) in [
        (&idempotent, r#"{"is":"duplicate"}"#, Outcome::Unknown),
        (&idempotent, r#"{"is":"declined"}"#, Outcome::Unknown),
        (&rule, r#"{"is":"duplicate"}"#, Outcome::Unknown),
        (&rule, r#"{"is":"declined"}"#, Outcome::Refused),
    ] {
        let refusal = answer(200, body).insert_header("sig", hmac(body));
        let server = serve(in_turn([answer(502, ""), refusal])).await;
        let client = rule::Client::new(&server.uri(), Signer::new(rule, secret()).unwrap());
        let client = client.unwrap().with_transport(eager());
        let error = client.get::<Value>("/pay", &[]).await.unwrap_err();
        assert_eq!((error.outcome(), error.is_duplicate()), (outcome, body.contains("duplicate")));
    }
}

#[tokio::test]
async fn a_retry_after_in_the_far_future_ends_the_call() {
    for wait in [
        "Fri, 31 Dec 9999 23:59:59 GMT",
        "Fri Dec 31 23:59:59 9999",
        "Thursday, 31-Dec-65 23:59:59 GMT",
        "99999999999999999999999",
    ] {
        let (server, client) = gateway(answer(503, "").insert_header("Retry-After", wait)).await;
        let error = client.get::<Value>("/", &[]).await.unwrap_err();
        assert!(error.failure().unwrap().retry_after() > Some(Duration::from_secs(30)), "{wait}");
        only_request(&server).await;
    }
}
