use paysign::{
    Error, Secret,
    money::Cents,
    oxipay::*,
    testing::{MockOxipay, SECRET},
};

use super::pay_oxipay;
use crate::support::{assert_matches, eager, plain, refusal, secret};

fn code<T>(result: Result<T, Error>) -> String {
    result.map_or_else(
        |error| error.failure().unwrap().code().unwrap().to_owned(),
        |_| "ok".to_owned(),
    )
}

#[tokio::test]
async fn a_till_gets_its_key_once_and_the_old_key_stops_working() {
    let mock = MockOxipay::start().await.strict();
    let terminal = Terminal::new("302", "new-till", "op", "1");
    let with_key = |key| mock.pos_client().for_terminal(terminal.clone().key(key));
    let unknown = pay_oxipay(&with_key(secret()), "s", "123456").await;
    assert_matches!(unknown, Err(Error::Unauthenticated(ref failure)) if failure.code() == Some("EAUT01"));

    let create = async |token| {
        mock.pos_client()
            .for_terminal(terminal.clone())
            .create_key(&Secret::new(token).unwrap(), "Acme")
            .await
    };
    let first = create("token-1").await.unwrap();
    assert_eq!(refusal(create("token-1").await), "FCRK02");
    assert_matches!(
        pay_oxipay(&with_key(first.clone()), "s", "123456").await,
        Ok(Decision::Approved(_))
    );

    // The reply, `ESIG01`, is signed with the key that the provider holds.
    create("token-2").await.unwrap();
    assert_matches!(
        pay_oxipay(&with_key(first), "t", "123456").await,
        Err(Error::SignatureMismatch { .. })
    );
    assert_eq!(mock.payments_booked(), 1);
}

#[tokio::test]
async fn a_wrong_signature_gets_esig01() {
    let mock = MockOxipay::start().await.strict();
    let body = serde_json::json!({"x_merchant_id": MockOxipay::MERCHANT_NUMBER, "x_device_id": MockOxipay::DEVICE_ID, "signature": "00"});
    let response = plain().post(mock.pos_url() + "Invite").json(&body).send().await.unwrap();
    let reply: serde_json::Value = response.json().await.unwrap();
    assert_eq!([&reply["x_status"], &reply["x_code"]], ["Error", "ESIG01"]);
}

#[tokio::test]
async fn a_sale_is_receipted_refunded_and_the_refund_reversed() {
    let mock = MockOxipay::start().await.strict();
    let client = mock.pos_client();
    assert_eq!(code(pay_oxipay(&client, "s", "123456").await), "ok");
    assert_eq!(code(pay_oxipay(&client, "s", "654321").await), "FPRA07");
    assert_eq!(code(pay_oxipay(&client, "t", "13000000").await), "FPRA04");
    assert_eq!(code(client.send_receipt("s", "r").await), "ok");
    assert_eq!(code(client.send_receipt("s", "r").await), "FSER02");
    assert_eq!(code(client.send_receipt("t", "q").await), "FSER01");

    let refund = |id, cents| Adjustment::new(id, "r", Cents::new(cents));
    for (id, cents, expected) in [
        ("a", 2000, "ok"),
        ("a", 2000, "ok"),
        ("b", 501, "FPSA04"),
        ("b", 500, "ok"),
        ("c", 1, "FPSA03"),
    ] {
        assert_eq!(code(client.process_sales_adjustment(&refund(id, cents)).await), expected);
    }
    let signature = client.adjustment_signature(&refund("a", 2000)).unwrap();
    let before = mock.refunds_booked();
    assert_eq!(code(client.reverse_adjustment("v", &signature).await), "ok");
    assert_eq!((before, mock.refunds_booked()), (2, 1));
    assert_eq!(code(client.reverse_adjustment("w", &signature).await), "FPAR08");
    assert_eq!(code(client.process_sales_adjustment(&refund("d", 2000)).await), "ok");
    assert_eq!(mock.payments_booked(), 1);
}

