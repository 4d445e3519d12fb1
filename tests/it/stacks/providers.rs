//! `Providers` on an app's shared client: reqwest as it comes, under reqwest-retry's default strategy.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use paysign::{
    Credentials, Error, Outcome, Providers, Secret, Signing, Verification,
    bearer::{self, Bearer},
    http::Method,
    reqwest::Request,
    reqwest_middleware::{ClientBuilder, ClientWithMiddleware},
    reqwest_retry::RetryTransientMiddleware,
};
use serde_json::{Value, json};
use wiremock::{MockServer, ResponseTemplate};

use super::{
    default_retries, keyed_signer, middlewares::ThenTry, paid, policy, signing_for, stock,
};
use crate::support::*;

const SHORT: Duration = Duration::from_millis(500);

fn never() -> ResponseTemplate {
    paid().set_delay(Duration::from_secs(60))
}

fn keyed(base_url: &str) -> Signing {
    Signing::new(base_url, keyed_signer()).unwrap()
}

fn providers(all: impl IntoIterator<Item = Signing>) -> Providers {
    all.into_iter().fold(Providers::new(), Providers::with)
}

fn app(all: impl IntoIterator<Item = Signing>) -> ClientWithMiddleware {
    default_retries(stock()).with(providers(all)).build()
}

async fn arrivals(server: &MockServer) -> usize {
    received(server).await.len()
}

fn then_trying(url: String, all: impl IntoIterator<Item = Signing>) -> ClientWithMiddleware {
    ClientBuilder::new(stock()).with(ThenTry(url)).with(providers(all)).build()
}

