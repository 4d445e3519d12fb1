use std::{collections::BTreeMap, time::Duration};

use paysign::{Environment, Error, Outcome, Secret, money::Cents, oxipay::*};
use serde_json::{Value, json};
use wiremock::{MockServer, ResponseTemplate};

use crate::support::*;

fn terminal() -> Terminal {
    Terminal::new("302", "till", "op", "1.0")
}

pub async fn till(answer: impl wiremock::Respond + 'static) -> (MockServer, PosClient) {
    let server = serve(answer).await;
    let environment = Environment::BaseUrl(server.uri() + "/webapi/v1/");
    let client = PosClient::new(Market::HummAu, environment, terminal().key(secret())).unwrap();
    (server, client.with_transport(eager()))
}

pub fn reply(status: &str, code: &str) -> ResponseTemplate {
    let signature = hmac(format!("x_code{code}x_messageTextx_status{status}"));
    let body = json!({"x_status": status, "x_code": code, "x_message": "Text", "tracking_data": null, "signature": signature});
    answer(200, body.to_string())
}

pub fn sale() -> Authorisation {
    Authorisation::new("s-1", "123456", Cents::new(50_000), Cents::new(10_000))
}

async fn sent(server: &MockServer, operation: &str, mut fields: Value, signature: String) {
    let common = json!({"x_merchant_id": "302", "x_device_id": "till", "x_operator_id": "op", "x_firmware_version": "1.0", "signature": signature});
    fields.as_object_mut().unwrap().extend(common.as_object().unwrap().clone());
    let request = only_request(server).await;
    assert_eq!(request.url.path(), format!("/webapi/v1/{operation}"));
    assert_eq!(request.body_json::<Value>().unwrap(), fields);
    assert_eq!(request.headers["content-type"], "application/json");
}

const TILL: &str = "x_device_idtillx_firmware_version1.0x_merchant_id302x_operator_idop";

#[tokio::test]
async fn create_key_is_signed_and_verified_with_the_token() {
    let token = Secret::new("token").unwrap();
    let signed_with = |key| {
        let signature = hmac_with(key, "x_codeSCRK01x_keynewKeyx_statusSuccess");
        answer(200, json!({"x_key": "newKey", "x_status": "Success", "x_code": "SCRK01", "signature": signature}).to_string())
    };
    let (server, client) = till(signed_with("token")).await;
    assert_eq!(
        client.for_terminal(terminal()).create_key(&token, "Acme").await.unwrap().expose(),
        "newKey"
    );
    let text = "x_device_idtillx_device_tokentokenx_firmware_version1.0x_merchant_id302x_operator_idopx_pos_vendorAcme";
    sent(
        &server,
        "CreateKey",
        json!({"x_device_token": "token", "x_pos_vendor": "Acme"}),
        hmac_with("token", text),
    )
    .await;

    let (_server, client) = till(signed_with("newKey")).await;
    assert_matches!(client.create_key(&token, "Acme").await, Err(Error::SignatureMismatch { .. }));
}

