//! Deduplication by an event's id.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use paysign::{
    Error, Problem,
    callback::Inbound,
    rule::{Event, Message, Part, Place, Signature, Time, Verifier},
};

use super::{coverage::verify, gateways, signature};
use crate::support::*;

type Parts = for<'a> fn(&Message<'a>) -> Vec<Part<'a>>;

fn key(signature: Signature, text: &str, body: &str) -> Result<String, Error> {
    let inbound = Inbound::post([("sig", hmac(text))], body.to_owned());
    Ok(verify(signature, inbound)?.repeat_key().to_owned())
}

fn key_of_body(parts: Parts, body: &str) -> Result<String, Error> {
    key(signature(|m, text| text.push(m.body())).event_id_parts(parts), body, body)
}

fn stored(text: &str) -> String {
    stored_key("rule.r", &format!("{}:{text}", text.len()))
}

#[test]
fn a_second_delivery_with_the_same_id_has_the_same_key() {
    let verifier = Verifier::new(&gateways::stripe(), secret()).unwrap().clock(clock_at(NOW));
    for pending in [2, 1] {
        let body = format!(r#"{{"id":"evt_1","pending_webhooks":{pending}}}"#);
        let header = format!("t={NOW},v1={}", hmac(format!("{NOW}.{body}")));
        let event =
            Inbound::post([("Stripe-Signature", header)], body).verify::<Event>(&verifier).unwrap();
        assert_eq!(event.repeat_key(), stored_key("rule.stripe", "8:id=evt_1"));
    }
    let unsigned_id = signature(|m, text| text.push(m.field("a"))).event_id(Place::field("id"));
    let result = verify(unsigned_id, Inbound::post([("sig", hmac("1"))], "a=1&id=2"));
    assert_matches!(result, Err(Error::InvalidSetting { .. }));
}

#[test]
fn an_id_of_several_parts_keeps_them_apart() {
    for (body, id) in [
        ("id=1&state=23&try=1", "id=1:12:23"),
        (r#"{"try":2,"state":23,"id":"1"}"#, "id=1:12:23"),
        ("id=12&state=3", "id=2:121:3"),
    ] {
        assert_eq!(key_of_body(|m| m.listed(&["id", "state"]), body).unwrap(), stored(id));
    }
}

#[test]
fn a_part_may_be_inside_base64_json_and_counts_as_it_is_mapped() {
    let parts: Parts = |m| {
        let data = m.field("data");
        vec![data.in_base64_json("a.id").map(<[u8]>::to_ascii_lowercase), data.in_base64_json("n")]
    };
    for json in [r#"{"a":{"id":"Ab"},"n":1}"#, r#"{"n":"1","a":{"id":"aB"},"try":2}"#] {
        let body = format!("data={}", URL_SAFE_NO_PAD.encode(json));
        assert_eq!(key_of_body(parts, &body).unwrap(), stored("id=2:ab1:1"));
    }
    for body in ["data=!", "data=YQ", "other=1", "OK"] {
        assert_eq!(key_of_body(parts, body).unwrap(), stored(body));
    }
}

#[test]
fn a_webhook_that_lacks_a_part_keeps_the_usual_key() {
    for body in ["state=paid", "id=&state=paid", r#"{"id":{"a":1},"state":"paid"}"#] {
        assert_eq!(key_of_body(|m| m.listed(&["id", "state"]), body).unwrap(), stored(body));
    }
    let optional: Parts = |m| vec!["v1".into(), m.field("id").map(|id| [b"#", id].concat())];
    assert_eq!(key_of_body(optional, "id=7").unwrap(), stored("id=2:v12:#7"));
    assert_eq!(key_of_body(optional, "a=1").unwrap(), stored("a=1"));
    assert_eq!(key_of_body(|_| Vec::new(), "a=1").unwrap(), stored("a=1"));

    let repeated = key_of_body(|m| m.listed(&["id"]), "id=1&id=2");
    assert_matches!(repeated, Err(Error::Malformed(Problem::Repeated { .. })));
}

#[test]
fn a_part_that_is_not_signed_is_a_mistake_in_the_rule() {
    let unsigned: [Parts; 5] = [
        |m| m.listed(&["a", "b"]),
        |m| vec![m.field("a"), m.field("b").map(|_| "mapped")],
        |m| vec![m.field("a"), m.field("b").in_base64_json("id")],
        |m| vec![m.field("a"), m.body()],
        |m| vec![m.field("a"), m.header("sig")],
    ];
    for parts in unsigned {
        let of_a = signature(|m, text| text.push(m.field("a"))).event_id_parts(parts);
        assert_matches!(key(of_a, "1", "a=1&b=eyJpZCI6MX0"), Err(Error::InvalidSetting { .. }));
    }
}

#[test]
fn another_spelling_of_a_renamed_part_gives_no_new_key() {
    let renamed = signature(|m, text| {
        text.each(m.fields().rename(str::to_lowercase), "&", |t, n, v| t.push(n).push("=").push(v))
    })
    .event_id_parts(|m| m.listed(&["Id", "State"]));
    for body in ["Id=7&State=1", "ID=7&state=1"] {
        assert_eq!(key(renamed.clone(), "id=7&state=1", body).unwrap(), stored("id=1:71:1"));
    }
}

#[test]
fn a_part_may_be_one_item_of_a_header() {
    let time = Place::header("at").among(',').after("t=");
    let timed = signature(|m, text| text.push(m.time()).push(m.field("id")))
        .window(time, Time::UnixSeconds, Duration::MAX)
        .event_id_parts(|m| vec![m.field("id"), m.time()]);
    let inbound = Inbound::post([("at", "a=1,t=5"), ("sig", &hmac("57"))], "id=7");
    assert_eq!(verify(timed, inbound).unwrap().repeat_key(), stored("id=1:71:5"));
}

#[test]
fn a_second_event_id_replaces_the_first() {
    let of_body = signature(|m, text| text.push(m.body()));
    let twice = of_body.event_id(Place::field("a")).event_id(Place::field("b"));
    assert_eq!(key(twice, "a=1&b=2", "a=1&b=2").unwrap(), stored("id=2"));
}