#[tokio::test]
async fn two_providers_and_an_unrelated_host_share_one_client() {
    let at_gateway = serve(in_turn([paid(), never()])).await;
    let found = answer(200, r#"{"status":0}"#).insert_header("Gt-Authentication", sha384("0"));
    let at_praxis = serve(in_turn([never(), found, never()])).await;
    let moved = answer(307, "").insert_header("Location", "/moved");
    let unrelated = serve(in_turn([answer(503, ""), moved, answer(200, "sunny")])).await;
    let http =
        app([signing_for(&at_gateway.uri()), Signing::new(&at_praxis.uri(), praxis()).unwrap()]);

    let response = send(http.post(at_gateway.uri() + "/pay").body("{}")).await.unwrap();
    assert_eq!(response.extensions().get(), Some(&Verification::Verified));
    assert_eq!(only_request(&at_gateway).await.headers["signature"], hmac("{}"));

    // The app's strategy retries a lookup that timed out.
    let lookup = http.post(at_praxis.uri() + "/agent/find-order").body(r#"{"order_id":"7"}"#);
    let response = send(lookup.timeout(SHORT * 4)).await.unwrap();
    assert_eq!(response.extensions().get(), Some(&Verification::Verified));
    let [_timed_out, lookup] = received(&at_praxis).await.try_into().unwrap();
    assert_eq!(lookup.headers["gt-authentication"], sha384("7"));
    assert!(!lookup.headers.contains_key("authorization"));

    // It asks to retry a payment too, in vain.
    for (server, path) in [(&at_gateway, "/pay"), (&at_praxis, "/direct/refund")] {
        let before = arrivals(server).await;
        let error = send(http.post(server.uri() + path).body("{}").timeout(SHORT)).await;
        assert_matches!(error, Err(Error::Timeout { .. }));
        assert_eq!(arrivals(server).await, before + 1, "{path}");
    }

    let response = send(http.post(unrelated.uri() + "/weather").body("{}")).await.unwrap();
    assert_eq!(response.extensions().get::<Verification>(), None);
    assert_eq!(response.text().await.unwrap(), "sunny");
    let requests = received(&unrelated).await;
    let paths: Vec<_> = requests.iter().map(|request| request.url.path()).collect();
    assert_eq!(paths, ["/weather", "/weather", "/moved"]);
    for name in ["authorization", "signature", "gt-authentication"] {
        assert!(requests.iter().all(|request| !request.headers.contains_key(name)), "{name}");
    }
}

/// The README says so. No other dependency of these tests turns on reqwest's `gzip`.
#[tokio::test]
async fn the_crate_makes_every_client_ask_for_gzip_unless_it_opts_out() {
    let client = || paysign::reqwest::Client::builder().no_proxy().tls_certs_only([]);
    for (client, encoding) in [(client(), Some("gzip")), (client().no_gzip(), None)] {
        let server = serve(answer(200, "")).await;
        client.build().unwrap().get(server.uri()).send().await.unwrap();
        let headers = only_request(&server).await.headers;
        assert_eq!(headers.get("accept-encoding").map(|value| text(value.as_bytes())), encoding);
    }
}

#[tokio::test]
async fn the_longest_base_url_wins_in_any_order() {
    let server = serve(paid()).await;
    let named = |(key, path)| {
        Signing::new(&(server.uri() + path), Bearer::new(key, secret()).unwrap()).unwrap()
    };
    let (root, eu, eu_b2b) = (("root", ""), ("eu", "/eu/"), ("eu-b2b", "/eu/b2b"));
    for order in [[root, eu, eu_b2b], [eu_b2b, eu, root], [eu, eu_b2b, root]] {
        let http = app(order.map(named));
        for (path, key) in
            [("/pay", "root"), ("/europe/pay", "root"), ("/eu", "eu"), ("/eu/b2b/pay", "eu-b2b")]
        {
            send(http.post(server.uri() + path)).await.unwrap();
            let request = received(&server).await.pop().unwrap();
            assert_eq!(request.headers["authorization"], format!("Bearer {key}"), "{path}");
        }
    }
}

#[tokio::test]
async fn a_url_on_a_providers_origin_and_below_no_base_url_is_not_sent() {
    let server = serve(paid()).await;
    let base = server.uri() + "/v1";
    let with_user = base.replace("//", "//user@") + "/pay";
    for signing in [signing_for(&base), signing_for(&base).pass_other_urls_untouched()] {
        let http = app([signing]);
        for url in [&server.uri(), &format!("{base}0/pay"), &format!("{base}/..%2fa"), &with_user] {
            let result = http.execute(Request::new(Method::POST, url.parse().unwrap())).await;
            assert_matches!(result.map_err(Error::from), Err(Error::OutsideBase { .. }));
        }
    }
    assert_eq!(arrivals(&server).await, 0);
}

#[tokio::test]
async fn a_base_url_that_was_added_twice_is_refused_and_the_others_still_work() {
    let server = serve(paid()).await;
    let http = app(["/a", "", "/a/b", "/a/"].map(|path| signing_for(&(server.uri() + path))));

    let error = send(http.post(server.uri() + "/a/pay")).await.unwrap_err();
    assert_eq!((error.outcome(), arrivals(&server).await), (Outcome::NotSent, 0));
    assert!(error.to_string().contains("/a twice"), "{error}");
    for path in ["/pay", "/a/b/pay"] {
        send(http.post(server.uri() + path)).await.unwrap();
    }
}

#[tokio::test]
async fn each_provider_keeps_its_own_settings() {
    let (server, exchanges) = (serve(paid()).await, Arc::new(AtomicUsize::new(0)));
    let (url, count) = (|path| server.uri() + path, exchanges.clone());
    let http = app([
        signing_for(&url("/small")).max_response_size(4),
        signing_for(&url("/logged")).on_exchange(move |_| _ = count.fetch_add(1, SeqCst)),
        Signing::per_request(&url("/tenants")).unwrap(),
    ]);
    let tenant = |secret| Credentials::new(Bearer::new("t", Secret::new(secret).unwrap()).unwrap());

    assert_matches!(send(http.post(url("/small"))).await, Err(Error::TooLarge { .. }));
    send(http.post(url("/logged"))).await.unwrap();
    assert_matches!(send(http.post(url("/tenants"))).await, Err(Error::MissingCredentials { .. }));
    send(http.post(url("/tenants")).with_extension(tenant(SECRET))).await.unwrap();
    let forged = send(http.post(url("/tenants")).with_extension(tenant("another"))).await;
    assert_matches!(forged, Err(Error::SignatureMismatch { .. }));
    assert_eq!(exchanges.load(SeqCst), 1);
}

#[tokio::test]
async fn a_payment_arrives_once_whatever_the_provider_answers() {
    let elsewhere = serve(paid()).await;
    let redirect = |status, to: &str| answer(status, "").insert_header("Location", to);
    for (first, label) in [
        (never(), "timeout"),
        (bearer_answer(503, "{}"), "inconclusive"),
        (bearer_answer(429, "{}"), "inconclusive"),
        (answer(502, ""), "unauthenticated"),
        (redirect(307, "/pay"), "unauthenticated"),
        (redirect(308, &elsewhere.uri()), "unauthenticated"),
    ] {
        for body in ["{}", ""] {
            let server = serve(in_turn([first.clone(), paid()])).await;
            let limit = if label == "timeout" { SHORT } else { SHORT * 100 };
            let request = app([signing_for(&server.uri())]).post(server.uri() + "/pay").body(body);
            let error = send(request.timeout(limit)).await.unwrap_err();
            assert_eq!((error.label(), error.outcome()), (label, Outcome::Unknown));
            assert_eq!(text(&only_request(&server).await.body), body);
        }
    }
    assert_eq!(arrivals(&elsewhere).await, 0);
}

/// docs/middleware.md says so.
#[tokio::test]
async fn the_default_strategy_retries_a_lookup_only_after_a_signed_failure() {
    for (failure, attempts) in [(bearer_answer(502, "{}"), 3), (answer(502, ""), 1)] {
        let server = serve(failure).await;
        let _failed = app([signing_for(&server.uri())]).get(server.uri()).send().await;
        assert_eq!(arrivals(&server).await, attempts);
    }
}

#[tokio::test]
async fn reqwest_retry_in_the_wrong_place_sends_no_payment() {
    let server = serve(answer(503, "")).await;
    let http = ClientBuilder::new(stock())
        .with(providers([signing_for(&server.uri())]))
        .with(RetryTransientMiddleware::new_with_policy(policy()));
    let error = send(http.build().post(server.uri()).body("{}")).await.unwrap_err();
    assert!(everything_in(&error).contains("not cloneable"), "{error:?}");
    assert_eq!((error.outcome(), arrivals(&server).await), (Outcome::Unknown, 0));
}

#[tokio::test]
async fn a_failure_to_connect_is_not_sent_only_on_a_client_that_follows_no_redirects() {
    let (_port, dead) = closed_port();
    for (client, outcome) in [(plain(), Outcome::NotSent), (stock(), Outcome::Unknown)] {
        let http = default_retries(client).with(providers([signing_for(&dead)])).build();
        assert_eq!(send(http.post(&dead)).await.unwrap_err().outcome(), outcome);
    }
}

#[tokio::test]
async fn a_second_payment_in_a_call_is_stopped_and_the_outcome_is_unknown() {
    let internal_error = bearer_answer(200, r#"{"error":"internal"}"#);
    for first in [internal_error, bearer_answer(402, "{}"), answer(502, "")] {
        for provider in [signing_for, keyed] {
            let (server, other) = (serve(first.clone()).await, serve(paid()).await);
            let bases = [server.uri() + "/v1", other.uri()];
            // Another path, another provider, and a path that is refused anyway.
            for second in [server.uri() + "/v1/charge", other.uri() + "/charge", server.uri()] {
                let http = then_trying(second.clone(), bases.iter().map(|base| provider(base)));
                let error = send(http.post(server.uri() + "/v1/pay").body("{}")).await.unwrap_err();
                assert_eq!(error.outcome(), Outcome::Unknown, "{second}");
            }
            assert_eq!((arrivals(&server).await, arrivals(&other).await), (3, 0));
        }
    }
}

#[tokio::test]
async fn a_payment_with_an_idempotency_key_is_retried_under_that_key() {
    let server = serve(in_turn([never(), bearer_answer(503, "{}"), paid()])).await;
    let request = app([keyed(&server.uri())]).post(server.uri() + "/pay").body("{}");
    assert_eq!(send(request.timeout(SHORT * 4)).await.unwrap().status(), 200);
    let requests: [_; 3] = received(&server).await.try_into().unwrap();
    let keys = requests.map(|request| request.headers["idempotency-key"].clone());
    assert!(keys.iter().all(|key| *key == keys[0]), "{keys:?}");
}

/// The second provider has never seen the key, and would book the payment again.
#[tokio::test]
async fn an_idempotency_key_does_not_let_a_payment_go_to_a_second_provider() {
    for first in [answer(502, ""), bearer_answer(401, "{}"), paid()] {
        for own_key in ["", "order-7"] {
            let (server, other) = (serve(first.clone()).await, serve(paid()).await);
            let http =
                then_trying(other.uri() + "/pay", [keyed(&server.uri()), keyed(&other.uri())]);
            let request = http.post(server.uri() + "/pay").header("Idempotency-Key", own_key);
            let result = send(request.body("{}")).await;
            assert_eq!((arrivals(&server).await, arrivals(&other).await), (1, 0));
            assert_eq!(result.unwrap_err().outcome(), Outcome::Unknown);
        }
    }
}

#[tokio::test]
async fn stacked_signing_layers_still_retry_under_one_key_at_a_second_host() {
    let (server, other) = (serve(answer(502, "")).await, serve(paid()).await);
    let layer = |at: &MockServer| keyed(&at.uri()).pass_other_urls_untouched().never_pay_twice();
    let http = ClientBuilder::new(plain()).with(ThenTry(other.uri() + "/pay"));
    let http = http.with(layer(&server)).with(layer(&other)).build();
    send(http.post(server.uri() + "/pay").body("{}")).await.unwrap();
    let (first, second) = (only_request(&server).await, only_request(&other).await);
    assert_eq!(first.headers["idempotency-key"], second.headers["idempotency-key"]);
}

#[tokio::test]
async fn a_payment_that_never_left_may_go_to_a_second_provider() {
    let (_port, dead) = closed_port();
    for provider in [signing_for, keyed] {
        let other = serve(paid()).await;
        let http = ClientBuilder::new(plain())
            .with(ThenTry(other.uri() + "/pay"))
            .with(providers([provider(&dead), provider(&other.uri())]));
        send(http.build().post(format!("{dead}/pay")).body("{}")).await.unwrap();
        only_request(&other).await;
    }
}

/// The typed client has other keys here, and a base URL that `Providers` may not know.
#[tokio::test]
async fn a_typed_client_on_the_shared_client_signs_for_itself() {
    let body = r#"{"status":true}"#;
    let signed = answer(200, body).insert_header("Signature", hmac_with("typed", body));
    for known_path in ["/v1", "/v2"] {
        let server = serve(in_turn([signed.clone(), never()])).await;
        let keys = Bearer::new("typed-key", Secret::new("typed").unwrap()).unwrap();
        let client = bearer::Client::new(&(server.uri() + "/v1"), bearer::Account::new("m", keys));
        let transport = eager().http(app([signing_for(&(server.uri() + known_path))]));
        let client = client.unwrap().with_transport(transport.clone());

        client.post::<_, Value>("/pay", &json!({})).await.unwrap();
        let request = only_request(&server).await;
        assert_eq!(request.headers["signature"], hmac_with("typed", &request.body));

        let client = client.with_transport(transport.timeout(SHORT));
        let error = client.post::<_, Value>("/pay", &json!({})).await.unwrap_err();
        assert_eq!((error.label(), arrivals(&server).await), ("timeout", 2));
    }
}
