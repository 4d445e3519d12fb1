//! The checks of JSON callbacks. Each input is tried forged, and then correctly signed, since a
//! fuzzer would never get past a digest by itself.
#![no_main]

use paysign::{
    Secret, bearer,
    callback::{Callback, Inbound},
    http::HeaderMap,
    payment_assist::{self, PaymentAssist},
    praxis::{self, Praxis},
    rule::{self, Algorithm, Encoding, Event, Place, Rule, Signature, Signer},
    scheme::{Fields, Outgoing, Scheme},
};

fn secret() -> Secret {
    Secret::new("fuzz").unwrap()
}

fn signed(scheme: &dyn Scheme, body: &[u8]) -> Option<(HeaderMap, Vec<u8>)> {
    let mut request = Outgoing::post("/", body);
    scheme.sign(&mut request).ok()?;
    Some((request.headers().clone(), request.body().to_vec()))
}

fn check_praxis<T: Callback<Verifier = praxis::Verifier>>(body: &[u8], list: &str) {
    let verifier = praxis::Verifier::new("M", "A", secret()).max_age(std::time::Duration::MAX);
    let forged = Inbound::post([("gt-authentication", "00".repeat(48))], body.to_vec());
    drop(T::tenant(&forged));
    assert!(forged.verify::<T>(&verifier).is_err());
    let list: Vec<_> = list.split_whitespace().collect();
    if let Some((headers, body)) =
        signed(&Praxis::new(secret()).with_endpoint("/", &list, &[]), body)
    {
        for body in [[b"Warning: \xe9\n", &*body, b"<!-- -->"].concat(), body] {
            let result = Inbound::post(&headers, body).verify::<T>(&verifier);
            assert!(!matches!(result, Err(paysign::Error::SignatureMismatch { .. })));
        }
    }
}

/// What a rule has signed must verify, whatever else stands in the message.
fn check_rule(body: &[u8], items: Option<&str>) {
    let place = Place::field("customer.sig");
    let mut signature = Signature::new(Algorithm::SHA256, Encoding::Base64, place, |m, text| {
        let pairs = m.fields_in("customer").sorted();
        let text = text.join(m.listed(&["cid", "transaction.amount", "list.0"]), ":").secret();
        text.each(pairs, "&", |text, name, value| text.push(name).push(value))
    });
    signature = items.into_iter().fold(signature, Signature::for_each);
    let rule = Rule::new("fuzz", signature);
    let verifier = rule::Verifier::new(&rule, secret()).unwrap();
    let check = |body| Inbound::post(&HeaderMap::new(), body).verify::<Event>(&verifier);
    assert!(check(body.to_vec()).is_err());
    let signer = Signer::new(&rule, secret()).unwrap();
    if let Some((_, body)) = signed(&signer, body).filter(|_| Fields::json(body).is_ok()) {
        drop(check(body).unwrap().unsigned().field("session.order_id"));
    }
}

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    check_rule(body, None);
    check_rule(&[br#"{"all":["#, body, b",", body, b"]}"].concat(), Some("all.*"));
    check_praxis::<praxis::Notification>(
        body,
        "merchant_id application_key timestamp customer.customer_token session.order_id
         transaction.tid transaction.currency transaction.amount transaction.conversion_rate
         transaction.processed_currency transaction.processed_amount",
    );
    check_praxis::<praxis::Validation>(
        body,
        "merchant_id application_key timestamp customer.customer_token session.order_id
         transaction_attempt.currency transaction_attempt.amount transaction_attempt.conversion_rate
         transaction_attempt.attempted_currency transaction_attempt.attempted_amount",
    );
    check_praxis::<praxis::CustomerSync>(body, "merchant_id application_key timestamp cid");
    check_praxis::<praxis::SubscriptionNotification>(
        body,
        "event merchant_id application_key cid plan_id subscription_id subscription_status timestamp",
    );

    let (headers, _) = signed(&bearer::Bearer::new("key", secret()).unwrap(), body).unwrap();
    let inbound = Inbound::post(&headers, body.to_vec());
    if let Ok(verified) = inbound.verify::<bearer::Notification>(&bearer::Verifier::new(secret())) {
        drop(verified.json::<serde_json::Value>());
        drop(verified.check_order(&[("transaction.amount", "25.00"), ("cid", "c")]));
    }

    // A webhook's object is signed as the word `Array`.
    let verifier = payment_assist::Verifier::new(secret());
    let check =
        |body| Inbound::post(&HeaderMap::new(), body).verify::<payment_assist::Webhook>(&verifier);
    assert!(check(body.to_vec()).is_err());
    let sign = || {
        let fields = Fields::json(body).ok()?;
        let (_, flat) = signed(
            &PaymentAssist::new("key", secret()),
            &fields.with("event_data", "Array").ok()?,
        )?;
        fields.with("signature", &Fields::json(&flat).ok()?.get("signature").ok()??.text()).ok()
    };
    drop(sign().map(check));
});
