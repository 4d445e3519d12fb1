//! Each provider's requests by plain HTTP, signed as its documentation says. They are for the
//! accounts of [`config`](super::config).

use std::{collections::BTreeMap, time::SystemTime};

use paysign::reqwest::{RequestBuilder, Response};
use serde_json::{Value, json};

use crate::{support::*, testing::control::control};

pub const REFUND: &str = "/api/ExternalRefund/v1/processrefund";

pub async fn json_of(response: Response) -> Value {
    response.json().await.unwrap()
}

/// `body` with the members of `changes`. One that is `null` there is removed.
pub fn with(mut body: Value, changes: Value) -> Value {
    let members = body.as_object_mut().unwrap();
    for (name, value) in changes.as_object().unwrap() {
        match value {
            Value::Null => members.remove(name),
            value => members.insert(name.clone(), value.clone()),
        };
    }
    body
}

/// The members of `body` as a form has them, sorted by name.
pub fn sorted_texts(body: &Value) -> BTreeMap<String, String> {
    let text = |value: &Value| value.as_str().map_or(value.to_string(), str::to_owned);
    body.as_object().unwrap().iter().map(|(name, value)| (name.clone(), text(value))).collect()
}

pub fn bearer_request(url: &str, path: &str, body: Value) -> RequestBuilder {
    let body = with(json!({"merchantId": "m"}), body).to_string();
    let request = plain().post(format!("{url}{path}")).bearer_auth("k");
    request.header("signature", hmac(&body)).body(body)
}

pub async fn bearer_call(url: &str, path: &str, body: Value) -> Response {
    bearer_request(url, path, body).header("content-type", "application/json").send().await.unwrap()
}

pub fn unix_time() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs()
}

/// `body` with the common fields, and its signature over the account, the time and `fields`.
pub fn praxis_signed(body: Value, fields: &str) -> (Value, String) {
    let common = json!({
        "merchant_id": "M", "application_key": "A", "version": "1.3", "timestamp": unix_time(),
    });
    let body = with(common, body);
    let signature =
        praxis_digest(&body, &format!("merchant_id application_key timestamp {fields}"));
    (body, signature)
}

pub async fn praxis_call(url: &str, path: &str, body: Value, fields: &str) -> Response {
    let (body, signature) = praxis_signed(body, fields);
    let request = plain().post(format!("{url}{path}")).header("gt-authentication", signature);
    request.json(&body).send().await.unwrap()
}

pub fn cashier(order_id: &str, webhook_url: &str) -> Value {
    json!({
        "intent": "payment", "cid": "c", "order_id": order_id, "currency": "EUR", "amount": 2500,
        "locale": "en-GB", "notification_url": webhook_url, "return_url": "https://shop.example",
    })
}

pub async fn open_cashier(url: &str, body: Value) -> Value {
    json_of(praxis_call(url, "/cashier/cashier", body, "intent cid order_id").await).await
}

/// `body` with its Oxipay signature in `field`.
pub fn oxipay_signed(body: Value, field: &str, key: &str) -> Value {
    let signed = sorted_texts(&body).into_iter().filter(|(name, _)| name.starts_with("x_"));
    let text: String = signed.map(|(name, value)| name + &value).collect();
    with(body, json!({field: hmac_with(key, text)}))
}

pub fn checkout(reference: &str, callback_url: &str) -> Value {
    json!({
        "x_account_id": "2", "x_amount": "99.90", "x_currency": "AUD", "x_reference": reference,
        "x_shop_country": "AU", "x_shop_name": "Shop", "x_test": "false", "x_url_callback": callback_url,
        "x_url_complete": "https://shop.example/done", "x_url_cancel": "https://shop.example/cart",
    })
}

pub async fn post_checkout(url: &str, form: Value) -> Response {
    let form = sorted_texts(&oxipay_signed(form, "x_signature", SECRET));
    plain().post(format!("{url}/Checkout?platform=Default")).form(&form).send().await.unwrap()
}

/// `body` with the fields of every POS operation, signed with `key`.
pub fn pos_signed(body: Value, key: &str) -> Value {
    let till = json!({
        "x_merchant_id": "2", "x_device_id": "t", "x_operator_id": "1", "x_firmware_version": "1",
    });
    oxipay_signed(with(till, body), "signature", key)
}

