//! Users filter their logs on these values.

use paysign::{bearer, callback::Inbound, oxipay, payment_assist, praxis, rule};

use crate::support::*;

#[test]
fn a_webhook_is_traced_under_its_released_name() {
    let (traces, _guard) = Traces::start();
    let inbound = Inbound::post([("a", "b")], "{}");
    let place = rule::Place::header("sig");
    let signature =
        rule::Signature::of_body(rule::Algorithm::HMAC_SHA256, rule::Encoding::Hex, place);
    let verifier = rule::Verifier::new(&rule::Rule::new("acme", signature), secret()).unwrap();
    inbound.verify::<rule::Event>(&verifier).unwrap_err();
    inbound.verify::<bearer::Notification>(&bearer::Verifier::new(secret())).unwrap_err();
    inbound.verify::<praxis::Notification>(&praxis::Verifier::new("M", "A", secret())).unwrap_err();
    inbound.verify::<oxipay::Completion>(&oxipay::Verifier::new("1", secret())).unwrap_err();
    inbound.verify::<payment_assist::Webhook>(&assist().verifier()).unwrap_err();
    for name in [
        "rule::callback::Event",
        "bearer::callback::Notification",
        "praxis::callback::messages::Notification",
        "oxipay::callback::Completion",
        "payment_assist::callback::Webhook",
    ] {
        assert!(traces.text().contains(&format!(r#"callback="paysign::{name}""#)), "{name}");
    }
}
