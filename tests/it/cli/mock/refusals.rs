//! The log names the real cause of each refusal.

use paysign::reqwest::{Client, multipart};
use serde_json::json;

use super::{calls::*, process::MockProcess, start_with_account};
use crate::support::*;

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
    plain().post(mock.url.clone() + "/payments").send().await.unwrap();
    expect(&mut mock, "the Authorization header is missing").await;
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
    for (timestamp, cause) in [
        (json!("2026-12-25"), "refused: the field timestamp must be a whole number"),
        (json!(unix_time() * 1000), "refused: the timestamp is in the future"),
    ] {
        open_cashier(&mock.url, with(cashier("o", "n"), json!({"timestamp": timestamp}))).await;
        expect(&mut mock, cause).await;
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
        ("oxipay", "/webapi/v1/Test/ProcessAuthorisation", pos_signed(sale("s"), "1234567890")),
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

#[tokio::test]
async fn praxis_refuses_a_value_that_it_cannot_read() {
    let mock = start_with_account("praxis", "").await;
    let unreadable =
        json!([25.5, "25.00 EUR", "25,50", -1, 1e30, true, "", [2500], {"value": 2500}]);
    for amount in unreadable.as_array().unwrap() {
        let refused = open_cashier(&mock.url, with(cashier("o", "n"), json!({"amount": amount})));
        let refused = refused.await;
        assert_eq!(refused["status"], 400, "{amount}");
        assert!(refused["description"].as_str().unwrap().contains("field amount"), "{refused}");
    }
    // With no amount, the customer chooses one.
    for (id, amount) in [("o", json!("2500")), ("p", json!(2500.0)), ("q", json!(null))] {
        let opened = open_cashier(&mock.url, with(cashier(id, "n"), json!({"amount": amount})));
        let expected = if amount.is_null() { amount } else { json!(2500) };
        assert_eq!(opened.await["session"]["amount"], expected);
    }

    let signed = "transaction_type cid order_id currency amount";
    let apm = json!({
        "transaction_type": "sale", "cid": "c", "order_id": "a", "currency": "EUR", "amount": 2500,
    });
    for (field, value) in [
        ("amount", json!(25.5)),
        ("transaction_type", json!("Sale")),
        ("withdrawal_request_id", json!("w")),
    ] {
        let body = with(apm.clone(), json!({field: value}));
        let refused = json_of(praxis_call(&mock.url, "/direct/apm", body, signed).await).await;
        assert!(refused["description"].as_str().unwrap().contains(field), "{refused}");
    }
}

#[tokio::test]
async fn no_other_provider_replaces_a_value_that_it_cannot_read() {
    let mut bearer = start_with_account("bearer", "").await;
    let payment = json!({"order_id": "7", "amount": 1, "capture": "no"});
    assert_eq!(json_of(bearer_call(&bearer.url, "/payments", payment).await).await["code"], 400);
    expect(&mut bearer, "the field capture must be true or false").await;

    let mut oxipay = start_with_account("oxipay", "").await;
    for (field, value) in [("x_amount", "99,90"), ("x_amount", "9.999"), ("x_test", "yes")] {
        let form = with(checkout("o", "c"), json!({field: value}));
        assert_eq!(post_checkout(&oxipay.url, form).await.status(), 400);
        expect(&mut oxipay, &format!("field {field} must be")).await;
    }
    for (field, value) in [("x_finance_amount", "50.5"), ("buyer_confirms", "yes")] {
        let body = with(sale("s"), json!({field: value}));
        let reply = pos_call(&oxipay.url, "ProcessAuthorisation", body, SECRET).await;
        assert_eq!(reply["x_code"], "EVAL01");
        expect(&mut oxipay, &format!("field {field} must be")).await;
    }

    let mut assist = start_with_account("payment-assist", "").await;
    // The PHP SDK sends an empty value for one that is not set.
    let begin = with(application("o", ""), json!({"expiry": "", "auto_capture": "False"}));
    let token =
        json_of(assist_call(&assist.url, "/begin", begin).await).await["data"]["token"].take();
    expect(&mut assist, "-> 200").await;
    for (path, field, value) in [
        ("/begin", "amount", "500.50"),
        ("/begin", "expiry", "1 day"),
        ("/begin", "auto_capture", "no"),
        ("/plan", "plan_id", "first"),
        ("/update", "amount", "400.50"),
        ("/update", "expiry", "-1"),
    ] {
        let valid = if path == "/update" { json!({"token": token}) } else { application("p", "") };
        assert_eq!(
            assist_call(&assist.url, path, with(valid, json!({field: value}))).await.status(),
            400
        );
        expect(&mut assist, &format!("field {field} must be")).await;
    }
}

#[tokio::test]
async fn the_buyers_page_takes_only_its_two_decisions() {
    let mut mock = start_with_account("praxis", "").await;
    let page = open_cashier(&mock.url, cashier("o", "n")).await["redirect_url"].take();
    mock.line_of("POST /cashier").await;
    let page = page.as_str().unwrap();
    for form in
        ["decision=Approve", "decision=", "", "choice=approve", "decision=approve&decision=decline"]
    {
        let post = plain().post(page).header("content-type", FORM).body(form);
        assert_eq!(post.send().await.unwrap().status(), 400, "{form}");
        expect(&mut mock, "decision=approve or decision=decline").await;
    }
    assert!(click(page, "approve").await.status().is_redirection());
    assert_eq!(payments_booked(&mock.url).await, 1);
}