pub async fn pos_call(url: &str, operation: &str, body: Value, key: &str) -> Value {
    let request = plain().post(format!("{url}/webapi/v1/{operation}"));
    json_of(request.json(&pos_signed(body, key)).send().await.unwrap()).await
}

pub fn sale(reference: &str) -> Value {
    json!({
        "x_pos_transaction_ref": reference, "x_pre_approval_code": "123456",
        "x_purchase_amount": "5000", "x_finance_amount": "5000",
    })
}

/// `parameters` with Payment Assist's `api_key` and `signature`.
pub fn assist_signed(parameters: Value) -> BTreeMap<String, String> {
    let signed = sorted_texts(&parameters).into_iter();
    let text: String =
        signed.map(|(name, value)| format!("{}={value}&", name.to_uppercase())).collect();
    sorted_texts(&with(parameters, json!({"api_key": "key-1", "signature": hmac(text)})))
}

pub async fn assist_call(url: &str, path: &str, parameters: Value) -> Response {
    let (url, parameters) = (format!("{url}{path}"), assist_signed(parameters));
    let request = match path {
        "/account" | "/status" => plain().get(url).query(&parameters),
        _ => plain().post(url).form(&parameters),
    };
    request.send().await.unwrap()
}

pub fn application(order_id: &str, webhook_url: &str) -> Value {
    json!({
        "order_id": order_id, "amount": 50_000, "f_name": "Test", "s_name": "Person",
        "addr1": "1 Test Street", "postcode": "AB1 2CD", "webhook_url": webhook_url,
        "success_url": "https://shop.example/yes", "failure_url": "https://shop.example/no",
    })
}

/// Opens an order that awaits its buyer, and gives the URL of the buyer's page.
pub async fn open_order(provider: &str, url: &str, id: &str, webhook_url: &str) -> String {
    let page = match provider {
        "bearer" => {
            let payment = json!({
                "order_id": id, "amount": 9990, "currency": "EUR", "callback_url": webhook_url,
                "return_url": "https://shop.example/",
            });
            json_of(bearer_call(url, "/payments", payment).await).await["redirect_url"].take()
        }
        "praxis" => open_cashier(url, cashier(id, webhook_url)).await["redirect_url"].take(),
        "oxipay" => location(&post_checkout(url, checkout(id, webhook_url)).await).into(),
        _ => {
            let begun = assist_call(url, "/begin", application(id, webhook_url)).await;
            json_of(begun).await["data"]["url"].take()
        }
    };
    page.as_str().unwrap().to_owned()
}

pub async fn html_at(url: &str) -> String {
    let page = plain().get(url).header("accept", "text/html,*/*;q=0.8").send().await.unwrap();
    assert_eq!(page.status(), 200, "{url}");
    page.text().await.unwrap()
}

pub async fn click(page: &str, decision: &str) -> Response {
    plain().post(page).form(&[("decision", decision)]).send().await.unwrap()
}

pub async fn payments_booked(url: &str) -> Value {
    control(url, "ledger", None).await.1["payments_booked"].take()
}

pub fn location(response: &Response) -> &str {
    response.headers()["location"].to_str().unwrap()
}

pub async fn order(url: &str, id: &str) -> Value {
    let (status, order) = control(url, &format!("orders/{id}"), None).await;
    assert_eq!(status, 200, "{order}");
    order
}

/// The order's webhooks, once `count` of them have ended.
pub async fn webhooks(url: &str, id: &str, count: usize) -> Vec<Value> {
    let polled = async {
        loop {
            let ended = order(url, id).await["webhooks"].as_array().unwrap().clone();
            if ended.len() >= count {
                return ended;
            }
            tokio::time::sleep(std::time::Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(super::process::PATIENCE, polled).await.unwrap()
}

/// An app's reply to a Praxis webhook, with its signature.
pub fn praxis_reply(status: i64, description: &str) -> wiremock::ResponseTemplate {
    let body =
        json!({"status": status, "description": description, "version": "1.3", "timestamp": NOW});
    answer(200, body.to_string())
        .insert_header("gt-authentication", sha384(&format!("{status}{NOW}")))
}
