//! A field that only a webhook has. `tampering` has the forms that are posted back.

use paysign::{
    Error, Problem,
    callback::{Inbound, Reply, Verified},
    rule::{Algorithm, Encoding, Event, Place, Rule, Signature, Signer, Verifier},
    scheme::{Outgoing, Scheme},
};

use super::signature;
use crate::support::*;

fn pairs(place: Place) -> Signature {
    Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
        let pairs = m.fields().rename(str::to_lowercase);
        text.each(pairs, "&", |t, name, value| t.push(name).push("=").push(value))
    })
}

fn guarded(signature: Signature) -> Rule {
    Rule::new("r", signature).webhook_only_field("Result")
}

fn verify(rule: &Rule, text: &str, body: &'static str) -> Result<Verified<Event>, Error> {
    Inbound::post([("sig", hmac(text))], body).verify(&Verifier::new(rule, secret())?)
}

#[test]
fn a_webhook_must_have_the_field() {
    let rule = guarded(pairs(Place::header("sig")));
    for body in ["a=1&Result=ok", "a=1&RESULT=ok", r#"{"a":1,"result":"ok"}"#] {
        assert_eq!(verify(&rule, "a=1&result=ok", body).unwrap().field("Result").unwrap(), "ok");
    }
    for (text, body) in [("a=1", "a=1"), ("result=&a=1", "Result=&a=1"), ("a=result", "a=result")] {
        let result = verify(&rule, text, body);
        assert_matches!(result, Err(Error::Malformed(Problem::Missing { .. })));
    }
    assert_matches!(verify(&rule, "forged", "a=1"), Err(Error::SignatureMismatch { .. }));

    let both = rule.webhook_only_field("a");
    assert!(
        verify(&both, "result=ok", "Result=ok").is_err() && verify(&both, "a=1", "a=1").is_err()
    );
}

#[test]
fn the_field_may_be_inside_a_signed_body() {
    let rule = Rule::new("r", signature(|m, text| text.push(m.body())));
    let (rule, body) = (rule.webhook_only_field("data.result"), r#"{"data":{"result":"ok"}}"#);
    verify(&rule, body, body).unwrap();
    assert!(verify(&rule, r#"{"result":"ok"}"#, r#"{"result":"ok"}"#).is_err());
}

#[test]
fn a_rule_that_does_not_sign_the_field_under_its_name_is_at_fault() {
    let values = signature(|m, text| text.each(m.fields(), "|", |t, _, value| t.push(value)));
    let another = signature(|m, text| text.push("Result").push(m.field("a")));
    for (signature, text, cause) in
        [(values, "1|ok", "the name of"), (another, "Result1", "add it")]
    {
        let error = verify(&guarded(signature), text, "a=1&Result=ok").unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(Reply::from(error).status(), 500);
    }
    let nameless = Rule::new("r", pairs(Place::header("sig"))).webhook_only_field("");
    assert_matches!(Signer::new(&nameless, secret()), Err(Error::InvalidSetting { .. }));
}

#[test]
fn the_name_is_refused_for_a_browser_but_not_in_a_call() {
    let signer = Signer::new(&guarded(pairs(Place::field("sig"))), secret()).unwrap();
    let url = "https://pay.example/";
    for field in [("a", "x&rESULT=ok"), ("result", "ok"), ("ResultUrl", "x")] {
        let error = signer.form(url, &[field]).unwrap_err();
        assert!(error.to_string().contains("`Result` is the rule's webhook-only field"), "{error}");
        assert_matches!(signer.redirect_url(url, &[field]), Err(Error::InvalidRequest(_)));
    }
    assert!(signer.redirect_url("https://pay.example/?%72esult=ok", &[]).is_err());

    let mut call = Outgoing::post("/", b"result=ok");
    signer.sign(&mut call).unwrap();
    assert_eq!(text(call.body()), format!("result=ok&sig={}", hmac("result=ok")));
}

#[test]
fn the_name_is_refused_in_a_signed_reply() {
    let rule = guarded(pairs(Place::header("sig"))).reply(|event, signer| {
        let note = event.field("note").unwrap_or_default();
        Ok(Reply::text(signer.sign(|text| text.push("note=").push(&note))?))
    });
    let event = verify(&rule, "note=Ann&result=no", "note=Ann&result=no").unwrap();
    assert_eq!(text(event.reply().unwrap().body()), hmac("note=Ann"));

    let event =
        verify(&rule, "note=&RESULT=ok&result=no", "note=%26RESULT%3Dok&result=no").unwrap();
    assert_matches!(event.reply(), Err(Error::InvalidRequest(_)));
}

#[test]
fn the_words_that_stand_for_a_secret_or_a_digest_are_not_searched() {
    let nested =
        Signature::new(Algorithm::SHA256, Encoding::Hex, Place::field("sig"), |m, text| {
            text.secret().digest(Algorithm::SHA256, Encoding::Hex, |text| text.push(m.body()))
        });
    let rule = Rule::new("r", nested).webhook_only_field("ret").webhook_only_field("digest");
    Signer::new(&rule, secret()).unwrap().form("https://pay.example/", &[("a", "1")]).unwrap();
}
