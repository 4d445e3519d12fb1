//! A rule reads a value that the message cannot have.

use paysign::{
    Error, Problem,
    callback::Inbound,
    rule::{Event, Place, Rule, Signature, Signer, Verifier},
    scheme::{Outgoing, Scheme},
};

use super::{coverage::verify, gateways, signature};
use crate::{input::received::gzip, support::*};

const OPAQUE: [&str; 5] =
    ["[1]", "OK", r#"[{"nonce":1}]"#, r#"<a>{"nonce":1}</a>"#, "--x\r\nnonce=1"];
const WARNING: &str = "Warning: in a.php\n";

fn nonce_and_body() -> Signature {
    signature(|m, text| text.push(m.field("nonce")).push("|").push(m.body()))
}

fn nonce_and_header() -> Signature {
    signature(|m, text| text.push(m.field("nonce")).push("|").push(m.header("at")))
}

fn post(text: &str, body: impl AsRef<[u8]>) -> Inbound {
    Inbound::post([("sig", &*hmac(text)), ("at", "5")], body.as_ref().to_vec())
}

#[test]
fn a_field_of_an_opaque_body_is_signed_as_empty() {
    let signer = Signer::new(&Rule::new("r", nonce_and_body()), secret()).unwrap();
    for body in OPAQUE {
        let mut request = Outgoing::post("/", body.as_bytes());
        signer.sign(&mut request).unwrap();
        assert_eq!(request.headers()["sig"], hmac(format!("|{body}")));

        let event = verify(nonce_and_body(), post(&format!("|{body}"), body)).unwrap();
        assert_eq!((event.field("nonce"), event.body()), (None, Some(body.as_bytes())));
        let changed = verify(nonce_and_body(), post("|[2]", body));
        assert_matches!(changed, Err(Error::SignatureMismatch { .. }));

        assert_eq!(verify(nonce_and_header(), post("|5", body)).unwrap().field("nonce"), None);
    }
}

#[test]
fn an_opaque_body_has_an_empty_list_of_fields_only_if_it_is_signed_whole() {
    let fields_and = |signs_body: bool| {
        signature(move |m, text| {
            let text = text.each(m.fields().starting_with("x_"), "", |t, _, value| t.push(value));
            text.push(if signs_body { m.body() } else { m.header("at") })
        })
    };
    for body in OPAQUE {
        verify(fields_and(true), post(body, body)).unwrap();
        assert_matches!(verify(fields_and(false), post("5", body)), Err(Error::Malformed(_)));
    }
}

#[test]
fn an_opaque_body_is_named_as_the_cause_if_only_fields_are_signed() {
    let only_nonce = signature(|m, text| text.push(m.field("nonce")));
    for result in [
        verify(nonce_and_header(), post("1|5", format!("{WARNING}nonce=1"))),
        verify(only_nonce, post("", "OK")),
    ] {
        assert_matches!(result, Err(Error::Malformed(Problem::WrongBody { .. })));
    }
}

#[test]
fn a_body_that_can_be_repaired_is_not_taken_to_have_no_fields() {
    let json = r#"{"nonce":1}"#;
    for body in [format!("{WARNING}{json}").into(), gzip(json)] {
        let event = verify(nonce_and_body(), post(&format!("1|{json}"), &body)).unwrap();
        assert_eq!(event.field("nonce").as_deref(), Some("1"));
        let slipped_in = verify(nonce_and_header(), post("|5", &body));
        assert_matches!(slipped_in, Err(Error::SignatureMismatch { .. }));
    }
}

#[test]
fn an_opaque_body_has_no_event_id_and_keeps_the_usual_key() {
    let verifier = Verifier::new(&gateways::stripe(), secret()).unwrap().clock(clock_at(NOW));
    for body in OPAQUE.into_iter().chain([&*format!(r#"{WARNING}{{"id":1}}"#)]) {
        let header = format!("t={NOW},v1={}", hmac(format!("{NOW}.{body}")));
        let inbound = Inbound::post([("Stripe-Signature", header)], body.to_owned());
        let key = stored_key("rule.stripe", &format!("{}:.{body}", body.len() + 1));
        assert_eq!(inbound.verify::<Event>(&verifier).unwrap().repeat_key(), key);
    }
    let by_nonce = nonce_and_body().event_id(Place::field("nonce"));
    let event = verify(by_nonce, post("|OK", "OK")).unwrap();
    assert_eq!(event.repeat_key(), stored_key("rule.r", "3:|OK"));
}

#[test]
fn a_signed_path_that_is_not_known_is_named_as_the_cause() {
    let rule = Rule::new("r", signature(|m, text| text.push(m.path()).push(m.body())));
    let verifier = Verifier::new(&rule, secret()).unwrap();
    let error = post("/hook{}", "{}").verify::<Event>(&verifier).unwrap_err();
    assert!(error.to_string().contains("`path` is signed and not known; set `Verifier::url`"));
    post("{}", "{}").verify::<Event>(&verifier).unwrap();

    let elsewhere = Inbound::request("POST", "/other", [("sig", hmac("/hook{}"))], "{}");
    assert_matches!(elsewhere.verify::<Event>(&verifier), Err(Error::SignatureMismatch { .. }));

    let verifier = verifier.url("https://shop.example/hook");
    post("/hook{}", "{}").verify::<Event>(&verifier).unwrap();
    let forged = post("/hook{}", "[]").verify::<Event>(&verifier);
    assert_matches!(forged, Err(Error::SignatureMismatch { .. }));
}
