use std::time::Duration;

use paysign::{
    Error, Outcome, Signing,
    reqwest_middleware::{ClientBuilder, ClientWithMiddleware, RequestBuilder},
};
use serde_json::{Value, json};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpListener,
};
use wiremock::ResponseTemplate;

use super::{default_retries, middlewares::Audit, paid, safe_retries, stock};
use crate::{
    client::{
        bearer::gateway,
        oxipay_pos::{reply, sale, till},
    },
    support::*,
};

const SHORT: Duration = Duration::from_millis(500);

/// The outcome of a typed payment, and how often it arrived.
async fn typed(
    http: impl Into<ClientWithMiddleware>,
    answer: ResponseTemplate,
) -> (Outcome, usize) {
    let (server, client) = gateway(answer).await;
    let client = client.with_transport(eager().http(http).timeout(SHORT));
    let error = client.post::<_, Value>("/pay", &json!({})).await.unwrap_err();
    (error.outcome(), received(&server).await.len())
}

async fn raw(stack: ClientBuilder, once: bool, answer: ResponseTemplate) -> (Outcome, usize) {
    let server = serve(answer).await;
    let signing = Signing::new(&server.uri(), bearer()).unwrap();
    let http = stack.with(if once { signing.never_pay_twice() } else { signing }).build();
    let error = send(http.post(server.uri()).body("{}").timeout(SHORT)).await.unwrap_err();
    (error.outcome(), received(&server).await.len())
}

#[tokio::test]
async fn a_payment_that_timed_out_is_not_resent_by_another_retry_strategy() {
    let slow = || paid().set_delay(Duration::from_secs(60));
    assert_eq!(typed(default_retries(plain()).build(), slow()).await, (Outcome::Unknown, 1));
    assert_eq!(raw(default_retries(plain()), true, slow()).await, (Outcome::Unknown, 1));
    assert_eq!(raw(default_retries(plain()), false, slow()).await, (Outcome::Unknown, 3));
}

#[tokio::test]
async fn another_requests_failure_to_connect_is_no_proof() {
    let (_port, dead) = closed_port();
    let audited = ClientBuilder::new(plain()).with(Audit(dead.clone())).build();
    assert_eq!(typed(audited, paid()).await, (Outcome::Unknown, 1));
    assert_eq!(
        raw(safe_retries(plain()).with(Audit(dead)), false, paid()).await,
        (Outcome::Unknown, 1)
    );
}

#[tokio::test]
async fn a_redirect_to_a_dead_host_is_no_proof() {
    let (_port, dead) = closed_port();
    for status in [301, 302, 303, 307, 308] {
        let away = || answer(status, "").insert_header("Location", &*dead);
        assert_eq!(typed(stock(), away()).await, (Outcome::Unknown, 1));
        assert_eq!(raw(safe_retries(stock()), false, away()).await, (Outcome::Unknown, 1));
    }
}

#[tokio::test]
async fn a_followed_redirect_that_changes_only_the_query_is_an_error() {
    let moved = |status| in_turn([answer(status, "").insert_header("Location", "?b=1"), paid()]);
    let (_server, client) = gateway(moved(303)).await;
    let result =
        client.with_transport(eager().http(stock())).post::<_, Value>("/pay", &json!({})).await;
    assert_matches!(result, Err(Error::Redirected { .. }));

    let (_server, client) = gateway(moved(307)).await;
    let result = client.with_transport(eager().http(stock())).get::<Value>("/find", &[]).await;
    assert_matches!(result, Err(Error::Redirected { .. }));
}

#[tokio::test]
async fn only_a_verdict_on_the_sale_ends_the_doubt_about_a_lost_authorisation() {
    for (status, code, outcome) in [
        ("Failed", "FPRA22", Outcome::Unknown),
        ("Failed", "FPRA07", Outcome::Unknown),
        ("Failed", "FPRA23", Outcome::Unknown),
        ("Error", "EAUT01", Outcome::Unknown),
        ("Failed", "FPRA01", Outcome::Refused),
    ] {
        let (_server, client) = till(in_turn([answer(504, ""), reply(status, code)])).await;
        assert_eq!(
            client.process_authorisation(&sale()).await.unwrap_err().outcome(),
            outcome,
            "{code}"
        );
    }
}

