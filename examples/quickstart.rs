//! One signed call for each scheme, then a tampered response.
//!
//!     cargo run --example quickstart --features testing

use std::time::{SystemTime, UNIX_EPOCH};

use paysign::reqwest_middleware::{ClientBuilder, ClientWithMiddleware, RequestBuilder};
use paysign::testing::{
    self, Fault, MockBearer, MockOxipay, MockPaymentAssist, MockPraxis, Server,
};
use paysign::{Error, Secret, Signing, Verification, scheme::Scheme};
use paysign::{bearer::Bearer, oxipay::Oxipay, payment_assist::PaymentAssist, praxis::Praxis};
use serde_json::json;

/// All the set-up there is: wrap a reqwest client once.
fn client(base_url: &str, scheme: impl Scheme) -> Result<ClientWithMiddleware, Error> {
    // `no_proxy` only because these providers are on loopback.
    let http = paysign::http_client().no_proxy().build()?;
    Ok(ClientBuilder::new(http).with(Signing::new(base_url, scheme)?.never_pay_twice()).build())
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let secret = Secret::new(testing::SECRET)?;

    let gateway = MockBearer::start().await.strict();
    let bearer = client(&gateway.url(), Bearer::new(MockBearer::PUBLIC_KEY, secret.clone())?)?;
    let pay = |order_id| {
        let order =
            json!({"merchantId": MockBearer::MERCHANT_ID, "order_id": order_id, "amount": 1000});
        bearer.post(gateway.url() + "/payments").json(&order)
    };
    show("Bearer", &gateway, pay("order-1"), &["authorization", "signature"]).await?;

    let mock = MockPraxis::start().await.strict();
    let http = client(&mock.url(), Praxis::new(secret.clone()))?;
    let request = http.post(mock.url() + "/agent/get-gateway-options").json(&json!({
        "merchant_id": MockPraxis::MERCHANT_ID, "application_key": MockPraxis::APPLICATION_KEY,
        "version": "1.3", "timestamp": SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs(),
    }));
    show("Praxis", &mock, request, &["gt-authentication", "content-type"]).await?;

    let mock = MockOxipay::start().await.strict();
    let http = client(&mock.pos_url(), Oxipay::pos(secret.clone()))?;
    let request = http.post(mock.pos_url() + "Invite").json(&json!({
        "x_merchant_id": MockOxipay::MERCHANT_NUMBER, "x_device_id": MockOxipay::DEVICE_ID,
        "x_operator_id": "cashier-1", "x_firmware_version": "1.0",
        "x_mobile": "0491570006", "x_purchase_amount": 1000,
    }));
    show("Oxipay", &mock, request, &["signature"]).await?;

    let mock = MockPaymentAssist::start().await.strict();
    let http = client(&mock.url(), PaymentAssist::new(MockPaymentAssist::API_KEY, secret))?;
    let request = http.post(mock.url() + "/plan").form(&[("amount", 50_000)]);
    show("Payment Assist", &mock, request, &["api_key", "signature"]).await?;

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
