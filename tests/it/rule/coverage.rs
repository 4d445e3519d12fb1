//! What the application reads is what was verified.

use std::time::Duration;

use paysign::{
    Error, Problem, Secret,
    callback::{Inbound, Verified},
    rule::{
        Algorithm, Client, Encoding, Event, Place, Rule, Signature, Signer, Time, Verdict, Verifier,
    },
    scheme::{Outgoing, Scheme},
};
use serde_json::{Value, json};

use super::{gateways, signature};
use crate::{input::received::gzip, support::*};

const WARNING: &str = "<b>Warning</b>: fopen(http://x/?a=1&result=declined&b=2) failed<br />\n";

pub fn verify(signature: Signature, inbound: Inbound) -> Result<Verified<Event>, Error> {
    let verifier = Verifier::new(&Rule::new("r", signature), secret())?;
    inbound.verify(&verifier.clock(clock_at(NOW)))
}

fn whole_body() -> Signature {
    signature(|m, text| text.push(m.body()))
}

fn signed_whole(body: impl AsRef<[u8]>) -> Verified<Event> {
    let inbound = Inbound::post([("sig", hmac(&body))], body.as_ref().to_vec());
    verify(whole_body(), inbound).unwrap()
}

fn in_body() -> Signature {
    let place = Place::field("signature");
    Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
        text.join(m.listed(&["order", "result"]), "|")
    })
}

fn paying(signature: Signature) -> Rule {
    Rule::new("r", signature).verdict(|response| match response.field("result").as_str() {
        "paid" => Verdict::accepted(),
        "declined" => Verdict::refused("51"),
        _ => Verdict::unknown(),
    })
}

async fn pay(rule: &Rule, response: wiremock::ResponseTemplate) -> Result<Value, Error> {
    let server = serve(response).await;
    let client = Client::new(&server.uri(), Signer::new(rule, secret())?)?;
    client.post("/pay", &json!({"order": "7"})).await
}

#[tokio::test]
async fn json_inside_a_verified_form_is_not_read() {
    let paid = r#"{"order":"7","result":"paid"}"#;
    let form = format!("order=7&result=declined&signature={}", hmac("7|declined"));
    for body in
        [format!("{form}&x={paid}"), format!("x[]={paid}&{form}"), format!("&{form}&{paid}")]
    {
        for rule in [paying(in_body()), Rule::new("r", in_body())] {
            let result = pay(&rule, answer(200, &body)).await;
            assert!(!result.is_ok_and(|read| read["result"] == "paid"), "{body}");
        }
    }
}