#[tokio::test]
async fn a_lookup_whose_body_stalls_is_repeated() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        let mut open = Vec::new();
        for body in ["{", "{}"] {
            let (mut socket, _) = listener.accept().await.unwrap();
            assert!(socket.read(&mut [0; 4096]).await.unwrap() > 0);
            let head = format!(
                "HTTP/1.1 200 OK\r\nsignature: {}\r\ncontent-length: 2\r\n\r\n",
                hmac("{}")
            );
            socket.write_all((head + body).as_bytes()).await.unwrap();
            open.push(socket);
        }
    });
    let http = safe_retries(plain())
        .with(Signing::new(&url, bearer()).unwrap().body_timeout(SHORT))
        .build();
    assert_eq!(send(http.get(url)).await.unwrap().text().await.unwrap(), "{}");
}

#[tokio::test]
async fn a_redirect_to_an_app_is_no_proof() {
    for location in ["shopapp://done?token=t-77", "ftp://localhost/", "shopapp:done"] {
        let server = serve(answer(303, "").insert_header("Location", location)).await;
        let redirected = async || stock().post(server.uri()).send().await.unwrap_err();
        for error in [redirected().await, redirected().await.without_url()] {
            let error = Error::from(error);
            assert_eq!(error.outcome(), Outcome::Unknown, "{location}");
            assert!(!everything_in(&error).contains("t-77"));
        }
    }
}

#[tokio::test]
async fn a_request_that_reqwest_cannot_build_is_not_sent() {
    let (_port, dead) = closed_port();
    let https_only = builder().https_only(true).build().unwrap();
    for request in
        [stock().post("no URL"), stock().post(&dead).header("a b", "c"), https_only.post(&dead)]
    {
        let error = Error::from(request.send().await.unwrap_err());
        assert_matches!(error, Error::InvalidSetting { .. });
    }
}

#[tokio::test]
async fn a_typed_call_keeps_what_the_clients_initialisers_add_and_overrides_their_content_type() {
    let http = ClientBuilder::new(plain()).with_init(|request: RequestBuilder| {
        request.header("x-shop", "7").header("content-type", "text/plain").query(&[("via", "app")])
    });
    let (server, client) = gateway(paid()).await;
    let client = client.with_transport(eager().http(http.build()));
    client.post::<_, Value>("/pay", &json!({})).await.unwrap();
    let request = only_request(&server).await;
    let types: Vec<_> = request.headers.get_all("content-type").iter().collect();
    assert_eq!(types, ["application/json"]);
    assert_eq!(request.headers["x-shop"], "7");
    assert_eq!(request.url.query(), Some("via=app"));
}

/// docs/security.md says so.
#[tokio::test]
async fn a_followed_redirect_has_the_signed_query_in_its_referer_unless_that_is_off() {
    for sends_referer in [true, false] {
        let target = serve(answer(200, "")).await;
        let server = serve(answer(302, "").insert_header("Location", target.uri())).await;
        let client = paysign::reqwest::Client::builder().no_proxy().tls_certs_only([]);
        let client = if sends_referer { client } else { client.referer(false) };
        let signing = Signing::new(&server.uri(), assist()).unwrap();
        let http = ClientBuilder::new(client.build().unwrap()).with(signing).build();
        assert_matches!(
            send(http.get(server.uri() + "/status?token=t")).await,
            Err(Error::Redirected { .. })
        );
        let followed = only_request(&target).await;
        let referer = followed.headers.get("referer").map(|value| text(value.as_bytes()));
        assert_eq!(referer.is_some_and(|url| url.contains("signature=")), sends_referer);
    }
}
