//! What humm's own plugins and Oxipay's Go client send.

use serde_json::json;

use super::{calls::*, start_with_account};
use crate::{support::*, testing::control::control};

#[tokio::test]
async fn a_checkout_as_magento_sends_it_is_accepted() {
    let mock = start_with_account("oxipay", "").await;
    let magento = json!({
        "x_shop_country": null, "x_amount": "99.9000", "x_invoice": "7", "x_transaction_timeout": 20,
        "x_customer_billing_address2": "", "x_customer_billing_zip": "5000", "version_info": "1",
    });
    let opened = post_checkout(&mock.url, with(checkout("7", "c"), magento)).await;
    assert_eq!(opened.status(), 303);
    assert!(location(&click(location(&opened), "approve").await).contains("x_result=completed"));
}

#[tokio::test]
async fn a_reference_can_be_sent_again_until_it_is_paid_and_is_paid_once() {
    let (mut mock, app) = (start_with_account("oxipay", "").await, serve(answer(200, "")).await);
    let open = async |amount| {
        post_checkout(&mock.url, with(checkout("7", &app.uri()), json!({"x_amount": amount}))).await
    };
    assert_eq!(open("10.00").await.status(), 303);
    assert_eq!(control(&mock.url, "orders/7/decline", Some("")).await.0, 200);
    let (first_tab, reloaded) = (open("20.00").await, open("30.00").await);
    assert_eq!(control(&mock.url, "orders/7/approve", Some("")).await.0, 200);

    for tab in [first_tab, reloaded] {
        let page = click(location(&tab), "approve").await.text().await.unwrap();
        assert!(page.contains("30.00 AUD") && page.contains("was approved"), "{page}");
    }
    assert_eq!(control(&mock.url, "orders/7/approve", Some("")).await.0, 409);
    assert_eq!(open("30.00").await.status(), 400);
    assert_eq!(payments_booked(&mock.url).await, 1);

    let results = received(&app).await.into_iter();
    let [declined, paid] = results
        .map(|result| serde_json::Value::from_iter(form_urlencoded::parse(&result.body)))
        .collect::<Vec<_>>()
        .try_into()
        .unwrap();
    assert_eq!(
        [&declined["x_result"], &paid["x_result"], &paid["x_amount"]],
        ["failed", "completed", "30.00"]
    );
    assert_ne!(declined["x_purchase_number"], paid["x_purchase_number"]);
    let refund = |result: &serde_json::Value| {
        let body = json!({
            "x_merchant_number": "2", "x_purchase_number": result["x_purchase_number"], "x_amount": "30.00",
        });
        let request = plain().post(mock.url.clone() + REFUND);
        request.json(&oxipay_signed(body, "signature", SECRET)).send()
    };
    assert_eq!(refund(&declined).await.unwrap().status(), 400);
    assert_eq!(refund(&paid).await.unwrap().status(), 204);
    assert!(mock.line_of("POST /Checkout -> 400").await.contains("has been paid"));
}

#[tokio::test]
async fn a_doubled_slash_reaches_the_operation_and_its_faults() {
    let mock = start_with_account("oxipay", "").await;
    let registration =
        json!({"x_device_id": "new", "x_device_token": "01abcdef", "x_pos_vendor": "v"});
    let created = pos_call(&mock.url, "/CreateKey", registration.clone(), "01abcdef").await;
    assert_eq!(created["x_code"], "SCRK01");
    let key = created["x_key"].as_str().unwrap();

    let fault = r#"{"fault": "decline", "path": "/webapi/v1/ProcessAuthorisation"}"#;
    control(&mock.url, "faults", Some(fault)).await;
    for (reference, code) in [("111111", "FPRA01"), ("222222", "SPRA01")] {
        let body =
            with(sale(reference), json!({"x_device_id": "new", "x_pre_approval_code": reference}));
        assert_eq!(pos_call(&mock.url, "/ProcessAuthorisation", body, key).await["x_code"], code);
    }
    let dummy = pos_call(&mock.url, "Test//CreateKey", registration, "01abcdef").await;
    assert_eq!(dummy["x_key"], "1234567890");
}
