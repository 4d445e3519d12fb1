//! A whole webhook check beside the `standardwebhooks` crate, and the growth of parsing and
//! redaction.

use std::{
    hint::black_box,
    time::{Duration, SystemTime},
};

use bytes::Bytes;
use paysign::{
    Secret,
    callback::{Inbound, Verified},
    http::{HeaderMap, HeaderName},
    rule::{Algorithm, Encoding, Event, Key, Place, Rule, Signature, Time, Verifier},
};

use crate::{
    measure::{
        Target::{AtLeast, AtMost},
        compare,
    },
    messages::of_size,
};

const SECRET: &str = "whsec_YmVuY2gtc2VjcmV0LW9mLTI0LWJ5dGVz";

fn standard_webhooks() -> Rule {
    let place = Place::header("webhook-signature").among(' ').after("v1,");
    let signature = Signature::new(Algorithm::HMAC_SHA256, Encoding::Base64, place, |m, text| {
        text.join([m.header("webhook-id"), m.time(), m.body()], ".")
    })
    .key(Key::Base64After("whsec_"))
    .window(Place::header("webhook-timestamp"), Time::UnixSeconds, Duration::from_secs(300));
    Rule::new("standard-webhooks", signature)
}

#[derive(serde::Deserialize)]
struct Basket {
    items: Vec<u64>,
}

fn event_with_a_list(length: usize) -> Verified<Event> {
    let form: Vec<_> = (0..length).map(|index| format!("items.{index}={index}")).collect();
    let form = form.join("&");
    let signature = Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::header("sig"));
    let verifier = Verifier::new(&Rule::new("list", signature), crate::secret()).unwrap();
    let headers = [("sig", crate::plain::hmac(form.as_bytes()))];
    Inbound::post(headers, form).verify(&verifier).unwrap()
}

pub fn run() {
    let peer = standardwebhooks::Webhook::new(SECRET).unwrap();
    let verifier = Verifier::new(&standard_webhooks(), Secret::new(SECRET).unwrap()).unwrap();
    for size in [300, 1024, 20 * 1024] {
        let body = Bytes::from(of_size(size));
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
        let signature = peer.sign("msg_1", now.try_into().unwrap(), &body).unwrap();
        let headers: HeaderMap = [
            ("webhook-id", "msg_1".into()),
            ("webhook-timestamp", now.to_string()),
            ("webhook-signature", signature),
        ]
        .into_iter()
        .map(|(name, value)| (HeaderName::from_static(name), value.parse().unwrap()))
        .collect();
        compare(
            &format!("standardwebhooks / webhook check, {size} bytes"),
            AtLeast(1.2),
            || peer.verify(black_box(&body), &headers).unwrap(),
            || {
                Inbound::post(&headers, black_box(&body).clone())
                    .verify::<Event>(&verifier)
                    .unwrap()
            },
        );
    }

    let [short, long] = [900, 9000].map(event_with_a_list);
    let parse = |event: &Verified<Event>| event.parse::<Basket>().unwrap().items.len();
    assert_eq!((parse(&short), parse(&long)), (900, 9000));
    let name = "Event::parse into a Vec, 9,000 / 900 fields";
    compare(name, AtMost(13.0), || parse(&long), || parse(&short));

    for (name, unit) in [
        ("JSON in a string", r#"{\"a\":\"b\",\"cvv\":1},"#),
        ("form", "a%5Bb%5D=%2541&pwd=x&"),
        ("digits and Base64", "4111 1111 eyJhIjoiYiIsImMiOiJkIn0= <a><b"),
    ] {
        let [small, large] = [30_000, 300_000].map(|size| {
            Inbound::post(
                &HeaderMap::new(),
                format!("{{\"p\":\"{}\"}}", unit.repeat(size / unit.len())),
            )
        });
        compare(
            &format!("redaction, 300 kB / 30 kB of {name}"),
            AtMost(13.0),
            || large.to_http_text(),
            || small.to_http_text(),
        );
    }
}
