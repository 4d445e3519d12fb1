//! What the recipes make of a provider's results: verdicts and deduplication keys. The statuses
//! and codes are those of docs/sources.md.

use aws_lc_rs::{digest, hmac};
use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE},
};
use paysign::{
    Error, Outcome, Secret,
    callback::{Inbound, Verified},
    http::Method,
    rule::{Algorithm, Client, Event, Signer, Verifier},
    scheme::{Outgoing, Scheme},
};
use serde_json::{Value, json};

use super::{
    flow_recipes::{cybersource, ecpay, redsys},
    gateways::amazon,
};
use crate::support::*;

/// The error's label and code, or `ok`.
fn summary(result: Result<Value, Error>) -> String {
    let Err(error) = result else { return "ok".to_owned() };
    let code = error.failure().and_then(|failure| failure.code()).unwrap_or_default();
    let duplicate = if error.is_duplicate() { " duplicate" } else { "" };
    format!("{} {code}{duplicate}", error.label()).trim().to_owned()
}

fn cybersource_signer() -> Signer {
    Signer::new(&cybersource("shop", "key-7"), Secret::new("a2V5").unwrap()).unwrap()
}

async fn cybersource_at(status: u16, body: Value) -> (wiremock::MockServer, Client) {
    let server = serve(answer(status, body.to_string())).await;
    let client = Client::new(&server.uri(), cybersource_signer()).unwrap();
    (server, client)
}

#[tokio::test]
async fn only_an_authorized_cybersource_payment_is_ok() {
    for (status, body, expected) in [
        (201, json!({"status": "AUTHORIZED"}), "ok"),
        (201, json!({"status": "DECLINED"}), "refused DECLINED"),
        (201, json!({"status": "INVALID_REQUEST"}), "refused INVALID_REQUEST"),
        (
            400,
            json!({"status": "INVALID_REQUEST", "reason": "DUPLICATE_REQUEST"}),
            "refused INVALID_REQUEST duplicate",
        ),
        (201, json!({"status": "PARTIAL_AUTHORIZED"}), "inconclusive"),
        (201, json!({"status": "AUTHORIZED_PENDING_REVIEW"}), "inconclusive"),
        (201, json!({"status": "AUTHORIZED_RISK_DECLINED"}), "inconclusive"),
        (201, json!({"status": "PENDING_AUTHENTICATION"}), "inconclusive"),
        (201, json!({"status": "PENDING_REVIEW"}), "inconclusive"),
        (201, json!({"status": "PENDING"}), "inconclusive"),
        (201, json!({}), "inconclusive"),
        (502, json!({"status": "AUTHORIZED"}), "unauthenticated"),
    ] {
        let (_server, client) = cybersource_at(status, body.clone()).await;
        assert_eq!(summary(client.post("/pts/v2/payments", &json!({})).await), expected, "{body}");
    }
}

#[tokio::test]
async fn cybersources_other_calls_have_statuses_of_their_own() {
    for (path, body, expected) in [
        ("/pts/v2/payments/1/captures", json!({"status": "PENDING"}), "ok"),
        ("/pts/v2/payments/1/voids", json!({"status": "VOIDED"}), "ok"),
        ("/pts/v2/payments/1/reversals", json!({"status": "REVERSED"}), "ok"),
        ("/pts/v2/payments/1/refunds", json!({"status": "NEW_WORD"}), "inconclusive"),
        ("/tms/v2/customers", json!({"id": "C7"}), "ok"),
    ] {
        let (_server, client) = cybersource_at(201, body).await;
        assert_eq!(summary(client.post(path, &json!({})).await), expected, "{path}");
    }
    // A lookup that finds a decline has succeeded.
    let (_server, client) = cybersource_at(200, json!({"status": "DECLINED"})).await;
    assert_eq!(summary(client.get("/pts/v2/payments/1", &[]).await), "ok");
}

