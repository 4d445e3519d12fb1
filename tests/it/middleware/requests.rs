//! What reaches the server, and what never does.

use std::sync::atomic::{AtomicUsize, Ordering};

use paysign::{
    Error, Outcome, Problem, SignRequests, Signing,
    http::Method,
    reqwest::{Body, multipart},
    reqwest_middleware::RequestBuilder,
    scheme::{Outgoing, Scheme},
};
use serde_json::json;
use wiremock::Request;

use crate::support::*;

async fn attempt(
    scheme: impl Scheme,
    target: &str,
    build: impl FnOnce(RequestBuilder) -> RequestBuilder,
) -> Result<Request, Problem> {
    let (method, path) = target.split_once(' ').unwrap();
    let server = serve(answer(200, "")).await;
    let http = wrap(SignRequests::new(&server.uri(), scheme).unwrap());
    match send(build(http.request(method.parse().unwrap(), server.uri() + path))).await {
        Ok(_) => Ok(only_request(&server).await),
        Err(error) => {
            assert!(received(&server).await.is_empty());
            assert_eq!(error.outcome(), Outcome::NotSent);
            let Error::InvalidRequest(problem) = error else { panic!("{error:?}") };
            Err(problem)
        }
    }
}

async fn post(scheme: impl Scheme, path: &str, body: impl AsRef<[u8]>) -> Result<Request, Problem> {
    attempt(scheme, &format!("POST {path}"), |request| request.body(body.as_ref().to_vec())).await
}

