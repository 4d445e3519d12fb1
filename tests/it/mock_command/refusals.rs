//! The log names the real cause of each refusal.

use paysign::reqwest::{Client, multipart};
use serde_json::json;

use super::{calls::*, process::MockProcess, start_with_account};
use crate::support::*;

const REFUND: &str = "/api/ExternalRefund/v1/processrefund";

/// Checks that the next request's line has `cause`.
async fn expect(mock: &mut MockProcess, cause: &str) -> String {
    let line = mock.line_of("POST ").await;
    assert!(line.contains(cause), "no {cause:?} in: {line}");
    line
}

#[tokio::test]
async fn bearer_names_a_missing_field_and_what_its_codes_mean() {
    let mut mock = start_with_account("bearer", "").await;
    let payment = json!({"order_id": "7", "amount": 1});
    for (path, changes, cause) in [
        (
            "/payments",
            json!({"amount": null}),
            "code 400; refused: a required field is missing: amount",
        ),
        (
            "/refunds",
            json!({"order_id": null}),
            "code 404; refused: a required field is missing: order_id",
        ),
        ("/refunds", json!({}), "code 404; refused: no payment has this order_id"),
        ("/pay", json!({}), "code 404; refused: no endpoint has this method and path"),
        ("/payments", json!({"merchantId": ""}), "a required field is missing: merchantId"),
        ("/payments", json!({"merchantId": "other"}), "merchantId is not that of the public key"),
        ("/payments", json!({}), "code 0"),
        ("/payments", json!({}), "code 409; refused: the order_id has been used"),
        ("/captures", json!({}), "code 409; refused: the payment is paid, and not authorized"),
    ] {
        bearer_call(&mock.url, path, with(payment.clone(), changes)).await;
        expect(&mut mock, cause).await;
    }
}

#[tokio::test]
async fn praxis_names_each_missing_field() {
    let mut mock = start_with_account("praxis", "").await;
    open_cashier(&mock.url, with(cashier("o", "n"), json!({"cid": null, "currency": null}))).await;
    expect(&mut mock, "required field is missing: cid, currency").await;
    for (path, body, signed, field) in [
        ("/cashier/cashier", json!({"cid": "c"}), "cid", "intent"),
        (
            "/agent/find-order",
            json!({"order_id": "o", "merchant_id": null}),
            "order_id",
            "merchant_id",
        ),
        ("/agent/find-order", json!({"order_id": "o", "timestamp": null}), "order_id", "timestamp"),
        ("/agent/find-order", json!({"order_id": "o", "version": null}), "order_id", "version"),
        ("/agent/find-order", json!({}), "", "order_id"),
        ("/agent/find-transaction", json!({}), "", "tid"),
        ("/agent/manage-transaction", json!({"intent": "capture-authorization"}), "intent", "tid"),
        ("/agent/remove-customer-card", json!({"cid": "c"}), "cid", "card_token"),
        (
            "/api/v1.3/subscription",
            json!({"cid": "c", "notification_url": "n"}),
            "",
            "plan_id, price_id",
        ),
    ] {
        praxis_call(&mock.url, path, body, signed).await;
        expect(&mut mock, &format!("required field is missing: {field}")).await;
    }
    praxis_call(&mock.url, "/cashier", json!({}), "").await;
    expect(&mut mock, "404; refused: no endpoint").await;
}

#[tokio::test]
async fn oxipay_names_each_missing_field_and_the_user_agent() {
    let mut mock = start_with_account("oxipay", "").await;
    for field in ["x_account_id", "x_amount", "x_shop_name", "x_test"] {
        post_checkout(&mock.url, with(checkout("o", "c"), json!({field: null}))).await;
        expect(&mut mock, &format!("required field is missing: {field}")).await;
    }
    for field in ["x_device_id", "x_operator_id", "x_pre_approval_code", "x_finance_amount"] {
        let mut body = sale("s");
        body[field] = json!("");
        pos_call(&mock.url, "ProcessAuthorisation", body, SECRET).await;
        expect(&mut mock, &format!("required field is missing: {field}")).await;
    }
    pos_call(&mock.url, "ProcessSalesAdjustmentReversal", json!({}), SECRET).await;
    expect(&mut mock, "a required field is missing: x_adjustment_signature").await;

    let url = mock.url.clone() + REFUND;
    let refund = json!({"x_merchant_number": "2", "x_purchase_number": "1", "x_amount": "1.00"});
    let no_user_agent = Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
    for (http, changes, cause) in [
        (no_user_agent, json!({}), "403; refused: the User-Agent header is missing"),
        (plain(), json!({"x_amount": null}), "a required field is missing: x_amount"),
        (plain(), json!({"x_purchase_number": null}), "is missing: x_purchase_number"),
        (plain(), json!({}), "no paid purchase has this x_purchase_number"),
    ] {
        let body = oxipay_signed(with(refund.clone(), changes), "signature", SECRET);
        http.post(&url).json(&body).send().await.unwrap();
        expect(&mut mock, cause).await;
    }
}

#[tokio::test]
async fn payment_assist_names_each_missing_field() {
    let mut mock = start_with_account("payment-assist", "").await;
    for (path, field) in [("/begin", "order_id"), ("/begin", "amount"), ("/preapproval", "s_name")]
    {
        assist_call(&mock.url, path, with(application("o", ""), json!({field: null}))).await;
        expect(&mut mock, &format!("required field is missing: {field}")).await;
    }
    assist_call(&mock.url, "/capture", json!({})).await;
    expect(&mut mock, "required field is missing: token").await;
}

#[tokio::test]
async fn a_body_that_is_not_what_its_label_says_is_not_blamed_on_the_account() {
    const CURL: &str = "the body is JSON, but its Content-Type is that of a form";
    let mut bearer = start_with_account("bearer", "").await;
    let request = bearer_request(&bearer.url, "/payments", json!({"order_id": "7", "amount": 1}));
    request.header("content-type", FORM).send().await.unwrap();
    assert!(!expect(&mut bearer, CURL).await.contains("merchantId"));

    let (praxis, signature) = praxis_signed(cashier("o", "n"), "intent cid order_id");
    for (provider, path, body) in [
        ("praxis", "/cashier/cashier", praxis),
        ("oxipay", "/webapi/v1/ProcessAuthorisation", pos_signed(sale("s"), SECRET)),
        ("oxipay", "/Checkout", oxipay_signed(checkout("o", "c"), "x_signature", SECRET)),
        ("payment-assist", "/begin", json!(assist_signed(application("o", "")))),
    ] {
        let mut mock = start_with_account(provider, "").await;
        let url = mock.url.clone() + path;
        let post = || plain().post(&url).header("gt-authentication", &signature);
        let parts = sorted_texts(&body)
            .into_iter()
            .fold(multipart::Form::new(), |parts, (name, value)| parts.text(name, value));
        for (request, cause) in [
            (post().header("content-type", FORM).body(body.to_string()), CURL),
            (post().multipart(parts), "the body is multipart"),
            (post().body("a=1&b=2"), "the body is a form, but its Content-Type"),
            (post().body(body.to_string().replace('}', ",}")), "invalid JSON at byte"),
        ] {
            request.send().await.unwrap();
            let line = expect(&mut mock, cause).await;
            assert!(!line.contains("Unknown") && !line.contains("no account"), "{line}");
        }
    }
}
