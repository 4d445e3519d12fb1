//! Speed, as ratios to baselines that are measured in the same run. See `docs/performance.md`.

mod calls;
mod instructions;
mod loopback;
mod measure;
mod messages;
mod plain;
mod webhooks;

use std::hint::black_box;

use hmac::{Hmac, KeyInit, Mac};
use paysign::{
    Secret,
    bearer::Bearer,
    http::{HeaderMap, HeaderName, StatusCode},
    oxipay::Oxipay,
    payment_assist::PaymentAssist,
    praxis::Praxis,
    scheme::{Incoming, Outgoing, Scheme},
};
use serde::de::IgnoredAny;
use sha2::{Digest, Sha256, Sha384};

use crate::{
    measure::{
        Target::{AtLeast, AtMost},
        compare,
    },
    messages::*,
};

const SECRET: &str = "0123456789abcdef0123456789abcdef";

fn secret() -> Secret {
    Secret::new(SECRET).unwrap()
}

fn bearer() -> Bearer {
    Bearer::new("public-key", secret()).unwrap()
}

/// Signs a new request each time, so its allocations count.
fn sign<'a>(scheme: &dyn Scheme, path: &'a str, body: &'a str) -> Outgoing<'a> {
    let mut request = Outgoing::post(path, black_box(body.as_bytes()));
    scheme.sign(&mut request).unwrap();
    request
}

fn verify(scheme: &dyn Scheme, path: &str, headers: &HeaderMap, body: &[u8]) {
    scheme.verify(&Incoming::new(path, StatusCode::OK, headers, black_box(body))).unwrap();
}

fn header(name: &'static str, value: String) -> HeaderMap {
    HeaderMap::from_iter([(HeaderName::from_static(name), value.parse().unwrap())])
}

/// Compares `ours` with the floor (one validation pass and the bare hash) and the plain version.
fn field_scheme<A, B, C>(
    name: &str,
    body: &[u8],
    ours: impl Fn() -> A,
    hash: impl Fn() -> B,
    plain: impl Fn(&[u8]) -> C,
) {
    let floor = || (serde_json::from_slice::<IgnoredAny>(black_box(body)).unwrap(), hash());
    compare(&format!("{name} / validation + hash"), AtMost(2.3), &ours, floor);
    compare(&format!("plain version / {name}"), AtLeast(2.5), || plain(black_box(body)), &ours);
}

fn main() {
    if instructions::is_under_callgrind() {
        return instructions::make_the_calls();
    }
    let key = Hmac::<Sha256>::new_from_slice(SECRET.as_bytes()).unwrap();
    let hmac = |text: &str| key.clone().chain_update(black_box(text)).finalize();
    let sha384 = |text: &str| Sha384::digest(black_box(text));
    let (bearer, praxis) = (bearer(), Praxis::new(secret()));
    let (oxipay, assist) = (Oxipay::pos(secret()), PaymentAssist::new("key-1", secret()));

    let body = of_size(1024);
    let headers = header("signature", plain::hmac(body.as_bytes()));
    compare("Bearer sign / bare HMAC", AtMost(1.3), || sign(&bearer, "/", &body), || hmac(&body));
    let mut made = sign(&bearer, "/", &body);
    let ours = || bearer.sign(black_box(&mut made)).unwrap();
    compare("Bearer sign, request already made / bare HMAC", AtMost(1.3), ours, || hmac(&body));
    let ours = || verify(&bearer, "/", &headers, body.as_bytes());
    compare("Bearer verify / bare HMAC", AtMost(1.3), ours, || hmac(&body));

    let (body, ours) = (CASHIER.as_bytes(), || sign(&praxis, "/cashier/cashier", CASHIER));
    let (text, plain) =
        (plain::praxis_text(body, CASHIER_LIST), |body: &[u8]| plain::praxis(body, CASHIER_LIST));
    assert_eq!(ours().headers()["gt-authentication"], plain(body));
    field_scheme("Praxis sign", body, ours, || sha384(&text), plain);

    let body = FOUND.as_bytes();
    let (text, plain) =
        (plain::praxis_text(body, FOUND_LIST), |body: &[u8]| plain::praxis(body, FOUND_LIST));
    let headers = header("gt-authentication", plain(body));
    let ours = || verify(&praxis, "/agent/find-transaction", &headers, body);
    field_scheme("Praxis verify", body, ours, || sha384(&text), plain);

    let (body, ours) = (AUTHORISATION.as_bytes(), || sign(&oxipay, "/", AUTHORISATION));
    let text = plain::oxipay_text(&plain::object(body));
    assert_eq!(plain::object(ours().body()), plain::object(&plain::oxipay_sign(body)));
    field_scheme("Oxipay sign", body, ours, || hmac(&text), plain::oxipay_sign);

    let body = &plain::oxipay_sign(APPROVAL.as_bytes());
    let text = plain::oxipay_text(&plain::object(body));
    let ours = || verify(&oxipay, "/", &headers, body);
    field_scheme("Oxipay verify", body, ours, || hmac(&text), plain::oxipay_verify);

    let (body, ours) = (BEGIN.as_bytes(), || sign(&assist, "/begin", BEGIN));
    let text = plain::assist_text(&plain::object(body));
    assert_eq!(plain::object(ours().body()), plain::object(&plain::assist_sign(body)));
    field_scheme("Payment Assist sign", body, ours, || hmac(&text), plain::assist_sign);

    let schemes: [(_, &dyn Scheme); 4] = [
        ("Bearer", &bearer),
        ("Praxis", &praxis),
        ("Oxipay", &oxipay),
        ("Payment Assist", &assist),
    ];
    for (what, small, large) in [
        ("1 MB / 100 kB", of_size(100_000), of_size(1_000_000)),
        ("10,000 / 1,000 fields", with_fields(1000), with_fields(10_000)),
    ] {
        for (name, scheme) in schemes {
            let sign = |body| sign(scheme, "/cashier/cashier", body);
            compare(
                &format!("{name} sign, {what}"),
                AtMost(13.0),
                || sign(&large),
                || sign(&small),
            );
        }
    }

    webhooks::run();
    loopback::run();
    instructions::run();
}
