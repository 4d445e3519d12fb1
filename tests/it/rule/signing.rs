//! A rule signs what it then sends.

use paysign::{
    SignRequests,
    callback::Inbound,
    http::{HeaderMap, Method},
    reqwest_middleware::ClientBuilder,
    rule::{Algorithm, Client, Encoding, Place, Rule, Signature, Signer, Stamp, Time, Verdict},
    scheme::{Outgoing, Scheme},
};
use serde_json::{Value, json};

use super::{coverage::verify, signature};
use crate::support::*;

fn signer(signature: Signature) -> Signer {
    Signer::new(&Rule::new("r", signature), secret()).unwrap().clock(clock_at(NOW))
}

fn body_at(place: Place) -> Signature {
    Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, place)
}

#[test]
fn a_signature_with_no_prefix_keeps_the_other_items_of_its_list() {
    let list = Place::header("sig").among(',');
    let stamped = body_at(list.clone()).stamp(list.after("t"), Stamp::Time(Time::UnixSeconds));
    let (signer, mut request) = (signer(stamped), Outgoing::post("/", b"{}"));
    request.headers_mut().insert("sig", "kid=7".parse().unwrap());
    for _ in 0..2 {
        signer.sign(&mut request).unwrap();
        assert_eq!(request.headers()["sig"], format!("kid=7,t{NOW},{}", hmac("{}")));
    }
}

#[test]
fn a_form_passes_its_own_signature_however_it_ends() {
    for body in ["a=1&", "a=1&&", "&a=1", "a=1&sig=old&", "sig=&a=1"] {
        let mut request = Outgoing::post("/", body.as_bytes());
        signer(body_at(Place::field("sig"))).sign(&mut request).unwrap();
        let inbound = Inbound::post(request.headers(), request.body().to_vec());
        assert_matches!((body, verify(body_at(Place::field("sig")), inbound)), (_, Ok(_)));
    }
}

#[test]
fn a_get_with_nothing_in_it_can_be_signed_twice() {
    let place = Place::param("sig");
    let signer = signer(Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
        text.each(m.params(), "", |t, _, value| t.push(value))
    }));
    let mut request = Outgoing::new(Method::GET, "/", b"");
    for _ in 0..2 {
        signer.sign(&mut request).unwrap();
        assert_eq!(request.query(), format!("sig={}", hmac("")));
    }
}

#[tokio::test]
async fn the_verdict_sees_the_path_that_was_sent() {
    let rule = Rule::new("r", body_at(Place::header("sig")));
    let rule = rule.verdict(|response| Verdict::refused(response.path()));
    let server = serve(answer(200, "{}").insert_header("sig", hmac("{}"))).await;
    let client = Client::new(&(server.uri() + "/v1"), Signer::new(&rule, secret()).unwrap());
    assert_eq!(refusal(client.unwrap().post::<Value>("pay", &json!({})).await), "/v1/pay");
}

#[test]
fn a_nested_digest_shows_its_text_and_keeps_its_stored_key() {
    let nested = || {
        signature(|m, text| {
            text.push("v1").digest(Algorithm::SHA256, Encoding::Hex, |text| text.push(m.body()))
        })
    };
    let hash = hex::encode(aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, b"{}"));
    let inbound = Inbound::post([("sig", hmac(format!("v1{hash}")))], "{}");
    assert_eq!(Rule::new("r", nested()).signed_text(&inbound).unwrap(), "v1<digest of {}>");
    let key = stored_key("rule.r", &format!("66:v1{hash}"));
    assert_eq!(verify(nested(), inbound).unwrap().repeat_key(), key);
}

#[test]
fn signing_the_items_of_a_list_leaves_the_headers_as_they_are() {
    let of_items = || {
        Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, Place::field("sig"), |m, text| {
            let text = text.each(m.headers(), "", |t, name, value| t.push(name).push(value));
            text.push(m.field("a"))
        })
        .for_each("items.*")
    };
    for (label, text) in [(None, "1"), (Some("text/plain"), "content-typetext/plain1")] {
        let mut request = Outgoing::post("/", br#"{"items":[{"a":1}]}"#);
        if let Some(label) = label {
            request.headers_mut().insert("content-type", label.parse().unwrap());
        }
        signer(of_items()).sign(&mut request).unwrap();
        let expected = format!(r#"{{"items":[{{"a":1,"sig":"{}"}}]}}"#, hmac(text));
        assert_eq!(request.body(), expected.as_bytes());
        verify(of_items(), Inbound::post(request.headers(), expected)).unwrap();
    }
}

#[tokio::test]
async fn a_clients_default_headers_are_added_after_signing() {
    let server = serve(answer(200, "")).await;
    let signer = signer(signature(|m, text| text.push(m.header("x-shop")).push(m.body())));
    let defaults = HeaderMap::from_iter([("x-shop".parse().unwrap(), "7".parse().unwrap())]);
    let http = ClientBuilder::new(builder().default_headers(defaults).build().unwrap())
        .with(SignRequests::new(&server.uri(), signer).unwrap())
        .build();
    send(http.post(server.uri()).body("{}")).await.unwrap();
    let sent = only_request(&server).await.headers;
    assert_eq!([&sent["x-shop"], &sent["sig"]], ["7", &hmac("{}")]);
}