#[tokio::test]
async fn json_inside_another_signed_document_is_not_read() {
    for body in [
        r#"<r><result>declined</result><note>{"result":"paid"}</note></r>"#,
        "<r><note>\n{\"result\":\"paid\"}\n</note></r>",
        r#"<r note='{"result":"paid"}'/>"#,
        r#"["declined", {"result":"paid"}]"#,
        r#"Declined. Your note: {"result":"paid"}"#,
    ] {
        let response = answer(200, body).insert_header("sig", hmac(body));
        assert!(pay(&paying(whole_body()), response).await.is_err(), "{body}");
    }
    let body = format!(r#"{WARNING}{{"result":"paid"}}"#);
    pay(&paying(whole_body()), answer(200, &body).insert_header("sig", hmac(&body))).await.unwrap();
}

#[test]
fn an_opaque_body_has_no_fields() {
    for body in [
        r#"[{"status":"failed","note":"x&status=paid&y"}]"#,
        "<r><status>failed</status><note>x&status=paid&y</note></r>",
        r#"<?xml version="1.0"?><r a="&status=paid&"/>"#,
        r#""x&status=paid&y""#,
        "failed,x&status=paid&y",
    ] {
        let event = signed_whole(body);
        assert_eq!((event.field("status"), event.unsigned().field("status")), (None, None));
        assert_eq!(event.body(), Some(body.as_bytes()));
    }
}

#[tokio::test]
async fn an_unsigned_response_is_repaired_before_it_is_judged() {
    let rule = paying(in_body()).danger_accept_unsigned_responses();
    let damaged = |json: String| {
        let latin_1 = [&b"{\"name\":\"Zo\xe9\","[..], &json.as_bytes()[1..]].concat();
        [format!("{WARNING}{json}").into(), gzip(&json), gzip(format!("{WARNING}{json}")), latin_1]
    };
    for body in damaged(r#"{"order":"7","result":"paid"}"#.into()) {
        assert_eq!(pay(&rule, answer(200, body)).await.unwrap()["result"], "paid");
    }
    let forged = json!({"order": "7", "result": "paid", "signature": hmac("7|declined")});
    for body in damaged(forged.to_string()) {
        for status in [200, 402] {
            let result = pay(&rule, answer(status, &body)).await;
            assert_matches!(result, Err(Error::SignatureMismatch { .. }));
        }
    }
}

#[test]
fn a_mapped_url_or_body_vouches_for_nothing_that_the_change_may_have_dropped() {
    let request = |text: &str| {
        Inbound::request("POST", "https://shop.example/h?q=changed", [("sig", hmac(text))], "a=1")
    };
    let host = signature(|m, text| text.push(m.url().map(|url| url[8..20].to_vec())));
    let event = verify(host, request("shop.example")).unwrap();
    assert_eq!((event.param("q"), event.unsigned().param("q")), (None, Some("changed".into())));

    let length = signature(|m, text| text.push(m.body().map(|body| body.len().to_string())));
    let event = verify(length, request("3")).unwrap();
    assert_eq!((event.field("a"), event.body()), (None, None));

    use base64::{Engine, engine::general_purpose::STANDARD};
    let encoded = signature(|m, text| text.push(m.body().map(|body| STANDARD.encode(body))));
    assert_eq!(verify(encoded, request("YT0x")).unwrap().field("a").as_deref(), Some("1"));
}

#[test]
fn a_renamed_value_is_read_under_any_spelling_that_verifies() {
    let verifier = Verifier::new(&gateways::paytrail("1"), secret()).unwrap();
    for name in ["checkout-status", "CHECKOUT-STATUS", "Checkout-Status"] {
        let query = format!("{name}=ok&signature={}", hmac("checkout-status:ok\n"));
        let event = Inbound::redirect(&query).verify::<Event>(&verifier).unwrap();
        assert_eq!(event.param("checkout-status").as_deref(), Some("ok"));
        assert_eq!(event.unsigned().param(name), None);
    }
}

fn ogone(body: &[u8], text: &[&[u8]]) -> Result<Verified<Event>, Error> {
    let text: Vec<u8> = text.iter().flat_map(|pair| [pair, SECRET.as_bytes()].concat()).collect();
    let digest = hex::encode(aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, &text));
    let verifier = Verifier::new(&gateways::ogone(Algorithm::SHA256, &[]), secret()).unwrap();
    Inbound::post([("a", "b")], [body, b"&SHASIGN=", digest.as_bytes()].concat()).verify(&verifier)
}

#[test]
fn a_second_spelling_of_a_signed_name_is_refused_even_if_it_is_empty() {
    for body in ["status=9&STATUS=", "STATUS=&status=9"] {
        let result = ogone(body.as_bytes(), &[b"STATUS=9"]);
        assert_matches!(result, Err(Error::Malformed(Problem::Repeated { .. })));
    }
}

#[test]
fn latin_1_is_signed_as_it_was_sent_and_hides_no_other_field() {
    for name in [&b"Zo%E9"[..], b"Zo\xe9"] {
        let body = [b"CN=", name, b"&STATUS=9"].concat();
        let event = ogone(&body, &[b"CN=Zo\xe9", b"STATUS=9"]).unwrap();
        assert_eq!((event.field("STATUS"), event.field("CN")), (Some("9".into()), None));
        assert_eq!(signed_whole(&body).field("STATUS").as_deref(), Some("9"));
    }
    assert_eq!(signed_whole(b"{\"n\":\"\xe9\",\"a\":{\"b\":1}}").field("a.b").unwrap(), "1");
}