#[tokio::test]
async fn a_sale_that_the_buyer_confirms_is_pending_at_first_on_a_lenient_mock() {
    let mock = MockOxipay::start().await;
    let sale =
        Authorisation::new("s", "123456", Cents::new(100), Cents::new(100)).buyer_confirms(true);
    let first = mock.pos_client().process_authorisation(&sale).await;
    assert_matches!(first, Ok(Decision::Pending(ref reply)) if reply.retry_duration == Some(1));
    assert_eq!(mock.payments_booked(), 0);
    assert_matches!(
        mock.pos_client().process_authorisation(&sale).await,
        Ok(Decision::Approved(_))
    );
}

#[tokio::test]
async fn the_dummy_environment_follows_its_selectors() {
    let mock = MockOxipay::start().await.strict();
    let client = mock.dummy_client().with_transport(eager());
    for (digits, expected) in [
        ("01", "ok"),
        ("10", "FPRA01"),
        ("17", "FPRA08"),
        ("18", "FPRA21"),
        ("22", "FPRA99"),
        ("23", "FPRA09"),
        ("30", "EVAL01"),
        ("31", "EAUT01"),
        ("32", "EVAL02"),
        ("24", "EISE01"),
    ] {
        assert_eq!(code(pay_oxipay(&client, "s", &format!("{digits}000000")).await), expected);
    }
    assert_eq!(
        client.create_key(&Secret::new("01abcdef").unwrap(), "Acme").await.unwrap().expose(),
        "1234567890"
    );
    assert_eq!(code(client.create_key(&Secret::new("11abcdef").unwrap(), "Acme").await), "FCRK02");
    assert_eq!(code(client.send_receipt("s", "10000000").await), "FSER01");
    assert_eq!(
        code(client.process_sales_adjustment(&Adjustment::new("a", "s", Cents::new(1018))).await),
        "FPSA09"
    );
    assert_eq!(code(client.reverse_adjustment("v", "1300").await), "FPAR05");
    assert_eq!(code(client.invite("0491570006", Cents::new(1001)).await), "ok");
    assert_eq!(code(client.invite("0491570006", Cents::new(1032)).await), "EISE01");
    assert_eq!(mock.payments_booked(), 0);
}

#[tokio::test]
async fn a_checkout_is_paid_reported_twice_and_refunded() {
    let mock = MockOxipay::start().await.strict();
    let client = mock.online_client();
    let urls = Urls::new(
        "https://shop.example/cb",
        "https://shop.example/ok?own=1",
        "https://shop.example/no",
    );
    let checkout = Checkout::new("A 1", Cents::new(9990).into(), "Shop", &urls);
    let stranger = client.for_account(Account::new(
        MockOxipay::MERCHANT_NUMBER,
        Secret::new(format!("{SECRET}!")).unwrap(),
    ));
    assert_eq!(mock.submit(&stranger.checkout(&checkout).unwrap()).await.unwrap(), None);
    let form = client.checkout(&checkout).unwrap();
    assert!(mock.submit(&form).await.unwrap().is_some() && mock.approve("A 1"));
    assert_eq!(mock.submit(&form).await.unwrap(), None);

    let [posted, returned] = [mock.callback("A 1"), mock.redirect("A 1")].map(|delivery| {
        delivery.unwrap().inbound().verify::<Completion>(&mock.verifier()).unwrap()
    });
    assert!(posted.pays("A 1", Cents::new(9990).into(), "AUD"));
    assert_eq!(posted.repeat_key(), returned.repeat_key());
    assert_eq!(returned.unsigned().text("own").as_deref(), Some("1"));

    let refund = |cents| {
        Refund::new(posted.gateway_reference.as_ref().unwrap(), Cents::new(cents).into(), "Broken")
    };
    assert_matches!(stranger.refund(&refund(1)).await, Err(Error::Refused(ref failure)) if failure.status() == 401);
    client.refund(&refund(9000)).await.unwrap();
    assert_eq!(refusal(client.refund(&refund(991)).await), "MERR0003");
    assert_eq!((mock.payments_booked(), mock.refunds_booked()), (1, 1));
}
