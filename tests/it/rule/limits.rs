//! The limits that docs/add-a-provider.md states are real, and no wider than it says.

use aws_lc_rs::digest::{SHA256, digest};
use paysign::{
    callback::Inbound,
    http::HeaderMap,
    rule::{Algorithm, Encoding, Event, Place, Rule, Signature, Signer, Verifier},
    testing::MockRule,
};
use serde_json::{Value, json};

use super::signature;
use crate::support::*;

#[test]
fn a_buyer_can_type_a_digest_that_follows_the_parameters_with_nothing_between() {
    let (place, body) = (Place::param("sig"), "txn_state=paid");
    let appended = Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
        let text = text.push(m.param("note"));
        if m.body().is_empty() {
            return text;
        }
        text.digest(Algorithm::SHA256, Encoding::Hex, |text| text.push(m.body()))
    });
    let rule = Rule::new("r", appended).webhook_only_field("txn_state");
    let typed = hex::encode(digest(&SHA256, body.as_bytes()));
    let signer = Signer::new(&rule, secret()).unwrap();
    let url = signer.redirect_url("https://pay.example/", &[("note", &format!("Ann{typed}"))]);

    let forged =
        Inbound::request("POST", &url.unwrap().replace(&typed, ""), &HeaderMap::new(), body);
    let event = forged.verify::<Event>(&Verifier::new(&rule, secret()).unwrap()).unwrap();
    assert_eq!(event.field("txn_state").unwrap(), "paid");
}

#[test]
fn a_body_without_its_white_space_vouches_for_a_field_only_if_it_had_none() {
    let stripped = signature(|m, t| t.push(m.body().map(|body| text(body).replace(' ', ""))));
    let verifier = Verifier::new(&Rule::new("r", stripped), secret()).unwrap();
    for (body, expected) in [(r#"{"a":"1"}"#, Some("1")), (r#"{"a": "1"}"#, None)] {
        let webhook = Inbound::post([("sig", hmac(r#"{"a":"1"}"#))], body);
        assert_eq!(webhook.verify::<Event>(&verifier).unwrap().field("a").as_deref(), expected);
    }
}

#[test]
fn under_flatten_a_respelled_field_takes_its_default() {
    #[derive(serde::Deserialize)]
    struct Details {
        #[serde(default)]
        mode: String,
    }
    #[derive(serde::Deserialize)]
    struct Flattened {
        #[serde(flatten)]
        details: Details,
    }
    let renamed = signature(|m, text| {
        text.each(m.fields().rename(str::to_uppercase), "&", |t, name, value| {
            t.push(name).push(value)
        })
    });
    let verifier = Verifier::new(&Rule::new("r", renamed), secret()).unwrap();
    for (body, expected) in [("mode=test", "test"), ("Mode=test", "")] {
        let event = Inbound::post([("sig", hmac("MODEtest"))], body).verify::<Event>(&verifier);
        assert_eq!(event.unwrap().parse::<Flattened>().unwrap().details.mode, expected);
    }
}

#[tokio::test]
async fn a_reused_idempotency_key_gets_the_first_payments_response() {
    let rule = Rule::new("r", signature(|m, text| text.push(m.body()))).idempotency_header("key");
    let mock = MockRule::start(Signer::new(&rule, secret()).unwrap()).await;
    mock.answer_payment("/pay", |request| json!({"order": request.field("order")}));
    let client = mock.client().with_idempotency_key("reused");
    for order in ["7", "8"] {
        let paid: Value = client.post("/pay", &json!({"order": order})).await.unwrap();
        assert_eq!((&paid["order"], mock.payments_booked()), (&json!("7"), 1));
    }
}