#[test]
fn a_name_may_have_a_dot_in_it() {
    let sorted = || signature(|m, text| text.each(m.fields().sorted(), "", |t, _, v| t.push(v)));
    let listed = || signature(|m, text| text.push(m.field("a.b")));
    for body in ["a.b=1", r#"{"a.b":"1"}"#] {
        assert_eq!(signed_whole(body).field("a.b").as_deref(), Some("1"));
        for signature in [sorted(), listed()] {
            let event = verify(signature, Inbound::post([("sig", hmac("1"))], body)).unwrap();
            assert_eq!(event.field("a.b").as_deref(), Some("1"));
        }
    }
    let both = Inbound::post([("sig", hmac("1"))], r#"{"a.b":"2","a":{"b":"1"}}"#);
    assert_matches!(verify(listed(), both), Err(Error::Malformed(Problem::Repeated { .. })));

    let data = signature(|m, text| text.push(m.json("a")));
    let beside = Inbound::post([("sig", hmac(r#"{"c":1}"#))], r#"{"a.b":"2","a":{"c":1}}"#);
    assert_eq!(verify(data, beside).unwrap().field("a.b"), None);
}

#[test]
fn a_repeated_item_counts_once() {
    let item = json!({"order": "7", "result": "paid", "signature": hmac("7|paid")});
    for count in 1..=3 {
        let body = json!({"list": vec![&item; count]}).to_string();
        let event =
            verify(in_body().for_each("list.*"), Inbound::post([("a", "b")], body)).unwrap();
        assert_eq!(event.repeat_key(), stored_key("rule.r", "6:7|paid"));
        assert_eq!(event.items().count(), 1);
    }
}

#[test]
fn only_the_windows_own_time_is_left_out_of_the_key() {
    let timed = signature(|m, text| text.join([m.time(), m.field("timestamp")], "|"));
    let timed = timed.window(Place::header("Timestamp"), Time::UnixSeconds, Duration::MAX);
    let headers = [("timestamp", "5".to_owned()), ("sig", hmac("5|77"))];
    let event = verify(timed, Inbound::post(headers, "timestamp=77")).unwrap();
    assert_eq!(event.repeat_key(), stored_key("rule.r", "3:|77"));
}

#[test]
fn a_window_needs_a_time_that_the_signature_really_covers() {
    let minute = Duration::from_secs(60);
    let list = Place::field("sig").among(',');
    let beside =
        Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, list.clone().after("v="));
    let body = format!("a=1&sig=t%3D{NOW},v%3D{}", hmac("a=1"));
    let inbound = || Inbound::post([("a", "b")], body.clone());
    let windowed = beside.clone().window(list.after("t="), Time::UnixSeconds, minute);
    assert_matches!(verify(windowed, inbound()), Err(Error::InvalidSetting { .. }));
    let event = verify(beside, inbound()).unwrap();
    assert_eq!((event.field("sig"), event.body()), (None, Some(&b"a=1"[..])));

    let inside = signature(|m, text| text.push(m.json("data")));
    let inside = inside.window(Place::field("data.at"), Time::UnixSeconds, minute);
    let sent_at = |time: u64| {
        let data = format!(r#"{{"at":{time}}}"#);
        Inbound::post([("sig", hmac(&data))], format!(r#"{{"data":{data}}}"#))
    };
    verify(inside.clone(), sent_at(NOW)).unwrap();
    assert_matches!(verify(inside, sent_at(NOW - 61)), Err(Error::TooOld { .. }));
}

#[test]
fn a_base64_key_may_have_spare_bits_but_no_space() {
    let rule = gateways::standard_webhooks();
    let signature_under = |secret: &str| {
        let signer = Signer::new(&rule, Secret::new(secret)?)?.clock(clock_at(NOW));
        let mut request = Outgoing::post("/", b"{}");
        request.headers_mut().insert("webhook-id", "1".parse().unwrap());
        signer.sign(&mut request)?;
        Ok::<_, Error>(request.headers()["webhook-signature"].clone())
    };
    assert_eq!(signature_under("whsec_a2V5cx").unwrap(), signature_under("a2V5cw==").unwrap());
    assert_matches!(signature_under("whsec_a2V 5cw="), Err(Error::InvalidSecret { .. }));
}

#[test]
fn a_rule_is_evaluated_once_for_a_webhook() {
    use std::sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    };
    let count = Arc::new(AtomicUsize::new(0));
    let counted = count.clone();
    let timed = signature(move |m, text| {
        counted.fetch_add(1, SeqCst);
        text.push(m.time()).push(m.body())
    });
    let rule = Rule::new("r", timed.window(Place::header("at"), Time::UnixSeconds, Duration::MAX));
    let keys = paysign::callback::Keys::new(Secret::new("newer").unwrap()).or_earlier(secret());
    let verifier = Verifier::new(&rule, keys).unwrap();
    count.store(0, SeqCst);
    let inbound = Inbound::post([("at", "5".to_owned()), ("sig", hmac("5{}"))], "{}");
    let event = inbound.verify::<Event>(&verifier).unwrap();
    assert_eq!((event.repeat_key(), count.load(SeqCst)), (&*stored_key("rule.r", "2:{}"), 1));
}
