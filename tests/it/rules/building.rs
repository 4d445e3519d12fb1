//! A rule that cannot work is refused when it is built, or else before anything is sent.

use std::time::Duration;

use paysign::{
    Error, Outcome,
    callback::{Inbound, Reply},
    rule::{Algorithm, Client, Encoding, Event, Place, Rule, Signature, Signer, Time, Verifier},
    scheme::{Outgoing, Scheme},
};
use serde_json::{Value, json};

use super::signature;
use crate::support::*;

#[test]
fn nothing_made_up_reaches_the_functions_inside_a_rule() {
    fn bare(name: &str) -> &str {
        name.strip_prefix("v_").unwrap()
    }
    let signature = signature(|m, text| {
        let fields = m.fields().filter(|name| bare(name) != "skip").rename(|n| bare(n).into());
        let text = text.each(fields, "", |t, name, value| t.push(name).push(value));
        let text = text.each(m.params(), "", |t, name, value| t.push(bare(name)).push(value));
        text.push(m.body().map(|body| body.strip_prefix(b"v_").unwrap().to_vec()))
    })
    .computed_header("first", |m, text| text.push(m.field("v_a").map(|value| vec![value[0]])));
    let rule = Rule::new("r", signature);
    Verifier::new(&rule, secret()).unwrap();

    let mut request = Outgoing::post("/?v_q=2", b"v_a=1");
    Signer::new(&rule, secret()).unwrap().sign(&mut request).unwrap();
    assert_eq!(request.headers()["sig"], hmac("a1q2a=1"));
}

fn with_window(signature: Signature) -> Signature {
    signature.window(Place::header("at"), Time::UnixSeconds, Duration::MAX)
}

#[test]
fn a_rule_that_can_never_work_is_refused_when_it_is_built() {
    let (sha, place) = (Algorithm::SHA256, Place::header("sig"));
    let good = signature(|m, text| text.push(m.body()));
    for broken in [
        with_window(good.clone()),
        with_window(signature(|m, text| text.each(m.fields(), "", |t, _, value| t.push(value)))),
        Signature::of_body(sha, Encoding::Hex, place),
    ] {
        let rule = Rule::new("r", good.clone()).responses(broken.clone()).callbacks(broken);
        assert_matches!(Signer::new(&rule, secret()), Err(Error::InvalidSetting { .. }));
        assert_matches!(Verifier::new(&rule, secret()), Err(Error::InvalidSetting { .. }));
    }
}

#[tokio::test]
async fn a_fault_that_only_a_message_shows_sends_nothing_and_is_a_500() {
    let by_version = |algorithm| {
        Signature::new(algorithm, Encoding::Hex, Place::header("sig"), |m, text| {
            match m.field("version").as_str() {
                "2" => text.push(m.header("at")).push(m.body()).secret(),
                _ => text.push(m.body()),
            }
        })
    };
    // Only a message with a field shows whether the secret follows each value.
    let fields =
        Signature::new(Algorithm::SHA256, Encoding::Hex, Place::header("sig"), |m, text| {
            text.each(m.fields().sorted(), "", |t, _, value| t.push(value))
        });
    for broken in
        [by_version(Algorithm::SHA256), with_window(by_version(Algorithm::HMAC_SHA256)), fields]
    {
        let (server, rule) = (serve(answer(200, "")).await, Rule::new("r", broken));
        let client = Client::new(&server.uri(), Signer::new(&rule, secret()).unwrap()).unwrap();
        let error = client.post::<Value>("/", &json!({"a": 1})).await.unwrap_err();
        assert_eq!((error.outcome(), received(&server).await.len()), (Outcome::NotSent, 0));

        let inbound = Inbound::post([("sig", &*hmac("a=1")), ("at", "1")], "a=1");
        let error = inbound.verify::<Event>(&Verifier::new(&rule, secret()).unwrap()).unwrap_err();
        assert_eq!(Reply::from(error).status(), 500);
    }
}

#[test]
fn a_time_that_is_signed_with_each_field_counts_as_signed() {
    let timed =
        signature(|m, text| text.each(m.fields(), "", |t, _, value| t.push(value).push(m.time())));
    let verifier = Verifier::new(&Rule::new("r", with_window(timed)), secret()).unwrap();
    let inbound = Inbound::post([("sig", &*hmac("15")), ("at", "5")], "a=1");
    assert_eq!(inbound.verify::<Event>(&verifier).unwrap().header("at").as_deref(), Some("5"));
}
