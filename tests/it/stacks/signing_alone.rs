//! The limits of `Signing` outside `Providers`, and what it says when an app meets one.

use paysign::{Outcome, SignRequests, Signing, VerifyResponses, reqwest_middleware::ClientBuilder};

use super::{
    default_retries, keyed_signer,
    middlewares::{FetchToken, ThenTry},
    safe_retries, signing_for,
};
use crate::support::*;

fn resend_warnings(traces: &Traces) -> usize {
    let text = traces.text();
    assert!(!text.contains("order-7"), "{text}");
    text.lines().filter(|line| line.contains("WARN") && line.contains("never_pay_twice")).count()
}

#[tokio::test]
async fn the_error_of_stacked_layers_names_providers() {
    let (upper, lower) = (serve(answer(200, "")).await, serve(answer(200, "")).await);
    for stack in [ClientBuilder::new(plain()), default_retries(plain())] {
        let http = stack.with(signing_for(&upper.uri())).with(signing_for(&lower.uri())).build();
        // The upper layer cannot know what lies between it and the lower one.
        for (server, outcome) in [(&upper, Outcome::Unknown), (&lower, Outcome::NotSent)] {
            let error = send(http.post(server.uri())).await.unwrap_err();
            assert!(error.to_string().contains("`Providers`"), "{error}");
            assert_eq!((error.outcome(), received(server).await.len()), (outcome, 0));
        }
    }
}

#[tokio::test]
async fn each_payment_that_is_sent_again_gets_one_warning() {
    for has_halves in [false, true] {
        let (server, (traces, _guard)) = (serve(bearer_answer(503, "{}")).await, Traces::start());
        let (url, stack) = (server.uri(), default_retries(plain()));
        let stack = if has_halves {
            let verify = VerifyResponses::new(&url, bearer()).unwrap();
            stack.with(verify).with(SignRequests::new(&url, bearer()).unwrap())
        } else {
            stack.with(signing_for(&url))
        };
        send(stack.build().post(url + "/order-7")).await.unwrap();
        assert_eq!((received(&server).await.len(), resend_warnings(&traces)), (3, 2));
    }
}

#[tokio::test]
async fn a_request_that_cannot_pay_twice_gets_no_warning() {
    let (traces, _guard) = Traces::start();
    let (failing, (_port, dead)) = (serve(bearer_answer(503, "{}")).await, closed_port());
    let url = failing.uri();
    let retrying = |signing| default_retries(plain()).with(signing).build();
    let keyed = Signing::new(&url, keyed_signer()).unwrap();

    send(retrying(signing_for(&url)).get(&url)).await.unwrap();
    send(retrying(keyed).post(&url)).await.unwrap();
    send(retrying(signing_for(&url).never_pay_twice()).post(&url)).await.unwrap_err();
    assert_eq!(received(&failing).await.len(), 3 + 3 + 1);
    send(retrying(signing_for(&dead)).post(&dead)).await.unwrap_err();

    let healthy = serve(bearer_answer(200, "{}")).await;
    let http = ClientBuilder::new(plain()).with(FetchToken).with(signing_for(&healthy.uri()));
    send(http.build().post(healthy.uri() + "/pay")).await.unwrap();
    assert_eq!((received(&healthy).await.len(), resend_warnings(&traces)), (2, 0));
}

/// docs/security.md says so.
#[tokio::test]
async fn never_pay_twice_stops_a_fallback_to_another_path_except_after_a_2xx() {
    for (status, arrivals) in [(200, 2), (202, 2), (402, 1), (500, 1)] {
        let server = serve(bearer_answer(status, r#"{"error":"internal"}"#)).await;
        let http = ClientBuilder::new(plain()).with(ThenTry(server.uri() + "/v1/pay"));
        let http = http.with(signing_for(&server.uri()).never_pay_twice()).build();
        let _either = http.post(server.uri() + "/pay").send().await;
        assert_eq!(received(&server).await.len(), arrivals, "{status}");
    }
}

/// `SafeRetries` says so.
#[tokio::test]
async fn safe_retries_retry_nothing_outside_the_base_url() {
    let (provider, unrelated) = (serve(answer(503, "")).await, serve(answer(503, "")).await);
    let signing = signing_for(&provider.uri()).pass_other_urls_untouched();
    let http = safe_retries(plain()).with(signing).build();
    for (server, arrivals) in [(provider, 3), (unrelated, 1)] {
        let _failed = http.get(server.uri()).send().await;
        assert_eq!(received(&server).await.len(), arrivals);
    }
}
