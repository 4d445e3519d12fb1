//! Which response a typed call reads, when middleware sends several requests or answers by itself.

use std::time::Duration;

use paysign::{
    Error, Outcome,
    http::{self, Method},
    oxipay::Decision,
    reqwest::Request,
    reqwest_middleware::{ClientBuilder, ClientWithMiddleware},
    rule::{Algorithm, Client, Encoding, Place, Rule, Signature, Signer, Verdict},
};
use serde_json::{Value, json};
use wiremock::{MockServer, Respond, ResponseTemplate};

use super::middlewares::{
    Edit, FirstResponseWins, Hedge, LogBody, RetryOnTimeout, SideRequest, TraceAndMirror, When,
    middleware,
};
use crate::{
    client::oxipay_pos::{reply, sale, till},
    support::*,
};

const STALL: Duration = Duration::from_secs(60);

/// A GET, a POST to `/search` and any request with the header `validate-only` are idempotent.
fn rule() -> Rule {
    let body = Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::header("sig"));
    Rule::new("own", body)
        .repeatable(|m| {
            m.method().as_str() == "GET"
                || m.path().as_str().ends_with("/search")
                || !m.header("validate-only").as_str().is_empty()
        })
        .verdict(|m| match m.status().map(|status| status.as_u16()) {
            Some(200) => Verdict::accepted(),
            Some(402) => Verdict::refused("51"),
            _ => Verdict::unknown(),
        })
}

fn keyed() -> Rule {
    rule().idempotency_header("Idempotency-Key")
}

/// Each response is a string that names its request. A payment gets `status`, and a validation 200.
fn naming(status: u16) -> impl Respond {
    move |request: &wiremock::Request| {
        let target = &request.url[url::Position::BeforePath..];
        if request.headers.contains_key("validate-only") {
            signed(200, "validation")
        } else {
            signed(status, &format!("{} {target}", request.method))
        }
    }
}

fn signed(status: u16, text: &str) -> ResponseTemplate {
    let body = json!(text).to_string();
    answer(status, &body).insert_header("sig", hmac(&body))
}

fn client(rule: &Rule, server: &MockServer, http: ClientWithMiddleware) -> Client {
    let client = Client::new(&server.uri(), Signer::new(rule, secret()).unwrap()).unwrap();
    client.with_transport(eager().http(http))
}

async fn post(client: &Client, path: &str) -> Result<String, Outcome> {
    client.post(path, &json!({"amount": 5})).await.map_err(|error| error.outcome())
}

fn prefixed(request: &mut Request) {
    let path = format!("/v2{}", request.url().path());
    request.url_mut().set_path(&path);
}

fn with_a_ticket(request: &mut Request) {
    request.url_mut().set_query(Some("ticket=t"));
}

/// Has a copy validated, and then sends the request, edited.
struct ValidateFirst {
    edit: fn(&mut Request),
    returns_the_validation: bool,
}

middleware!(ValidateFirst, |self, request, extensions, next| {
    let (mut copy, mut payment) = (request.try_clone().unwrap(), request);
    copy.headers_mut().insert("validate-only", 1.into());
    let validation = next.clone().run(copy, extensions).await;
    (self.edit)(&mut payment);
    let result = next.run(payment, extensions).await;
    if self.returns_the_validation { validation } else { result }
});

#[tokio::test]
async fn a_validation_is_not_taken_for_the_payment() {
    let edits: [(fn(&mut Request), _); 2] =
        [(with_a_ticket, "POST /charge?ticket=t"), (prefixed, "POST /v2/charge")];
    for rule in [rule(), keyed()] {
        for (edit, payment) in edits {
            for returns_the_validation in [false, true] {
                for (status, expected) in
                    [(402, Err(Outcome::Refused)), (200, Ok(payment.to_owned()))]
                {
                    let server = serve(naming(status)).await;
                    let http = wrap(ValidateFirst { edit, returns_the_validation });
                    assert_eq!(post(&client(&rule, &server, http), "/charge").await, expected);
                }
            }
        }
    }
}

#[tokio::test]
async fn a_validation_does_not_stand_in_for_a_payment_that_was_never_sent() {
    fn unsignable(request: &mut Request) {
        request.headers_mut().insert("content-type", "multipart/mixed".parse().unwrap());
    }
    let server = serve(naming(200)).await;
    let http = wrap(ValidateFirst { edit: unsignable, returns_the_validation: true });
    assert_eq!(post(&client(&rule(), &server, http), "/charge").await, Err(Outcome::Unknown));
    let requests = received(&server).await;
    assert!(requests.iter().all(|request| request.headers.contains_key("validate-only")));
}

/// Here the call's request is idempotent as it stands, and middleware makes a payment of it.
#[tokio::test]
async fn a_lookup_is_not_the_calls_if_middleware_answers_with_a_related_payment() {
    let rule = rule().repeatable(|m| !m.header("validate-only").as_str().is_empty());
    fn for_real(request: &mut Request) {
        request.headers_mut().remove("validate-only");
        with_a_ticket(request);
    }
    let server = serve(naming(402)).await;
    let http = wrap(ValidateFirst { edit: for_real, returns_the_validation: false });
    let client = client(&rule, &server, http).with_header("validate-only", "1");
    assert_eq!(post(&client, "/charge").await, Err(Outcome::Unknown));
}

