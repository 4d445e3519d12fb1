//! What a rule's author cannot do by accident.

use std::time::Duration;

use paysign::{
    Error, Problem, Secret,
    callback::Inbound,
    rule::{Algorithm, Encoding, Event, Key, Place, Rule, Signature, Signer, Time, Verifier},
    scheme::{Outgoing, Scheme},
};

use super::{gateways, signature, timed};
use crate::support::*;

fn refusal(signature: Signature, headers: &[(&str, &str)], body: &'static str) -> String {
    let verifier = Verifier::new(&Rule::new("r", signature), secret());
    let inbound = Inbound::post(headers.iter().copied(), body);
    verifier.and_then(|verifier| inbound.verify::<Event>(&verifier)).unwrap_err().to_string()
}

#[test]
fn a_rule_that_checks_nothing_accepts_nothing() {
    let constant = signature(|_, text| text.push("v1").secret());
    assert!(refusal(constant, &[], "{}").contains("reads nothing"));

    let misspelt = signature(|m, text| text.push(m.field("ammount")));
    assert!(refusal(misspelt, &[("sig", &hmac(""))], r#"{"amount":1}"#).contains("holds nothing"));

    let place = Place::header("sig");
    let keyless =
        Signature::new(Algorithm::SHA256, Encoding::Hex, place, |m, text| text.push(m.body()));
    let digest = hex::encode(aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, b"{}"));
    assert!(refusal(keyless, &[("sig", &digest)], "{}").contains("must hold the secret"));

    let unsigned_time = signature(|m, text| text.push(m.body()));
    let unsigned_time = unsigned_time.window(Place::header("at"), Time::UnixSeconds, Duration::MAX);
    let headers = [("sig", &*hmac("{}")), ("at", "1")];
    assert!(refusal(unsigned_time, &headers, "{}").contains("not in the signed text"));
}

#[test]
fn a_repeated_or_empty_signature_or_signed_value_is_refused() {
    let by_id = || signature(|m, text| text.push(m.field("id")));
    let right = &*hmac("1");
    assert!(refusal(by_id(), &[("sig", right), ("Sig", right)], "id=1").contains("repeated"));
    assert!(refusal(by_id(), &[("sig", " ")], "id=1").contains("missing"));
    assert!(refusal(by_id(), &[("sig", right)], "id=1&i%64=2").contains("repeated"));
    assert!(refusal(by_id(), &[("sig", right)], r#"{"id":{"a":1}}"#).contains("nested"));

    let verifier = Verifier::new(&gateways::ogone(Algorithm::SHA256, &[]), secret()).unwrap();
    for query in ["a=1&SHASIGN=00&shasign=00", "a=1&A=2&SHASIGN=00"] {
        let result = Inbound::redirect(query).verify::<Event>(&verifier);
        assert_matches!(result, Err(Error::Malformed(Problem::Repeated { .. })));
    }
}

#[test]
fn a_signature_in_json_gets_its_object_and_cannot_cover_itself() {
    let sign = |whole: bool| {
        let signature = Signature::new(
            Algorithm::HMAC_SHA256,
            Encoding::Hex,
            Place::field("a.b.sig"),
            move |m, text| text.push(if whole { m.body() } else { m.field("id") }),
        );
        let mut request = Outgoing::post("/", br#"{"id":1, "x":""}"#);
        Signer::new(&Rule::new("r", signature), secret()).unwrap().sign(&mut request)?;
        Ok::<_, Problem>(text(request.body()).to_owned())
    };
    let expected = format!(r#"{{"id":1, "x":"","a":{{"b":{{"sig":"{}"}}}}}}"#, hmac("1"));
    assert_eq!(sign(false).unwrap(), expected);
    assert!(sign(true).unwrap_err().to_string().contains("its own signature"));
}

#[test]
fn the_signature_of_no_body_is_no_callback() {
    let inbound = Inbound::post([("Webhook-Signature", hmac(""))], "");
    let verifier = Verifier::new(&gateways::gocardless(), secret()).unwrap();
    assert_matches!(inbound.verify::<Event>(&verifier), Err(Error::Malformed(Problem::NoBody)));
}

#[test]
fn the_secret_shows_nowhere() {
    let rule = gateways::liqpay();
    let signer = Signer::new(&rule, secret()).unwrap();
    let mut request = Outgoing::post("/", b"data=abc");
    signer.sign(&mut request).unwrap();
    assert_eq!(rule.signed_text(&request).unwrap(), "<secret>abc<secret>");

    let inner = signature(|m, text| {
        let text = text.digest(Algorithm::SHA256, Encoding::Hex, |text| text.secret());
        text.digest(Algorithm::SHA256, Encoding::Base64, |text| text.push(m.body()))
    });
    let shown = Rule::new("r", inner).signed_text(&Outgoing::post("/", b"")).unwrap();
    assert_eq!(shown, "<digest of <secret>><digest of >");

    let not_hex = Signer::new(&gateways::adyen(), secret()).unwrap_err();
    assert!(not_hex.to_string().contains("not hex"));
    let shown =
        format!("{signer:?} {:?} {}", Verifier::new(&rule, secret()), everything_in(&not_hex));
    assert!(!shown.contains(SECRET));
}

#[test]
fn each_form_of_key_gives_the_same_digest() {
    let reversed = Key::Derived(|text| Some(text.bytes().rev().collect()));
    for (key, issued) in [
        (Key::Hex, "6B6579"),
        (Key::Base64, "a2V5"),
        (Key::Base64After("k_"), "k_a2V5"),
        (reversed, "yek"),
    ] {
        let rule = Rule::new("r", signature(|m, text| text.push(m.body())).key(key));
        let mut request = Outgoing::post("/", b"{}");
        Signer::new(&rule, Secret::new(issued).unwrap()).unwrap().sign(&mut request).unwrap();
        assert_eq!(request.headers()["sig"], hmac_with("key", "{}"));
    }
}

proptest::proptest! {
    #[test]
    fn no_message_verifies_without_the_secret(
        header in "[ -~]{0,40}",
        query in "[a-zA-Z%=&0-9-]{0,40}",
        body in r#"[{}\[\]":,a-z0-9=&%\\]{0,60}"#,
    ) {
        let sha = Algorithm::SHA256;
        let rules = [timed(), gateways::stripe(), gateways::adyen(), gateways::paytrail("1"), gateways::ogone(sha, &[])];
        for (rule, method) in rules.iter().flat_map(|rule| [(rule, "GET"), (rule, "POST")]) {
            let headers = ["sig", "at", "Stripe-Signature"].map(|name| (name, &header));
            let inbound = Inbound::request(method, &format!("/?{query}"), headers, body.clone());
            let verifier = Verifier::new(rule, Secret::new("00ff").unwrap()).unwrap();
            assert!(inbound.verify::<Event>(&verifier).is_err());
        }
    }
}