#[test]
fn cybersources_digest_depends_on_the_method() {
    let signer = cybersource_signer().clock(clock_at(NOW));
    for (method, body, has_digest) in
        [(Method::POST, "", true), (Method::PUT, "{}", true), (Method::DELETE, "{}", false)]
    {
        let mut request = Outgoing::new(method.clone(), "https://a.example/x?b=1", body.as_bytes());
        signer.sign(&mut request).unwrap();

        let hash = STANDARD.encode(digest::digest(&digest::SHA256, body.as_bytes()));
        let (name, line) = if has_digest {
            (" digest", format!("\ndigest: SHA-256={hash}"))
        } else {
            Default::default()
        };
        let text = format!(
            "host: a.example\ndate: Mon, 21 Sep 2026 14:13:20 GMT\nrequest-target: {} /x?b=1{line}\n\
             v-c-merchant-id: shop",
            method.as_str().to_lowercase()
        );
        let signature = STANDARD.encode(hex::decode(hmac_with("key", text)).unwrap());
        let end = format!(r#"request-target{name} v-c-merchant-id", signature="{signature}""#);
        assert!(request.headers()["signature"].to_str().unwrap().ends_with(&end), "{method}");
        assert_eq!(request.headers().contains_key("digest"), has_digest);
    }
}

const ORDER: &str = "2609ord42";
/// [`ORDER`] under the secret, from `openssl enc -des-ede3-cbc -nopad` with a zero IV.
const ORDER_KEY: &str = "dcb0f0264c147989740d6dcdb5313f47";

fn redsys_secret() -> Secret {
    Secret::new("bWFkZS11cCBpYmV4IGtleSwgMjQgYi4h").unwrap()
}

fn redsys_digest(parameters: &str) -> hmac::Tag {
    let key = hmac::Key::new(hmac::HMAC_SHA256, &hex::decode(ORDER_KEY).unwrap());
    hmac::sign(&key, parameters.as_bytes())
}

fn from_redsys(json: &Value) -> Value {
    let parameters = URL_SAFE.encode(json.to_string());
    let signature = URL_SAFE.encode(redsys_digest(&parameters));
    json!({"Ds_MerchantParameters": parameters, "Ds_Signature": signature})
}

async fn call_redsys(response: Value) -> Result<Value, Error> {
    let server = serve(answer(200, response.to_string())).await;
    let client = Client::new(&server.uri(), Signer::new(&redsys(), redsys_secret())?)?;
    let parameters = STANDARD.encode(json!({"DS_MERCHANT_ORDER": ORDER}).to_string());
    client.post("/", &json!({"Ds_MerchantParameters": parameters})).await
}

#[tokio::test]
async fn redsys_is_judged_by_its_signed_response_code() {
    for (code, expected) in [
        ("0000", "ok"),
        ("0099", "ok"),
        ("0400", "ok"),
        ("0900", "ok"),
        ("0190", "refused 0190"),
        ("0913", "refused 0913 duplicate"),
        ("0909", "inconclusive"),
        ("9999", "inconclusive"),
        ("", "inconclusive"),
    ] {
        let mut response = from_redsys(&json!({"Ds_Order": ORDER, "Ds_Response": code}));
        assert_eq!(summary(call_redsys(response.clone()).await), expected, "{code}");
        // Anyone can add these, and they must change nothing.
        (response["errorCode"], response["Ds_Response"]) = ("SIS0042".into(), "0000".into());
        assert_eq!(summary(call_redsys(response).await), expected, "{code}");
    }
}

#[tokio::test]
async fn an_unsigned_redsys_error_keeps_its_code_and_proves_nothing() {
    for (code, expected) in [("SIS0051", "SIS0051 duplicate"), ("SIS0042", "SIS0042")] {
        let error = call_redsys(json!({"errorCode": code})).await.unwrap_err();
        assert_eq!(error.outcome(), Outcome::Unknown);
        assert_eq!(summary(Err(error)), format!("unauthenticated {expected}"));
    }
    assert_matches!(call_redsys(json!({})).await, Err(Error::SignatureMissing { .. }));
}

#[test]
fn redsys_finds_the_order_under_either_spelling() {
    let signer = Signer::new(&redsys(), redsys_secret()).unwrap();
    for name in ["DS_MERCHANT_ORDER", "Ds_Merchant_Order"] {
        let parameters = STANDARD.encode(json!({name: ORDER}).to_string());
        let form = signer.form("https://a.example/", &[("Ds_MerchantParameters", &parameters)]);
        assert_eq!(form.unwrap().fields()[1].1, STANDARD.encode(redsys_digest(&parameters)));
    }
    assert!(redsys_key(&json!({"DS_ORDER": ORDER})).starts_with("rule.redsys:"));
}

fn redsys_key(json: &Value) -> String {
    let inbound = Inbound::post([("a", "b")], from_redsys(json).to_string());
    let verifier = Verifier::new(&redsys(), redsys_secret()).unwrap();
    inbound.verify::<Event>(&verifier).unwrap().repeat_key().to_owned()
}

#[test]
fn a_redsys_notification_and_its_return_are_one_event() {
    let notification = json!({
        "Ds_Order": ORDER, "Ds_Response": "0900", "Ds_TransactionType": "3", "Ds_Amount": "100",
        "Ds_Date": "21/09/2026", "Ds_Hour": "14:13", "Ds_AuthorisationCode": "      ",
    });
    let with = |changes: &[(&str, &str)]| {
        let mut json = notification.clone();
        changes.iter().for_each(|&(name, value)| json[name] = value.into());
        redsys_key(&json)
    };
    let returned = with(&[
        ("Ds_Date", "21%2F09%2F2026"),
        ("Ds_Hour", "14%3A13"),
        ("Ds_AuthorisationCode", "++++++"),
        ("Ds_Control_1790000000", "1790000000"),
    ]);
    assert_eq!(with(&[]), returned);
    for other in [
        ("Ds_Response", "0000"),
        ("Ds_TransactionType", "2"),
        ("Ds_Amount", "200"),
        ("Ds_Hour", "14:15"),
        ("Ds_AuthorisationCode", "123456"),
    ] {
        assert_ne!(with(&[other]), returned, "{other:?}");
    }
}

fn ecpay_secret() -> Secret {
    Secret::new("key").unwrap().with_second(Secret::new("iv").unwrap())
}

/// `pairs` are sorted, and have only letters and digits.
fn from_ecpay(pairs: &str) -> Result<Verified<Event>, Error> {
    let text = format!("HashKey=key&{pairs}&HashIV=iv").replace('=', "%3d").replace('&', "%26");
    let digest = hex::encode(digest::digest(&digest::SHA256, text.to_lowercase().as_bytes()));
    let inbound = Inbound::post([("a", "b")], format!("{pairs}&CheckMacValue={digest}"));
    inbound.verify(&Verifier::new(&ecpay(), ecpay_secret())?)
}

#[test]
fn an_ecpay_resend_has_the_key_of_the_first_delivery() {
    let paid = "MerchantTradeNo=Ord42&RtnCode=1&RtnMsg=ok&SimulatePaid=0&TradeNo=T9";
    let key = |from, to| from_ecpay(&paid.replace(from, to)).unwrap().repeat_key().to_owned();
    // The case of a name or a value is not signed, so anyone can change it.
    for (from, to) in [("=ok", "=paid"), ("Ord", "ORD"), ("T9", "t9"), ("TradeNo", "tradeno")] {
        assert_eq!(key(from, to), key("", ""), "{to}");
    }
    for (from, to) in [("Code=1", "Code=2"), ("Paid=0", "Paid=1"), ("T9", "T8"), ("42", "43")] {
        assert_ne!(key(from, to), key("", ""), "{to}");
    }
}

#[test]
fn a_buyer_cannot_turn_an_ecpay_form_into_a_webhook() {
    let signer = Signer::new(&ecpay(), ecpay_secret()).unwrap();
    let form = |remark| signer.form("https://a.example/", &[("Remark", remark)]);
    for remark in ["Ann&RtnCode=1", "Ann&rtncode=1"] {
        assert_matches!(form(remark), Err(Error::InvalidRequest(_)));
    }
    form("Ann & Bob").unwrap();
    assert_matches!(from_ecpay("Remark=Ann&TradeAmt=425"), Err(Error::Malformed(_)));
}

#[tokio::test]
async fn amazon_is_judged_by_its_signed_status() {
    for (status, expected) in [
        ("14", "ok"),
        ("02", "ok"),
        ("13", "refused 13005"),
        ("00", "refused 00005"),
        ("15", "inconclusive"),
        ("20", "inconclusive"),
    ] {
        let text = format!("{SECRET}response_code={status}005status={status}{SECRET}");
        let signature = hex::encode(digest::digest(&digest::SHA256, text.as_bytes()));
        let body = json!({"status": status, "response_code": format!("{status}005"), "signature": signature});
        let server = serve(answer(200, body.to_string())).await;
        let signer = Signer::new(&amazon(Algorithm::SHA256, &[]), secret()).unwrap();
        let client = Client::new(&server.uri(), signer).unwrap();
        assert_eq!(summary(client.post("/", &json!({"amount": 1})).await), expected);
    }
}