#[tokio::test]
async fn an_authorisation_sends_cents_and_its_unsigned_extras() {
    let signature = hmac("x_codeSPRA01x_laterax_purchase_number52x_statusSuccess");
    let body = json!({"x_status": "Success", "x_code": "SPRA01", "x_purchase_number": "52", "x_later": "a",
        "tracking_data": {"k": "v"}, "signature": signature});
    let (server, client) = till(answer(200, body.to_string())).await;
    let sale = sale()
        .purchase_items(&["Tyre"])
        .buyer_confirms(true)
        .tracking_data(&BTreeMap::from([("k".into(), "v".into())]));
    let Ok(Decision::Approved(reply)) = client.process_authorisation(&sale).await else { panic!() };
    assert_eq!(reply.purchase_number.as_deref(), Some("52"));
    assert_eq!(
        (reply.extra.text("x_later"), reply.tracking_data.unwrap().text("k")),
        (Some("a".into()), Some("v".into()))
    );

    let fields = json!({"x_pos_transaction_ref": "s-1", "x_pre_approval_code": "123456", "x_purchase_amount": 50000,
        "x_finance_amount": 10000, "purchase_items": r#"{"PurchaseItems":["Tyre"]}"#, "buyer_confirms": true, "tracking_data": {"k": "v"}});
    let text = "x_device_idtillx_finance_amount10000x_firmware_version1.0x_merchant_id302x_operator_idop\
        x_pos_transaction_refs-1x_pre_approval_code123456x_purchase_amount50000";
    sent(&server, "ProcessAuthorisation", fields, hmac(text)).await;
}

#[tokio::test]
async fn only_a_success_of_this_operation_is_approved() {
    let decide =
        async |status, code| till(reply(status, code)).await.1.process_authorisation(&sale()).await;
    assert_matches!(decide("Pending", "SPND01").await, Ok(Decision::Pending(_)));
    assert_matches!(decide("Success", "SPND01").await, Ok(Decision::Pending(_)));
    assert_matches!(decide("Success", "SPRA77").await, Ok(Decision::Approved(_)));
    assert_matches!(decide("Success", "SSER01").await, Err(Error::Decode { .. }));
    for (status, code) in
        [("Failed", "FPRA04"), ("Failure", "FNEW01"), ("Cancelled", "FCNL01"), ("Error", "EVAL02")]
    {
        assert_eq!(refusal(decide(status, code).await), code);
    }
    for (status, code) in [("Error", "EISE01"), ("Paused", "PNEW01")] {
        assert_matches!(decide(status, code).await, Err(Error::Inconclusive(ref f)) if f.code() == Some(code));
    }
    assert_matches!(
        till(reply("Pending", "SPND01")).await.1.send_receipt("s", "r").await,
        Err(Error::Inconclusive(_))
    );
}

#[tokio::test]
async fn receipt_reversal_invite_and_a_custom_operation_send_their_fields() {
    let (server, client) = till(reply("Success", "SSER01")).await;
    assert_eq!(client.send_receipt("s-1", "r-1").await.unwrap().code, "SSER01");
    let signature = hmac(format!("{TILL}x_pos_transaction_refs-1x_receipt_numberr-1"));
    sent(
        &server,
        "SendReceipt",
        json!({"x_pos_transaction_ref": "s-1", "x_receipt_number": "r-1"}),
        signature,
    )
    .await;

    let (server, client) = till(reply("Success", "SPAR01")).await;
    client.reverse_adjustment("v-1", "abc").await.unwrap();
    let signature = hmac(format!("x_adjustment_signatureabc{TILL}x_pos_transaction_refv-1"));
    let fields = json!({"x_pos_transaction_ref": "v-1", "x_adjustment_signature": "abc"});
    sent(&server, "ProcessSalesAdjustmentReversal", fields, signature).await;

    let (server, client) = till(reply("Success", "SINV01")).await;
    client.invite("0491570006", Cents::new(100)).await.unwrap();
    let text = "x_device_idtillx_firmware_version1.0x_merchant_id302x_mobile0491570006x_operator_idopx_purchase_amount100";
    sent(
        &server,
        "Invite",
        json!({"x_mobile": "0491570006", "x_purchase_amount": 100}),
        hmac(text),
    )
    .await;

    let (server, client) = till(reply("Success", "SNEW01")).await;
    client.call("New", &json!({"x_what": 1})).await.unwrap();
    sent(&server, "New", json!({"x_what": 1}), hmac(format!("{TILL}x_what1"))).await;
}

#[tokio::test]
async fn an_adjustments_signature_is_known_even_after_a_time_out() {
    let refund = Adjustment::new("a-1", "52", Cents::new(700));
    let signature = hmac(format!("x_amount700{TILL}x_pos_transaction_refa-1x_purchase_ref52"));
    let fields = json!({"x_pos_transaction_ref": "a-1", "x_purchase_ref": "52", "x_amount": 700});
    let (_server, client) = till(reply("Success", "SPSA01")).await;
    assert_eq!(client.process_sales_adjustment(&refund).await.unwrap().code, "SPSA01");

    let (server, client) = till(answer(200, "").set_delay(Duration::from_secs(60))).await;
    let client = client.with_transport(eager().timeout(Duration::from_millis(500)));
    assert_eq!(
        client.process_sales_adjustment(&refund).await.unwrap_err().outcome(),
        Outcome::Unknown
    );
    assert_eq!(client.adjustment_signature(&refund).unwrap(), signature);
    sent(&server, "ProcessSalesAdjustment", fields, signature).await;
}

#[tokio::test]
async fn a_broken_rule_names_its_field_and_sends_nothing() {
    let (server, client) = till(answer(200, "")).await;
    assert_eq!(faulty_field(client.invite("04915700061", Cents::new(1)).await), "x_mobile");
    assert_eq!(
        faulty_field(client.invite("0491570006", Cents::new(10_u64.pow(12))).await),
        "x_purchase_amount"
    );
    assert_eq!(faulty_field(client.send_receipt("s", " ").await), "x_receipt_number");
    assert_eq!(
        faulty_field(
            client.process_sales_adjustment(&Adjustment::new("a", "p", Cents::new(0))).await
        ),
        "x_amount"
    );
    assert_eq!(
        faulty_field(
            client.process_authorisation(&sale().purchase_items(&[&"a".repeat(190)])).await
        ),
        "purchase_items"
    );
    let bulky = sale().tracking_data(&BTreeMap::from([("k".into(), "v".repeat(1_000_000))]));
    assert_eq!(faulty_field(client.process_authorisation(&bulky).await), "tracking_data");
    let nobody = client.for_terminal(terminal().key(secret()).operator(""));
    assert_eq!(faulty_field(nobody.process_authorisation(&sale()).await), "x_operator_id");
    let keyless = client.for_terminal(terminal());
    assert_matches!(
        keyless.process_authorisation(&sale()).await,
        Err(Error::MissingCredentials { .. })
    );
    assert!(received(&server).await.is_empty());
}
