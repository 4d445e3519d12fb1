//! A field that only a webhook has. `tampering` has the forms that are posted back.

use aws_lc_rs::digest::{SHA256, digest};
use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use paysign::{
    Error, Problem,
    callback::{Inbound, Reply, Verified},
    rule::{Algorithm, ByteMap, Encoding, Event, Place, Rule, Signature, Signer, Verifier},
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

fn verify(rule: &Rule, text: &str, body: &str) -> Result<Verified<Event>, Error> {
    Inbound::post([("sig", hmac(text))], body.to_owned()).verify(&Verifier::new(rule, secret())?)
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

/// The ways in which a rule can sign a whole body, other than its digest.
const ENCODINGS: [fn(&[u8]) -> String; 8] = [
    |body| text(body).to_owned(),
    |body| hex::encode(body),
    |body| hex::encode_upper(body),
    |body| STANDARD.encode(body),
    |body| URL_SAFE_NO_PAD.encode(body),
    |body| STANDARD.encode(hex::encode(body)),
    |body| form_urlencoded::byte_serialize(body).collect(),
    |body| form_urlencoded::byte_serialize(STANDARD.encode(body).as_bytes()).collect(),
];

/// A name, and a body that has it as a field.
const BODIES: [(&str, &str); 8] = [
    ("txn_state", "a=1&txn_state=paid"),
    ("txn[state]", "txn%5Bstate%5D=paid"),
    ("txn[state]", "a=>>>&%74xn%5bstate]=paid"),
    ("txn state+", "ab=1&txn+state%2B=paid"),
    ("état", "%C3%A9tat=paid"),
    ("état", r#"{"\u00e9tat" : "paid"}"#),
    ("txn/state", r#"{"a":"\"","txn\/state":"paid"}"#),
    ("data.state", r#"{"data":{"st\u0061te":"paid"}}"#),
];

#[test]
fn a_signed_body_may_escape_the_name_and_be_encoded_as_a_whole() {
    let hashed: fn(&[u8]) -> String = |body| hex::encode(digest(&SHA256, body));
    for (name, body) in BODIES {
        for encode in ENCODINGS.into_iter().chain([hashed]) {
            let whole = signature(move |m, text| text.push("v1").push(m.body().map(encode)));
            let rule = Rule::new("r", whole).webhook_only_field(name);
            let string = format!("v1{}", encode(body.as_bytes()));
            assert_eq!(verify(&rule, &string, body).unwrap().field(name).unwrap(), "paid");

            let without = verify(&rule, &format!("v1{}", encode(b"a=1")), "a=1");
            assert_matches!(without, Err(Error::Malformed(Problem::Missing { .. })));
        }
        let in_hex = ByteMap::new(|byte| format!("{byte:02x}"));
        let whole = signature(move |m, text| text.mapped(&in_hex, |text| text.push(m.body())));
        verify(&Rule::new("r", whole).webhook_only_field(name), &hex::encode(body), body).unwrap();
    }
}

/// The buyer types the encoded body as the last parameter, and later moves it into the body.
#[test]
fn a_buyer_cannot_type_such_a_body_into_a_signed_url() {
    for (name, body) in BODIES {
        for encode in ENCODINGS {
            let joined = Signature::new(
                Algorithm::HMAC_SHA256,
                Encoding::Hex,
                Place::param("sig"),
                move |m, text| text.push(m.param("note")).push(m.body().map(encode)),
            );
            let signer =
                Signer::new(&Rule::new("r", joined).webhook_only_field(name), secret()).unwrap();
            let sign = |note: &str| signer.redirect_url("https://pay.example/", &[("note", note)]);
            for before in ["", "a", "Ann", "0%", "é\"abcde"] {
                let typed = format!("{before}{}", encode(body.as_bytes()));
                assert_matches!(sign(&typed), Err(Error::InvalidRequest(_)));
                sign(&format!("{before}{}", encode(b"a=1&txn=paid"))).unwrap();
            }
        }
    }
}

#[test]
fn a_form_whose_whole_body_is_signed_cannot_have_the_field() {
    for encode in ENCODINGS {
        let whole = Signature::new(
            Algorithm::HMAC_SHA256,
            Encoding::Hex,
            Place::param("sig"),
            move |m, text| text.push(m.body().map(encode)),
        );
        let signer = Signer::new(&Rule::new("r", whole).webhook_only_field("txn[state]"), secret());
        let form = |name| signer.as_ref().unwrap().form("https://pay.example/", &[(name, "paid")]);
        assert_matches!(form("txn[state]"), Err(Error::InvalidRequest(_)));
        form("txn[note]").unwrap();
    }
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
