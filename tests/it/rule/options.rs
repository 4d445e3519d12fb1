//! The options that none of the ten recipes uses.

use std::time::Duration;

use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use paysign::{
    Error,
    callback::Inbound,
    http::{HeaderMap, Method, StatusCode},
    rule::{Algorithm, Client, Encoding, Event, Place, Rule, Signature, Signer, Time, Verifier},
    scheme::{Incoming, Outgoing, Scheme},
};

use super::signature;
use crate::support::*;

/// The headers that signing `body` adds, once they have passed as a callback's.
fn signed(signature: Signature, body: &'static str) -> HeaderMap {
    let (rule, clock) = (Rule::new("r", signature), clock_at(1_700_000_000));
    let mut request = Outgoing::post("/", body.as_bytes());
    Signer::new(&rule, secret()).unwrap().clock(clock.clone()).sign(&mut request).unwrap();
    let verifier = Verifier::new(&rule, secret()).unwrap().clock(clock);
    Inbound::post(request.headers(), body).verify::<Event>(&verifier).unwrap();
    request.headers().clone()
}

#[test]
fn each_encoding_is_written_between_its_prefix_and_suffix() {
    let (hex, place) = (hmac("{}"), Place::header("sig").after("s=\"").before("\""));
    for (encoding, expected) in [
        (Encoding::Base64Url, URL_SAFE_NO_PAD.encode(hex::decode(&hex).unwrap())),
        (Encoding::Base64OfHex, STANDARD.encode(&hex)),
    ] {
        let headers =
            signed(Signature::of_body(Algorithm::HMAC_SHA256, encoding, place.clone()), "{}");
        assert_eq!(headers["sig"], format!("s=\"{expected}\""));
    }
}

#[test]
fn each_form_of_time_is_written_and_read_back() {
    for (time, expected) in [
        (Time::UnixMillis, "1700000000000"),
        (Time::Rfc3339, "2023-11-14T22:13:20.000Z"),
        (Time::HttpDate, "Tue, 14 Nov 2023 22:13:20 GMT"),
        (Time::Pattern("%Y%m%d%H%M%S"), "20231114221320"),
    ] {
        let timed = signature(|m, text| text.push(m.time()));
        let headers = signed(timed.window(Place::header("at"), time, Duration::ZERO), "{}");
        assert_eq!([&headers["at"], &headers["sig"]], [expected, &hmac(expected)]);
    }
}

#[test]
fn a_text_can_hold_raw_json_a_changed_value_and_an_order_of_its_own() {
    let mixed = signature(|m, text| {
        let by_value = m.fields_in("data").sorted_by_key(|_, value| value.to_owned());
        let text = text.push(m.json("data")).push(m.field("mail").map(<[u8]>::to_ascii_lowercase));
        text.each(by_value, ",", |text, name, value| text.push(name).push(value))
    });
    let headers = signed(mixed, r#"{"mail":"A@B","data":{"a": 2,"b":1}}"#);
    assert_eq!(headers["sig"], hmac(r#"{"a": 2,"b":1}a@bb1,a2"#));
}

#[test]
fn a_response_is_checked_with_the_method_of_its_request() {
    let rule = Rule::new("r", signature(|m, text| text.push(m.method()).push(m.body())));
    let signer = Signer::new(&rule, secret()).unwrap();
    let mut headers = HeaderMap::new();
    headers.insert("sig", hmac("PUT{}").parse().unwrap());
    let response = || Incoming::new("/", StatusCode::OK, &headers, b"{}");
    signer.verify(&response().answering(&Method::PUT)).unwrap();
    assert_matches!(signer.verify(&response()), Err(Error::SignatureMismatch { .. }));
}

#[tokio::test]
async fn the_rule_says_what_is_repeated_and_any_bytes_can_be_sent() {
    let rule = Rule::new("r", signature(|m, text| text.push(m.body())));
    let rule = rule.repeatable(|request| request.path().as_str() == "/look");
    for (method, path, attempts) in [(Method::POST, "/look", 3), (Method::GET, "/pay", 1)] {
        let server = serve(answer(502, "")).await;
        let client = Client::new(&server.uri(), Signer::new(&rule, secret()).unwrap()).unwrap();
        client.with_transport(eager()).send(method, path, b"<a/>".into()).await.unwrap_err();
        let requests = received(&server).await;
        assert_eq!((requests.len(), text(&requests[0].body)), (attempts, "<a/>"));
        assert_eq!(requests[0].headers["sig"], hmac("<a/>"));
    }
}
