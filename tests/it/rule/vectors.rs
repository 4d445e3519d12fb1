//! The recipes of `examples/gateways.rs`, on published digests and on the mock.

use std::collections::BTreeMap;

use paysign::{
    Error, Secret,
    callback::Inbound,
    http::{HeaderMap, StatusCode},
    rule::{Algorithm, Event, Rule, Signer, Verifier},
    scheme::{Incoming, Outgoing, Scheme},
    testing::MockRule,
};
use serde::Deserialize;

use super::gateways::*;
use crate::support::*;

#[derive(Clone, Deserialize)]
struct Vector {
    provider: String,
    direction: String,
    secret: String,
    method: String,
    url: String,
    headers: BTreeMap<String, String>,
    body: String,
    now: Option<u64>,
    signed_text: String,
    signature: String,
}

impl Vector {
    fn rule(&self) -> Rule {
        let header = |name| self.headers.get(name).map_or("", String::as_str);
        match &*self.provider {
            "Stripe" => stripe(),
            "Standard Webhooks" => standard_webhooks(),
            "GoCardless" => gocardless(),
            "Square" => square(),
            "Adyen" if header("HmacSignature").is_empty() => adyen(),
            "Adyen" => adyen_management(),
            "Paytrail" => paytrail(header("checkout-account")),
            "Worldline" => worldline(header("Authorization").split(':').nth(1).unwrap_or("id")),
            "Amazon Payment Services" => amazon(Algorithm::SHA256, &[]),
            "Ogone" if self.signature.len() == 40 => ogone(Algorithm::plain::<sha1::Sha1>(), &[]),
            "Ogone" => ogone(Algorithm::SHA512, &[]),
            "LiqPay" => liqpay(),
            other => panic!("no recipe for {other}"),
        }
    }

    fn header_map(&self) -> HeaderMap {
        let parse = |(name, value): (&String, &String)| {
            (name.parse::<paysign::http::HeaderName>().unwrap(), value.parse().unwrap())
        };
        self.headers.iter().map(parse).collect()
    }

    /// Whether the message verifies or, if it is a request, gets its own signature again.
    fn passes(&self) -> Result<bool, Error> {
        let (rule, secret) = (self.rule(), Secret::new(&self.secret)?);
        let (clock, headers) = (clock_at(self.now.unwrap_or_default()), self.header_map());
        let signer = Signer::new(&rule, secret.clone())?.clock(clock.clone());
        match &*self.direction {
            "callback" => {
                let inbound =
                    Inbound::request(&self.method, &self.url, &headers, self.body.clone());
                inbound.verify::<Event>(&Verifier::new(&rule, secret)?.clock(clock)).map(|_| true)
            }
            "response" => {
                let body = self.body.as_bytes();
                signer.verify(&Incoming::new(&self.url, StatusCode::OK, &headers, body))?;
                Ok(true)
            }
            _ => {
                let body = self.body_without_signature();
                let method = self.method.parse().unwrap();
                let mut request = Outgoing::new(method, &self.url, body.as_bytes());
                *request.headers_mut() = headers.clone();
                request.headers_mut().remove("signature");
                request.headers_mut().remove("authorization");
                signer.sign(&mut request)?;
                Ok(*request.headers() == headers && request.body() == self.body.as_bytes())
            }
        }
    }