#[tokio::test]
async fn a_lookup_does_not_read_the_response_to_a_copy_that_was_posted_elsewhere() {
    let edits: [(fn(&mut Request), _); 2] =
        [(|_| {}, "POST /search"), (prefixed, "POST /v2/search")];
    for when in [When::Before, When::After] {
        for (edit, lookup) in edits {
            let [.., audit, returned_audit] = SideRequest::all(when, Method::POST, "/audit");
            for (audit, expected) in
                [(audit, Ok(lookup.to_owned())), (returned_audit, Err(Outcome::Unknown))]
            {
                let server = serve(naming(200)).await;
                let http = ClientBuilder::new(plain()).with(Edit(edit)).with(audit).build();
                assert_eq!(post(&client(&rule(), &server, http), "/search").await, expected);
            }
        }
    }
}

fn approved() -> ResponseTemplate {
    reply("Success", "SPRA01")
}

fn declined() -> ResponseTemplate {
    reply("Failed", "FPRA01")
}

#[tokio::test]
async fn a_mirror_to_another_host_does_not_hide_an_approval() {
    let mirror = serve(approved()).await;
    let (server, till) = till(in_turn([approved(), declined()])).await;
    let till = till.with_transport(eager().http(wrap(TraceAndMirror(mirror.uri()))));
    assert_matches!(till.process_authorisation(&sale()).await, Ok(Decision::Approved(_)));
    assert_eq!((received(&server).await.len(), received(&mirror).await.len()), (1, 0));
}

/// Fails the first call, after its response has come.
#[derive(Default)]
struct FailOnce(std::sync::atomic::AtomicBool);

middleware!(FailOnce, |self, request, extensions, next| {
    let response = next.run(request, extensions).await?;
    if self.0.swap(true, std::sync::atomic::Ordering::SeqCst) {
        return Ok(response);
    }
    Err(paysign::reqwest_middleware::Error::middleware(std::io::Error::other("the disk is full")))
});

#[tokio::test]
async fn a_sale_is_not_refused_if_middleware_has_dropped_its_approval() {
    for (first, outcome) in [(approved(), Outcome::Unknown), (declined(), Outcome::Refused)] {
        let (server, till) = till(in_turn([first, declined()])).await;
        let till = till.with_transport(eager().http(wrap(FailOnce::default())));
        let error = till.process_authorisation(&sale()).await.unwrap_err();
        assert_eq!((error.outcome(), received(&server).await.len()), (outcome, 2));
    }
    // Either copy may arrive first.
    for responses in [[approved(), declined()], [declined(), approved()]] {
        let (_server, till) = till(in_turn(responses)).await;
        let till = till.with_transport(eager().http(wrap(Hedge)));
        let result = till.process_authorisation(&sale()).await;
        assert_ne!(result.err().map(|error| error.outcome()), Some(Outcome::Refused));
    }
}

#[tokio::test]
async fn a_hedged_lookup_gives_the_faster_response() {
    let server = serve(in_turn([signed(200, "slow").set_delay(STALL), signed(200, "fast")])).await;
    let transport = eager().http(wrap(FirstResponseWins)).max_retries(0);
    let client = client(&rule(), &server, plain().into()).with_transport(transport);
    assert_eq!(client.get::<String>("/orders/7", &[]).await.unwrap(), "fast");
}

#[tokio::test]
async fn a_sale_that_middleware_times_out_and_sends_again_is_approved() {
    let (_server, till) = till(in_turn([approved().set_delay(STALL), approved()])).await;
    let http = wrap(RetryOnTimeout(Duration::from_secs(2)));
    let till = till.with_transport(eager().http(http).max_retries(0));
    assert_matches!(till.process_authorisation(&sale()).await, Ok(Decision::Approved(_)));
}

/// Asks for this target through `next`, and then answers the call by itself.
struct Cache {
    target: &'static str,
    is_copy: bool,
}

middleware!(Cache, |self, request, extensions, next| {
    let url = request.url().join(self.target).unwrap();
    let mut version = if self.is_copy { request } else { Request::new(Method::GET, url.clone()) };
    *version.url_mut() = url;
    next.run(version, extensions).await?;
    Ok(http::Response::new(r#""cached""#).into())
});

#[tokio::test]
async fn the_request_of_a_cache_is_not_taken_for_the_lookup_that_it_answers() {
    for target in ["/version", "/orders/7?only=version"] {
        for is_copy in [false, true] {
            let server = serve(naming(200)).await;
            let client = client(&rule(), &server, wrap(Cache { target, is_copy }));
            let result = client.get::<Value>("/orders/7", &[]).await;
            assert_matches!(result, Err(Error::SignatureMissing { .. }));
        }
    }
}

#[tokio::test]
async fn a_rewritten_request_is_recognised_under_middleware_that_rebuilds_the_response() {
    let server = serve(naming(200)).await;
    let http = ClientBuilder::new(plain()).with(LogBody).with(Edit(prefixed)).build();
    let client = client(&rule(), &server, http);
    assert_eq!(client.get::<String>("/orders/7", &[]).await.unwrap(), "GET /v2/orders/7");
    assert_eq!(post(&client, "/charge").await.unwrap(), "POST /v2/charge");
}

#[tokio::test]
async fn the_calls_own_body_is_recognised_under_another_method_and_path() {
    fn edited(request: &mut Request) {
        *request.method_mut() = Method::PUT;
        prefixed(request);
    }
    fn built_anew(request: &mut Request) {
        let mut new = Request::new(Method::PUT, request.url().join("/v2/charge").unwrap());
        *new.body_mut() = request.body_mut().take();
        *request = new;
    }
    for rule in [rule(), keyed()] {
        for edit in [edited, built_anew] {
            let server = serve(naming(200)).await;
            let client = client(&rule, &server, wrap(Edit(edit)));
            assert_eq!(post(&client, "/charge").await.unwrap(), "PUT /v2/charge");
            only_request(&server).await;
        }
    }
}
