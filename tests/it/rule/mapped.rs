//! What a body or a query vouches for after `map`.

use aws_lc_rs::digest::{SHA256, SHA512, digest};
use base64::{
    Engine,
    engine::general_purpose::{STANDARD, STANDARD_NO_PAD, URL_SAFE},
};
use paysign::{
    callback::{Inbound, Verified},
    rule::{Algorithm, Encoding, Event, Place, Signature},
};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};

use super::{coverage::verify, signature};
use crate::support::*;

type Map = fn(&[u8]) -> Vec<u8>;

const PAIRS: &str = "Order=A%20b+c~&status=paid&x=???";
const JSON: &str = r#"{"Order": "A b c~", "status": "paid"}"#;

fn form_encoded(bytes: &[u8]) -> Vec<u8> {
    form_urlencoded::byte_serialize(bytes).collect::<String>().into()
}

fn with_body(map: Map, body: &str) -> Verified<Event> {
    let inbound = Inbound::post([("sig", hmac(map(body.as_bytes())))], body.to_owned());
    verify(signature(move |m, text| text.push(m.body().map(map))), inbound).unwrap()
}

fn with_query(map: Map, query: &str) -> Verified<Event> {
    let headers = [("sig", hmac(map(query.as_bytes())))];
    let inbound = Inbound::request("GET", &format!("/?{query}"), headers, "");
    verify(signature(move |m, text| text.push(m.query().map(map))), inbound).unwrap()
}

#[test]
fn an_encoded_or_hashed_body_or_query_vouches_for_its_values() {
    let maps: &[Map] = &[
        |bytes| hex::encode(bytes).into(),
        |bytes| format!("0x{}", hex::encode_upper(bytes)).into(),
        |bytes| format!("data={}", STANDARD.encode(bytes)).into(),
        |bytes| STANDARD_NO_PAD.encode(bytes).into(),
        |bytes| URL_SAFE.encode(bytes).into(),
        form_encoded,
        |bytes| percent_encode(bytes, NON_ALPHANUMERIC).to_string().into(),
        |bytes| form_encoded(STANDARD.encode(bytes).as_bytes()),
        |bytes| hex::encode(digest(&SHA256, bytes)).into(),
        |bytes| STANDARD.encode(digest(&SHA512, bytes)).into(),
    ];
    for (index, &map) in maps.iter().enumerate() {
        for event in [with_body(map, PAIRS), with_body(map, JSON), with_query(map, PAIRS)] {
            assert_eq!(event.field("Order").as_deref(), Some("A b c~"), "map {index}");
            assert_eq!(event.unsigned().field("Order"), None, "map {index}");
        }
    }
}

#[test]
fn a_trimmed_body_vouches_for_what_is_left() {
    let maps: &[Map] = &[
        |bytes| bytes.trim_ascii().into(),
        |bytes| hex::encode(bytes.trim_ascii()).into(),
        |bytes| bytes.trim_ascii_end().into(),
    ];
    for &map in maps {
        for body in ["a=1&order=7", r#"{"a":1,"order":7}"#] {
            // Anyone can add this white space, so it must not reach a value.
            let event = with_body(map, &format!("\t {body} \r\n"));
            assert_eq!(["a", "order"].map(|name| event.field(name).unwrap()), ["1", "7"]);
            assert_eq!(event.body(), Some(body.as_bytes()));
        }
    }
}

#[test]
fn a_map_that_drops_something_vouches_for_nothing() {
    let maps: &[Map] = &[
        <[u8]>::to_ascii_lowercase,
        |bytes| hex::encode(&bytes[..bytes.len() - 1]).into(),
        |bytes| form_encoded(&bytes[1..]),
        |bytes| form_encoded(bytes).to_ascii_lowercase(),
        |bytes| bytes.iter().copied().filter(|byte| !b" +".contains(byte)).collect(),
        |bytes| hex::encode(digest(&SHA256, &bytes[..5])).into(),
    ];
    for (index, &map) in maps.iter().enumerate() {
        for event in [with_body(map, PAIRS), with_body(map, JSON), with_query(map, PAIRS)] {
            assert_eq!((event.field("status"), event.body()), (None, None), "map {index}");
            assert_eq!(event.unsigned().field("status").as_deref(), Some("paid"));
        }
    }
}

#[test]
fn a_line_end_before_a_forms_signature_is_part_of_its_value() {
    let whole = Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::field("sig"));
    let inbound = Inbound::post([("a", "b")], format!("a=1\n&sig={}", hmac("a=1\n")));
    assert_eq!(verify(whole, inbound).unwrap().field("a").as_deref(), Some("1\n"));
}

#[test]
fn a_body_that_is_signed_both_whole_and_trimmed_is_read_whole() {
    let twice = signature(|m, text| {
        text.push(m.body()).push(m.body().map(|body| body.trim_ascii().to_vec()))
    });
    let event = verify(twice, Inbound::post([("sig", hmac("a=1 a=1"))], "a=1 ")).unwrap();
    assert_eq!(event.body(), Some(&b"a=1 "[..]));
}