#[tokio::test]
async fn bearer_signs_the_bytes_sent_and_replaces_old_headers() {
    let request = attempt(bearer(), "POST /pay", |request| {
        request.json(&json!({"a": "é/"})).header("Signature", "old").bearer_auth("old")
    });
    let request = request.await.unwrap();
    assert_eq!(text(&request.body), r#"{"a":"é/"}"#);
    let all = |name| request.headers.get_all(name).iter().collect::<Vec<_>>();
    assert_eq!(all("signature"), [&hmac(r#"{"a":"é/"}"#)]);
    assert_eq!(all("authorization"), ["Bearer public-key"]);
}

#[tokio::test]
async fn bearer_signs_zero_bytes_when_there_is_no_body() {
    let request =
        attempt(bearer(), "GET /find", |request| request.query(&[("id", 7)])).await.unwrap();
    assert_eq!(request.url.query(), Some("id=7"));
    assert_eq!(request.headers["signature"], hmac(""));
}

#[tokio::test]
async fn a_body_is_serialized_once() {
    struct Counting(AtomicUsize);
    impl serde::Serialize for Counting {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            json!({"x_run": self.0.fetch_add(1, Ordering::SeqCst) + 1}).serialize(serializer)
        }
    }
    let body = Counting(AtomicUsize::new(0));
    let request = attempt(pos(), "POST /Invite", |request| request.json(&body)).await.unwrap();
    assert_eq!(body.0.load(Ordering::SeqCst), 1);
    assert_eq!(text(&request.body), format!(r#"{{"x_run":1,"signature":"{}"}}"#, hmac("x_run1")));
}

#[tokio::test]
async fn praxis_signs_each_path_by_its_own_list() {
    let body = json!({
        "merchant_id": "M", "application_key": "A", "timestamp": 9, "version": "1.3",
        "intent": "i", "transaction_type": "t", "cid": "c", "order_id": "o", "currency": "u",
        "amount": 5, "gateway": "g", "notification_url": "n", "return_url": "r", "tid": 6,
        "card_token": "k", "wallet_token": "w", "reference_id": 7, "withdrawal_request_id": 8,
    });
    for (path, signed) in [
        ("/cashier/cashier", "MA9ico"),
        ("/api/direct-process", "MA9tcou5gnrk"),
        ("/direct/apm", "MA9tcou5gnr"),
        ("/direct/wallet-token", "MA9tcou5gnrw"),
        ("/direct/refund", "MA9tcou578"),
        ("/agent/manage-transaction", "MA9i6"),
        ("/agent/manage-withdrawal-request", "MA9i8"),
        ("/agent/split-withdrawal-request", "MA98"),
        ("/agent/find-transaction", "MA96"),
        ("/agent/find-order", "MA9o"),
        ("/agent/get-gateway-options", "MA9"),
        ("/agent/get-available-gateways", "MA9"),
        ("/agent/get-customer-cards", "MA9c"),
        ("/agent/get-customer-wallet-tokens", "MA9c"),
        ("/agent/remove-customer-card", "MA9ck"),
        ("/api/open-hpf-session", "MA9ic"),
        ("/api/v1.3/subscription", "MA9"),
    ] {
        let request = attempt(praxis(), &format!("POST {path}"), |r| r.json(&body)).await.unwrap();
        assert_eq!(request.headers["gt-authentication"], sha384(signed), "{path}");
        assert_eq!(request.headers["content-type"], "application/json; charset=utf-8");
    }
}

#[tokio::test]
async fn the_praxis_body_decides_between_card_and_token() {
    let card = r#"{"cid":"c","card_data":{"cvv":"v","card_number":"N\/="}}"#;
    let request = post(praxis(), "/api/direct-process", card).await.unwrap();
    assert_eq!(request.headers["gt-authentication"], sha384("cN/="));

    let both = r#"{"card_token":"k","card_data":{"card_number":"N"}}"#;
    let problem = post(praxis(), "/api/direct-process", both).await.unwrap_err();
    assert_matches!(problem, Problem::Invalid { ref field, .. } if field == "card_token");
}

#[tokio::test]
async fn an_unknown_praxis_path_says_how_to_add_it() {
    for path in ["/cashier/virtual-terminal", "/v2/cashier/cashier", "/cashier"] {
        let message = post(praxis(), path, "{}").await.unwrap_err().to_string();
        assert!(message.contains(path) && message.contains("with_endpoint"), "{message}");
    }
    let scheme = praxis().with_endpoint("/new", &["b.c", "a"], &[]).with_endpoint(
        "cashier/cashier",
        &["a"],
        &[],
    );
    for (path, signed) in [("/new", "21"), ("/cashier/cashier", "1")] {
        let request = post(scheme.clone(), path, r#"{"a":1,"b":{"c":2},"cid":3}"#).await.unwrap();
        assert_eq!(request.headers["gt-authentication"], sha384(signed));
    }
}

#[tokio::test]
async fn a_praxis_base_url_may_have_a_path() {
    for (base, path) in [("/proxy/", "/proxy/agent/find-order"), ("/agent", "/agent/find-order")] {
        let server = serve(answer(200, "")).await;
        let http = wrap(SignRequests::new(&(server.uri() + base), praxis()).unwrap());
        send(http.post(server.uri() + path).body(r#"{"order_id":"o"}"#)).await.unwrap();
        assert_eq!(only_request(&server).await.headers["gt-authentication"], sha384("o"));
    }
}

#[test]
fn a_bare_decimal_is_signed_as_php_casts_it() {
    // The right-hand sides are what PHP 8.2 prints for `(string) json_decode($number)`.
    for (number, cast) in [
        ("0.0001", "0.0001"),
        ("0.000099999999999999999", "0.0001"),
        ("-0.000012345", "-1.2345E-5"),
        ("99999999999999.0", "99999999999999"),
        ("99999999999999.9", "1.0E+14"),
        ("9223372036854775807", "9223372036854775807"),
        ("9223372036854775808", "9.2233720368548E+18"),
        ("0.0", "0"),
        ("-0.0", "-0"),
        ("-0", "0"),
        ("1e999", "INF"),
    ] {
        let body = format!(r#"{{"tid":{number}}}"#);
        let mut request = Outgoing::post("/agent/find-transaction", body.as_bytes());
        praxis().sign(&mut request).unwrap();
        assert_eq!(request.headers()["gt-authentication"], sha384(cast), "{number}");
    }
}

#[tokio::test]
async fn oxipay_splices_its_signature_and_keeps_every_other_byte() {
    let digest = hmac("x_a1.50x_b/");
    for (body, sent) in [
        (
            "{ \"x_b\" : \"\\/\", \"x_a\":1.50 }\n",
            "{ \"x_b\" : \"\\/\", \"x_a\":1.50 ,\"signature\":\"#\"}\n",
        ),
        (
            r#"{"x_b":"/", "signature" : null, "x_a":1.50}"#,
            r##"{"x_b":"/", "signature":"#", "x_a":1.50}"##,
        ),
        ("x_b=%2f&own=a%20b&x_a=1.50", "x_b=%2f&own=a%20b&x_a=1.50&signature=#"),
        ("signature=old&x_b=/&x_a=1.50&", "signature=#&x_b=/&x_a=1.50&"),
    ] {
        let request = attempt(pos(), "POST /Invite", |request| {
            request.header("Content-Length", body.len()).body(body)
        });
        assert_eq!(text(&request.await.unwrap().body), sent.replace('#', &digest));
    }
    let request = post(online(), "/", "{}").await.unwrap();
    assert_eq!(text(&request.body), format!(r#"{{"x_signature":"{}"}}"#, hmac("")));
    assert_eq!(request.headers["content-type"], "application/json");

    let request = attempt(online(), "POST /", |r| r.form(&[("x_a", "b c")])).await.unwrap();
    assert_eq!(text(&request.body), format!("x_a=b+c&x_signature={}", hmac("x_ab c")));
}

#[tokio::test]
async fn payment_assist_signs_the_query_of_a_get_and_the_body_of_a_post() {
    let digest = hmac("TOKEN=t=1&");
    let get = attempt(assist(), "GET /status?Signature=old", |r| r.query(&[("token", "t=1")]));
    let query = format!("signature={digest}&token=t%3D1&api_key=key-1");
    assert_eq!(get.await.unwrap().url.query(), Some(&*query));

    let form =
        attempt(assist(), "POST /capture", |r| r.form(&[("API_KEY", "old"), ("token", "t=1")]));
    assert_eq!(
        text(&form.await.unwrap().body),
        format!("api_key=key-1&token=t%3D1&signature={digest}")
    );

    let json = attempt(assist(), "POST /capture", |r| r.json(&json!({"token": "t=1"})));
    let body = format!(r#"{{"token":"t=1","api_key":"key-1","signature":"{digest}"}}"#);
    assert_eq!(text(&json.await.unwrap().body), body);

    let bare = format!("api_key=key-1&signature={}", hmac(""));
    assert_eq!(attempt(assist(), "GET /account", |r| r).await.unwrap().url.query(), Some(&*bare));
    let empty = attempt(assist(), "POST /account", |r| r).await.unwrap();
    assert_eq!(
        (text(&empty.body), empty.headers["content-type"].to_str().unwrap()),
        (&*bare, FORM)
    );
}

#[tokio::test]
async fn payment_assist_parameters_never_travel_unsigned() {
    assert_matches!(post(assist(), "/capture?token=t", "a=1").await, Err(Problem::Invalid { .. }));
    let get = attempt(assist(), "GET /status", |request| request.body("token=t")).await;
    assert_matches!(get, Err(Problem::Invalid { .. }));
}

#[test]
fn signing_again_changes_nothing() {
    let mut request = Outgoing::new(Method::GET, "/status?token=t", b"");
    assist().sign(&mut request).unwrap();
    let once = request.query().to_owned();
    assist().sign(&mut request).unwrap();
    assert_eq!(request.query(), once);
}

#[tokio::test]
async fn a_streaming_or_multipart_body_is_refused() {
    let stream = futures_util::stream::iter([Ok::<_, std::io::Error>("{}")]);
    let streamed = attempt(bearer(), "POST /", |r| r.body(Body::wrap_stream(stream))).await;
    assert_matches!(streamed, Err(Problem::StreamingBody));
    let parts = attempt(assist(), "POST /", |r| r.multipart(multipart::Form::new().text("a", "b")));
    assert_matches!(parts.await, Err(Problem::StreamingBody));
    let labelled =
        attempt(bearer(), "POST /", |r| r.header("Content-Type", "Multipart/mixed").body("-"));
    assert_matches!(labelled.await, Err(Problem::StreamingBody));
}

#[tokio::test]
async fn a_body_of_the_wrong_kind_is_refused() {
    for body in ["[1]", "\"a=b\"", "hello", "<a b=\"c\"/>", ""] {
        assert_matches!(post(pos(), "/", body).await, Err(Problem::WrongBody { .. }));
        assert_matches!(post(praxis(), "/direct/apm", body).await, Err(Problem::WrongBody { .. }));
    }
    assert_matches!(post(praxis(), "/direct/apm", "a=b").await, Err(Problem::WrongBody { .. }));
    assert_matches!(post(assist(), "/", "[1]").await, Err(Problem::WrongBody { .. }));
    assert_matches!(post(pos(), "/", r#"{"a":1,}"#).await, Err(Problem::Json { offset: 7, .. }));
    assert_matches!(post(pos(), "/", "{} {}").await, Err(Problem::Json { offset: 3, .. }));
    assert_matches!(
        post(pos(), "/", "a=%2").await,
        Err(Problem::PercentEncoding { offset: 2, .. })
    );
    let xml = attempt(pos(), "POST /", |r| r.header("Content-Type", "text/xml").body("{}")).await;
    assert_matches!(xml, Err(Problem::ContentType { .. }));
}

#[tokio::test]
async fn invalid_utf8_is_refused() {
    assert_matches!(
        post(pos(), "/", b"{\"a\":\"\xe9\"}").await,
        Err(Problem::Utf8 { offset: 6, .. })
    );
    assert_matches!(post(assist(), "/", "a=%E9").await, Err(Problem::Utf8 { offset: 2, .. }));
    assert_matches!(post(pos(), "/", r#"{"x_a":"\ud83d"}"#).await, Err(Problem::Json { .. }));
}

#[tokio::test]
async fn a_nested_value_in_a_signed_field_is_refused_by_name() {
    for (problem, name) in [
        (post(praxis(), "/direct/apm", r#"{"cid":{"a":1}}"#).await, "cid"),
        (post(praxis(), "/direct/apm", r#"{"amount":[]}"#).await, "amount"),
        (post(pos(), "/", r#"{"x_a":[1]}"#).await, "x_a"),
        (post(assist(), "/", r#"{"a":{}}"#).await, "a"),
    ] {
        assert_matches!(problem, Err(Problem::Nested { ref field, .. }) if field == name);
    }
}

#[tokio::test]
async fn a_repeated_field_is_refused_under_any_spelling() {
    let direct = "/api/direct-process";
    for problem in [
        post(praxis(), direct, r#"{"cid":null,"c\u0069d":"2"}"#).await,
        post(praxis(), direct, r#"{"card_data":null,"card_data":{"card_number":"1"}}"#).await,
        post(praxis(), direct, r#"{"card_data":{"card_number":"1","card_number":"2"}}"#).await,
        post(pos(), "/", r#"{"x_a":1,"x\u005fa":1}"#).await,
        post(pos(), "/", r#"{"signature":"","signature":""}"#).await,
        post(online(), "/", "x_a=1&x%5Fa=2").await,
        post(assist(), "/", "token=1&a=1&Token=2").await,
        post(assist(), "/", "signature=1&SIGNATURE=2").await,
    ] {
        assert_matches!(problem, Err(Problem::Repeated { .. }));
    }
    post(pos(), "/", r#"{"note":1,"note":2}"#).await.unwrap();
}

#[tokio::test]
async fn a_url_outside_the_base_is_refused() {
    let (server, other) = (serve(answer(200, "")).await, serve(answer(200, "")).await);
    let http = wrap(SignRequests::new(&(server.uri() + "/api"), bearer()).unwrap());
    let paths =
        ["/api-other", "/", "/api/../admin", "/api/%2e%2e/admin", "/api/..%2Fadmin", "/api/..;/a"];
    let urls = paths.map(|path| server.uri() + path + "?token=private");
    for url in urls.into_iter().chain([other.uri() + "/api"]) {
        let error = send(http.post(&url)).await.unwrap_err();
        assert!(!everything_in(&error).contains("private"));
        assert_matches!(error, Error::OutsideBase { .. });
    }
    assert!(received(&server).await.is_empty() && received(&other).await.is_empty());
    send(http.post(server.uri() + "/api")).await.unwrap();
    send(http.post(server.uri() + "/api/a%2Fb")).await.unwrap();
}

#[tokio::test]
async fn a_host_that_only_starts_like_the_base_is_refused() {
    // Both names resolve to our own server, should the guard ever fail.
    let server = serve(answer(200, "")).await;
    let client = ["host.example", "host.example.evil"]
        .iter()
        .fold(builder(), |builder, host| builder.resolve(host, *server.address()));
    let http = paysign::reqwest_middleware::ClientBuilder::new(client.build().unwrap())
        .with(Signing::new("https://host.example", bearer()).unwrap())
        .build();
    for url in [
        "https://host.example.evil/",
        "https://host.example@host.example.evil/",
        "http://host.example/",
    ] {
        assert_matches!(send(http.post(url)).await, Err(Error::OutsideBase { .. }));
    }
}

#[tokio::test]
async fn other_urls_can_be_let_through_untouched() {
    let server = serve(answer(200, "")).await;
    let signing = Signing::new(&(server.uri() + "/api"), bearer()).unwrap();
    let response = send(wrap(signing.pass_other_urls_untouched()).get(server.uri())).await.unwrap();
    assert!(response.extensions().get::<paysign::Verification>().is_none());
    let headers = only_request(&server).await.headers;
    assert!(!headers.contains_key("signature") && !headers.contains_key("authorization"));
}

#[test]
fn a_base_url_must_be_https_or_loopback() {
    for url in [
        "http://shop.example",
        "http://localhost.example",
        "ftp://localhost",
        "shop.example",
        "https://u:p@shop.example",
        "https://shop.example/?a=1",
    ] {
        assert_matches!(Signing::new(url, bearer()), Err(Error::InvalidSetting { .. }));
    }
    for url in ["https://shop.example/a/", "http://localhost:1", "http://127.0.0.2", "http://[::1]"]
    {
        Signing::new(url, bearer()).unwrap();
    }
}
