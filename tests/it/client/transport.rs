//! What all typed clients share: retries, the caller's own client, and tracing.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst},
    },
    time::{Duration, UNIX_EPOCH},
};

use paysign::{
    Clock, Environment, Error, Outcome, Secret, Transport, bearer,
    http::Extensions,
    money::{Cents, Pence},
    oxipay,
    payment_assist::{self, Begin, PlanQuery},
    praxis::{self, Direct},
    reqwest::{Request, Response},
    reqwest_middleware::{self, Middleware, Next},
};
use serde_json::{Value, json};

use super::{
    bearer::gateway,
    oxipay_pos::{reply, sale, till},
    payment_assist::{applicant, lender},
    praxis::{Stub, card, euros, known},
};
use crate::support::*;

#[test]
fn clients_and_their_futures_can_cross_threads() {
    fn shared<T: Clone + Send + Sync + 'static>() {}
    shared::<(
        bearer::Client,
        praxis::Client,
        oxipay::PosClient,
        oxipay::OnlineClient,
        payment_assist::Client,
        Error,
    )>();
    let client =
        praxis::Client::new(Environment::Sandbox, praxis::Account::new("M", "A", secret()))
            .unwrap();
    let _never_polled: Box<dyn Send> = Box::new(client.call::<_, Value>("/", &()));
}

#[tokio::test]
async fn only_what_is_read_only_or_documented_is_repeated() {
    for failure in [answer(502, ""), answer(429, "")] {
        let (server, client) = gateway(failure.clone()).await;
        client.get::<Value>("/get", &[]).await.unwrap_err();
        client.post::<_, Value>("/post", &json!({})).await.unwrap_err();
        assert_eq!(received(&server).await.len(), 3 + 1);

        let (server, client) = till(failure.clone()).await;
        client.process_authorisation(&sale()).await.unwrap_err();
        client.invite("0491570006", Cents::new(1)).await.unwrap_err();
        let requests = received(&server).await;
        assert_eq!(requests.len(), 3 + 1);
        assert_eq!(requests[0].body, requests[2].body);

        let (server, client) = lender(failure).await;
        client.status("t").await.unwrap_err();
        client.plan(&PlanQuery::new(Pence::new(1))).await.unwrap_err();
        client.begin(&Begin::new("A1", Pence::new(1), &applicant())).await.unwrap_err();
        client.capture("t").await.unwrap_err();
        assert_eq!(received(&server).await.len(), 3 + 3 + 1 + 1);
    }
}

