//! A rule that cannot work is refused when it is built, or else before anything is sent.

use std::time::Duration;

use paysign::{
    Error, Outcome, SignRequests, Signing,
    callback::{Inbound, Reply},
    rule::{Algorithm, Client, Encoding, Event, Place, Rule, Signature, Signer, Time, Verifier},
    scheme::{Outgoing, Scheme},
    testing::MockRule,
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

fn of_body() -> Signature {
    signature(|m, text| text.push(m.body()))
}

fn with_window(signature: Signature) -> Signature {
    signature.window(Place::header("at"), Time::UnixSeconds, Duration::MAX)
}

#[test]
fn a_rule_that_can_never_work_is_refused_when_it_is_built() {
    let keyless = Signature::of_body(Algorithm::SHA256, Encoding::Hex, Place::header("sig"));
    let rule = Rule::new("r", of_body()).responses(keyless.clone()).callbacks(keyless);
    assert_matches!(Signer::new(&rule, secret()), Err(Error::InvalidSetting { .. }));
    assert_matches!(Verifier::new(&rule, secret()), Err(Error::InvalidSetting { .. }));
}

/// Rules that sign `a=1` as `1`. Their responses and webhooks have a window on an unsigned time.
fn with_unsigned_time() -> [Rule; 3] {
    let listed = signature(|m, text| text.push(m.field("a")));
    let fields = signature(|m, text| text.each(m.fields(), "", |t, _, value| t.push(value)));
    let broken = with_window(of_body());
    [
        Rule::new("r", with_window(listed.clone())),
        Rule::new("r", with_window(fields)),
        Rule::new("r", listed).responses(broken.clone()).callbacks(broken),
    ]
}

#[tokio::test]
async fn a_window_on_an_unsigned_time_does_not_stop_signing() {
    for rule in with_unsigned_time() {
        let signer = Signer::new(&rule, secret()).unwrap();
        let mut request = Outgoing::post("/", b"a=1");
        signer.sign(&mut request).unwrap();
        assert_eq!(request.headers()["sig"], hmac("1"));

        let server = serve(answer(200, "")).await;
        let http = wrap(SignRequests::new(&server.uri(), signer).unwrap());
        send(http.post(server.uri()).body("a=1")).await.unwrap();
        assert_eq!(only_request(&server).await.headers["sig"], hmac("1"));
    }
}

#[tokio::test]
async fn a_window_on_an_unsigned_time_is_refused_by_whatever_verifies() {
    for rule in with_unsigned_time() {
        let signer = Signer::new(&rule, secret()).unwrap();
        let mock = MockRule::start(signer.clone()).await;
        assert_matches!(Verifier::new(&rule, secret()), Err(Error::InvalidSetting { .. }));
        assert_matches!(
            Client::new(&mock.url(), signer.clone()),
            Err(Error::InvalidSetting { .. })
        );

        // These are built without an error, and so refuse each call.
        let sound = Signer::new(&Rule::new("r", of_body()), secret()).unwrap();
        let tenant = Client::new(&mock.url(), sound).unwrap().for_account(signer.clone());
        let http = wrap(Signing::new(&mock.url(), signer).unwrap());
        for error in [
            tenant.post_form::<Value>("/", &[("a", "1")]).await.unwrap_err(),
            mock.client().post_form::<Value>("/", &[("a", "1")]).await.unwrap_err(),
            send(http.post(mock.url()).body("a=1")).await.unwrap_err(),
        ] {
            assert!(error.to_string().contains("add `m.time()`"), "{error}");
            assert_eq!((error.outcome(), mock.received().len()), (Outcome::NotSent, 0));
        }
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
