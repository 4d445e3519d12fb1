//! Four providers on one ordinary reqwest client: a signed call to each, then a tampered response.
//!
//!     cargo run --example quickstart --features testing

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use paysign::reqwest_middleware::{ClientBuilder, RequestBuilder};
use paysign::testing::{
    self, Fault, MockBearer, MockOxipay, MockPaymentAssist, MockPraxis, Server,
};
use paysign::{Error, Providers, Secret, Signing, Verification, reqwest};
use paysign::{bearer::Bearer, oxipay::Oxipay, payment_assist::PaymentAssist, praxis::Praxis};
use serde_json::json;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let gateway = MockBearer::start().await.strict();
    let praxis = MockPraxis::start().await.strict();
    let oxipay = MockOxipay::start().await.strict();
    let assist = MockPaymentAssist::start().await.strict();
    let secret = Secret::new(testing::SECRET)?;

    // Your app's own client. It has `no_proxy` only because these providers are on loopback.
    let client = reqwest::Client::builder().timeout(Duration::from_secs(30)).no_proxy().build()?;

    // All the set-up there is: add `Providers` once, after any other middleware.
    let bearer_keys = Bearer::new(MockBearer::PUBLIC_KEY, secret.clone())?;
    let assist_keys = PaymentAssist::new(MockPaymentAssist::API_KEY, secret.clone());
    let providers = Providers::new()
        .with(Signing::new(&gateway.url(), bearer_keys)?)
        .with(Signing::new(&praxis.url(), Praxis::new(secret.clone()))?)
        .with(Signing::new(&oxipay.pos_url(), Oxipay::pos(secret))?)
        .with(Signing::new(&assist.url(), assist_keys)?);
    let http = ClientBuilder::new(client).with(providers).build();

    let pay = |order_id| {
        let order =
            json!({"merchantId": MockBearer::MERCHANT_ID, "order_id": order_id, "amount": 1000});
        http.post(gateway.url() + "/payments").json(&order)
    };
    show("Bearer", &gateway, pay("order-1"), &["authorization", "signature"]).await?;

    let request = http.post(praxis.url() + "/agent/get-gateway-options").json(&json!({
        "merchant_id": MockPraxis::MERCHANT_ID, "application_key": MockPraxis::APPLICATION_KEY,
        "version": "1.3", "timestamp": SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs(),
    }));
    show("Praxis", &praxis, request, &["gt-authentication", "content-type"]).await?;

    let request = http.post(oxipay.pos_url() + "Invite").json(&json!({
        "x_merchant_id": MockOxipay::MERCHANT_NUMBER, "x_device_id": MockOxipay::DEVICE_ID,
        "x_operator_id": "cashier-1", "x_firmware_version": "1.0",
        "x_mobile": "0491570006", "x_purchase_amount": 1000,
    }));
    show("Oxipay", &oxipay, request, &["signature"]).await?;

    let request = http.post(assist.url() + "/plan").form(&[("amount", 50_000)]);
    show("Payment Assist", &assist, request, &["api_key", "signature"]).await?;

    gateway.fail_next(Fault::TamperedBody);
    match pay("order-2").send().await.map_err(Error::from) {
        Err(error @ Error::SignatureMismatch { .. }) => {
            println!("A tampered response\n  Error::{error:?}\n  outcome: {:?}", error.outcome());
            Ok(())
        }
        other => Err(format!("the tampering went unnoticed: {other:?}").into()),
    }
}

/// Sends `request`, and prints what the mock found `attached` to it.
async fn show(
    name: &str,
    mock: &Server,
    request: RequestBuilder,
    attached: &[&str],
) -> Result<(), Error> {
    let response = request.send().await?.error_for_status()?;
    for received in mock.received() {
        println!("{name}: {} {}", received.method(), received.path());
        for &key in attached {
            match received.headers().get(key) {
                Some(value) => println!("  header {key}: {}", value.to_str().unwrap_or_default()),
                None => println!("  field {key}: {}", received.field(key).unwrap_or_default()),
            }
        }
    }
    if let Some(verification) = response.extensions().get::<Verification>() {
        println!("  response: {}, {verification:?}\n", response.status());
    }
    Ok(())
}