#[tokio::test]
async fn a_refusal_a_forgery_or_a_long_retry_after_ends_the_call() {
    let later = answer(429, "").insert_header("Retry-After", "Fri, 01 Jan 2100 00:00:00 GMT");
    let forged = answer(503, r#"{"signature":"00"}"#);
    for (answer, wait) in [(reply("Failed", "FPRA01"), false), (forged, false), (later, true)] {
        let (server, client) = till(answer).await;
        let error = client.process_authorisation(&sale()).await.unwrap_err();
        assert_eq!(error.failure().and_then(|failure| failure.retry_after()).is_some(), wait);
        only_request(&server).await;
    }
}

/// Counts attempts, and lets those in `fail` meet a closed port.
struct Interfere {
    attempts: Arc<AtomicUsize>,
    fail: std::ops::Range<usize>,
}

#[async_trait::async_trait]
impl Middleware for Interfere {
    async fn handle(
        &self,
        request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> reqwest_middleware::Result<Response> {
        assert!(!request.headers().contains_key("gt-authentication"), "signing comes last");
        if self.fail.contains(&self.attempts.fetch_add(1, SeqCst)) {
            let (_socket, url) = closed_port();
            return Ok(plain().get(url).send().await?);
        }
        next.run(request, extensions).await
    }
}

/// A transport on the caller's own middleware, under which the attempts in `fail` cannot connect.
fn unreachable_for(fail: std::ops::Range<usize>) -> (Transport, Arc<AtomicUsize>) {
    let attempts = Arc::new(AtomicUsize::new(0));
    (eager().http(wrap(Interfere { attempts: attempts.clone(), fail })), attempts)
}

#[tokio::test]
async fn a_payment_that_never_left_is_repeated_with_a_new_time_and_ciphertext() {
    let Stub(server, client) = Stub::new(super::praxis::APPROVED, super::praxis::FULL).await;
    let (transport, attempts) = unreachable_for(0..2);
    let seconds = AtomicU64::new(NOW - 200);
    let clock =
        Clock::new(move || UNIX_EPOCH + Duration::from_secs(seconds.fetch_add(100, SeqCst)));
    let sale = Direct::sale("o-1", &euros(), &known(), card("568"));
    assert!(client.with_transport(transport.clock(clock)).direct(&sale).await.is_ok());

    assert_eq!(attempts.load(SeqCst), 3);
    let body: Value = only_request(&server).await.body_json().unwrap();
    assert_eq!(
        (&body["timestamp"], &body["card_data"]["cvv"]),
        (&json!(NOW), &json!(super::praxis::CVV))
    );
}

#[tokio::test]
async fn not_sent_means_that_no_attempt_left() {
    for (fail, outcome) in [(0..9, Outcome::NotSent), (1..9, Outcome::Unknown)] {
        let (_server, client) = till(answer(502, "")).await;
        let (transport, attempts) = unreachable_for(fail);
        let error =
            client.with_transport(transport).process_authorisation(&sale()).await.unwrap_err();
        assert_eq!((error.outcome(), attempts.load(SeqCst)), (outcome, 3));
    }
}

#[tokio::test]
async fn middleware_that_answers_by_itself_cannot_go_around_the_check() {
    struct Cache;
    #[async_trait::async_trait]
    impl Middleware for Cache {
        async fn handle(
            &self,
            _: Request,
            _: &mut Extensions,
            _: Next<'_>,
        ) -> reqwest_middleware::Result<Response> {
            Ok(paysign::http::Response::new(r#"{"status":true}"#).into())
        }
    }
    let client =
        gateway(answer(200, "")).await.1.with_transport(Transport::new().http(wrap(Cache)));
    assert_matches!(client.get::<Value>("/", &[]).await, Err(Error::SignatureMissing { .. }));
}

#[tokio::test]
async fn another_tenant_uses_the_same_connection() {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let peer = async |axum::extract::ConnectInfo(peer): axum::extract::ConnectInfo<
        std::net::SocketAddr,
    >| { format!(r#"{{"status":"ok","data":{}}}"#, peer.port()) };
    let app = axum::Router::new()
        .fallback(peer)
        .into_make_service_with_connect_info::<std::net::SocketAddr>();
    tokio::spawn(axum::serve(listener, app).into_future());

    let first = payment_assist::Client::new(Environment::BaseUrl(url), assist()).unwrap();
    let second = first
        .for_account(payment_assist::PaymentAssist::new("key-2", Secret::new("other").unwrap()));
    assert_eq!(
        first.get::<u16>("/", &[]).await.unwrap(),
        second.get::<u16>("/", &[]).await.unwrap()
    );
}

#[tokio::test]
async fn the_callers_client_keeps_its_user_agent() {
    let (server, client) = gateway(bearer_answer(200, r#"{"status":true}"#)).await;
    let own = Transport::new().http(builder().user_agent("shop/1").build().unwrap());
    client.with_transport(own).get::<Value>("/", &[]).await.unwrap();
    assert_eq!(only_request(&server).await.headers["user-agent"], "shop/1");
}

#[tokio::test]
async fn the_response_limit_is_settable() {
    let (_server, client) = gateway(bearer_answer(200, "12345")).await;
    let client = client.with_transport(Transport::new().max_response_size(4));
    assert_matches!(client.get::<Value>("/", &[]).await, Err(Error::TooLarge { limit: 4, .. }));
}

#[tokio::test]
async fn each_call_has_one_span_and_no_private_data() {
    let (traces, _guard) = Traces::start();
    let sale = Direct::sale("private", &euros(), &known(), card("568"));
    let stub = Stub::new(super::praxis::APPROVED, super::praxis::FULL).await;
    assert!(stub.1.direct(&sale).await.is_ok());
    Stub::new("{}", "wrong").await.1.find_order("private").await.unwrap_err();
    lender(answer(502, "private")).await.1.status("private").await.unwrap_err();

    let all = traces.text();
    let spans: Vec<_> =
        all.lines().filter(|line| line.contains("paysign::client: close")).collect();
    assert_eq!(spans.len(), 3, "{all}");
    for (span, fields) in spans.iter().zip([
        r#"provider="praxis" operation="card" status=200 verification="verified" attempts=1 outcome="ok""#,
        r#"provider="praxis" operation="find-order" status=200 verification="mismatch" outcome="unknown""#,
        r#"provider="payment-assist" operation="status" status=502 verification="unsigned" attempts=3"#,
    ]) {
        assert!(fields.split(' ').all(|field| span.contains(field)), "{span}");
    }
    assert!(
        ["private", SECRET, "4111111", "key-1"].iter().all(|word| !all.contains(word)),
        "{all}"
    );
}

#[tokio::test]
async fn the_span_of_a_dropped_call_has_an_outcome() {
    let (traces, _guard) = Traces::start();
    let (_port, dead) = closed_port();
    let (minute, order) = (Duration::from_secs(60), json!({}));
    for transport in [Transport::new(), Transport::new().http(plain())] {
        let (server, client) = gateway(answer(200, "").set_delay(minute)).await;
        let client = client.with_transport(transport.clone());
        let arrived = async {
            while received(&server).await.is_empty() {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        };
        tokio::select! {
            _ = client.post::<_, Value>("/pay", &order) => unreachable!(),
            () = arrived => {}
        }

        // This one is dropped in the pause after it has failed to connect.
        let failed = Arc::new(tokio::sync::Notify::new());
        let hook = failed.clone();
        let transport = transport.backoff(minute).on_exchange(move |_| hook.notify_one());
        let client = bearer::Client::new(&dead, bearer::Account::new("m", bearer())).unwrap();
        let client = client.with_transport(transport);
        tokio::select! {
            _ = client.post::<_, Value>("/pay", &order) => unreachable!(),
            () = failed.notified() => {}
        }
    }
    let all = traces.text();
    let spans: Vec<_> =
        all.lines().filter(|line| line.contains("paysign::client: close")).collect();
    assert_eq!(spans.len(), 4, "{all}");
    for (span, outcome) in spans.iter().zip(["unknown", "not sent"].repeat(2)) {
        assert!(span.contains(&format!(r#"outcome="{outcome}""#)), "{span}");
    }
}