    fn body_without_signature(&self) -> String {
        let marks = [("&SHASIGN=", ""), ("&signature=", ""), (r#","signature":"#, "}")];
        let cut = |(mark, end)| Some(self.body.split_once(mark)?.0.to_owned() + end);
        marks.into_iter().find_map(cut).unwrap_or_else(|| self.body.clone())
    }

    /// The message with one character changed, for each word of it that is in the signed text.
    fn tampered(&self) -> Vec<(String, Self)> {
        let is_apart = |c: char| !c.is_ascii_alphanumeric();
        let signed: Vec<_> = self.signed_text.split(is_apart).collect();
        let changes = |text: &str| -> Vec<(String, String)> {
            let words = text.split(is_apart).filter(|word| word.len() > 2);
            let is_signed = |word: &&str| {
                let joined = self.signed_text.contains(&format!("={word}"));
                let in_key = self.signed_text.contains(&format!("{}{word}", self.secret));
                (signed.contains(word) || joined || in_key) && text.matches(word).count() == 1
            };
            let change = |word: &str| {
                let last = if word.ends_with('1') { '2' } else { '1' };
                (word.to_owned(), text.replace(word, &format!("{}{last}", &word[..word.len() - 1])))
            };
            words.filter(is_signed).map(change).collect()
        };
        let mut all = Vec::new();
        for (word, body) in changes(&self.body) {
            all.push((word, Self { body, ..self.clone() }));
        }
        if self.method == "GET" && self.provider != "Paytrail" || self.url.contains("checkout-") {
            all.extend(
                changes(&self.url)
                    .into_iter()
                    .map(|(word, url)| (word, Self { url, ..self.clone() })),
            );
        }
        for (name, value) in self.headers.iter().filter(|(name, _)| *name != "checkout-account") {
            let is_signed = self.signed_text.contains(value) || name == "Stripe-Signature";
            for (word, value) in changes(value).into_iter().filter(|_| is_signed) {
                let mut changed = self.clone();
                changed.headers.insert(name.clone(), value);
                all.push((word, changed));
            }
        }
        all
    }
}

#[test]
#[ignore = "needs the file that PAYSIGN_GATEWAY_VECTORS names"]
fn the_gateway_vectors_pass_and_fail_once_a_signed_part_is_changed() {
    let file = std::env::var("PAYSIGN_GATEWAY_VECTORS").expect("PAYSIGN_GATEWAY_VECTORS");
    let vectors: Vec<Vector> = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    assert!(!vectors.is_empty());
    for vector in vectors {
        let name = format!("{} {} {}", vector.provider, vector.direction, vector.signature);
        assert_matches!((&name, vector.passes()), (_, Ok(true)));
        let changes = vector.tampered();
        assert!(!changes.is_empty(), "{name}");
        for (word, changed) in changes {
            assert!(!matches!(changed.passes(), Ok(true)), "{name} passes with {word} changed");
        }
        if vector.direction == "callback" {
            let Vector { method, url, headers, body, secret, .. } = &vector;
            let shown =
                vector.rule().signed_text(&Inbound::request(method, url, headers, body.clone()));
            assert_eq!(shown.unwrap(), vector.signed_text.replace(secret, "<secret>"), "{name}");
        }
    }
}

#[test]
fn the_example_runs() {
    assert_matches!(main(), Ok(()));
}

#[tokio::test]
async fn each_recipe_gets_a_callback_from_its_mock() {
    let item = r#"{"NotificationRequestItem":{"pspReference":"p-1","additionalData":{}}}"#;
    let items = format!(r#"{{"notificationItems":[{item},{item}]}}"#);
    let (json, form) = (r#"{"data":"p-1"}"#, "data=p-1");
    for (rule, body) in [
        (stripe(), json),
        (standard_webhooks(), json),
        (gocardless(), json),
        (square(), json),
        (adyen(), &items),
        (adyen_management(), json),
        (worldline("id"), json),
        (amazon(Algorithm::SHA512, &[]), form),
        (ogone(Algorithm::SHA256, &[]), form),
        (liqpay(), form),
    ] {
        let secret = Secret::new("00112233445566778899aabbccddeeff").unwrap();
        let mock = MockRule::start(Signer::new(&rule, secret).unwrap()).await;
        let delivery = mock.custom_callback("https://shop.example/hook", body).unwrap();
        let verify = |inbound: Inbound| inbound.verify::<Event>(&mock.verifier().unwrap());
        assert_matches!((&rule, verify(delivery.inbound())), (_, Ok(_)));
        for bad in [delivery.clone().forged(), delivery.tampered("p-1", "p-2")] {
            assert_matches!(
                (&rule, verify(bad.inbound())),
                (_, Err(Error::SignatureMismatch { .. }))
            );
        }
    }
}
