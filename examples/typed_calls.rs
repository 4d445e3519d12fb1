//! A payment through each provider's typed client.
//!
//!     cargo run --example typed_calls --features testing

use paysign::money::{Cents, Pence};
use paysign::testing::{MockBearer, MockOxipay, MockPaymentAssist, MockPraxis};
use paysign::{Error, oxipay, payment_assist, praxis};
use serde::{Deserialize, Serialize};

#[tokio::main]
async fn main() -> Result<(), Error> {
    with_bearer().await?;
    with_praxis().await?;
    with_oxipay().await?;
    with_payment_assist().await
}

async fn with_bearer() -> Result<(), Error> {
    #[derive(Serialize)]
    struct Order<'a> {
        order_id: &'a str,
        amount: u64,
    }
    #[derive(Deserialize)]
    struct Receipt {
        state: String,
    }

    let mock = MockBearer::start().await.strict();
    let order = Order { order_id: "order-1", amount: 2500 };
    let receipt: Receipt = mock.client().post("/payments", &order).await?;
    println!("Bearer: order-1 is {}", receipt.state);
    Ok(())
}

async fn with_praxis() -> Result<(), Error> {
    use praxis::{Card, Customer, CustomerData, Device, Direct, Money, Payment, Source};

    let mock = MockPraxis::start().await.strict();
    let data = CustomerData::new("Test", "Person", "test@shop.example", "GB")
        .dob("01/31/1990")
        .phone("447700900123")
        .city("London")
        .address("1 Test Street")
        .profile(1);
    let customer = Customer::new("customer-1", "en-GB").data(data);

    let browser = Device::new([192, 0, 2, 1].into())
        .user_agent("Browser/1.0")
        .accept_header("text/html")
        .language("en-GB")
        .color_depth("24")
        .pixel_depth("24")
        .pixel_ratio("1");

    // In the sandbox, CVV 568 approves and 801 has no funds.
    for (order_id, cvv) in [("order-2", "568"), ("order-3", "801")] {
        let card = Source::card(Card::new("4111111111111111", "12/2030", cvv));
        let sale = Direct::sale(order_id, &Money::from_minor(2500, "EUR"), &customer, card)
            .device(browser.clone())
            .notification_url("https://shop.example/notify");
        match mock.client().direct(&sale).await {
            Ok(Payment::Approved(_)) => println!("Praxis: {order_id} is approved"),
            Ok(other) => println!("Praxis: {order_id} is not paid in full yet: {other:?}"),
            Err(Error::Refused(why)) => {
                println!("Praxis: {order_id} is declined: {}", why.message().unwrap_or_default());
            }
            Err(other) => return Err(other),
        }
    }
    Ok(())
}

async fn with_oxipay() -> Result<(), Error> {
    use oxipay::{Authorisation, Decision};

    let mock = MockOxipay::start().await.strict();
    let till = mock.pos_client();
    let sale = Authorisation::new("sale-1", "123456", Cents::new(50_000), Cents::new(40_000));
    match till.process_authorisation(&sale).await? {
        Decision::Approved(reply) => {
            till.send_receipt("sale-1", "receipt-1").await?;
            println!("Oxipay: sale-1 is approved as {}", reply.purchase_number.unwrap_or_default());
        }
        other => println!("Oxipay: sale-1 is not paid yet: {other:?}"),
    }
    Ok(())
}

async fn with_payment_assist() -> Result<(), Error> {
    use payment_assist::{Applicant, Begin};

    let mock = MockPaymentAssist::start().await.strict();
    let client = mock.client();
    let applicant = Applicant::new("Test", "Person", "1 Test Street", "AB1 2CD");
    let begun = client.begin(&Begin::new("order-4", Pence::new(50_000), &applicant)).await?;

    // The customer would now apply at `begun.url`.
    mock.approve("order-4");
    println!("Payment Assist: order-4 is {}", client.status(&begun.token).await?.status);
    Ok(())
}
