//! What only a strict mock refuses or delays.

use paysign::{
    Error,
    money::{Cents, Pence},
    oxipay::{Adjustment, Authorisation, Decision},
    payment_assist::{Status, Update, Webhook},
    praxis::{Card, Direct, Payment, Source, TransactionStatus},
    testing::{Fault, MockOxipay, MockPaymentAssist, MockPraxis},
};
use serde_json::json;

use super::*;
use crate::support::*;

#[tokio::test]
async fn praxis_wants_device_data_a_listed_cvv_and_a_page_for_an_apm() {
    let card = |cvv| Source::card(Card::new("4111111111111111", "12/2030", cvv));
    let sale = |id, source| Direct::sale(id, &euros(2500), &customer(), source);
    let sales = [
        sale("1", card("568")),
        sale("2", card("123")).device(device()),
        sale("3", Source::apm(&json!({}))),
    ];
    let (lenient, strict) = (MockPraxis::start().await, MockPraxis::start().await.strict());
    for sale in &sales {
        assert_matches!(lenient.client().direct(sale).await, Ok(Payment::Approved(_)));
    }
    let client = strict.client();
    assert_matches!(client.direct(&sales[0]).await, Err(Error::Unauthenticated(f)) if f.code() == Some("400"));
    assert_matches!(client.direct(&sales[1]).await, Err(Error::Refused(_)));
    assert_matches!(client.direct(&sales[2]).await, Ok(Payment::Pending(d)) if d.redirect_url.is_some());

    let held = Direct::sale("4", &euros(33_500), &customer(), card("333")).device(device());
    assert_matches!(client.direct(&held).await, Ok(Payment::Pending(_)));
    strict.approve("4");
    let found = client.find_order("4").await.unwrap().transaction.unwrap();
    assert_eq!(
        (found.money(), found.status),
        (Some(euros(35_000)), TransactionStatus::Verification)
    );
}

#[tokio::test]
async fn humm_keeps_a_sale_pending_until_it_is_confirmed_or_given_up() {
    let mock = MockOxipay::start().await.strict();
    let (till, price) = (mock.pos_client(), Cents::new(2500));
    let [first, second] = ["111111", "222222"]
        .map(|id| Authorisation::new(id, id, price, price).buyer_confirms(true));
    for sale in [&first, &first, &second] {
        assert_matches!(till.process_authorisation(sale).await, Ok(Decision::Pending(_)));
    }
    mock.approve("111111");
    assert_matches!(till.process_authorisation(&first).await, Ok(Decision::Approved(_)));
    till.process_sales_adjustment(&Adjustment::new("a", "222222", price)).await.unwrap();
    assert_eq!(refusal(till.process_authorisation(&second).await), "FCNL01");
    assert_eq!((mock.payments_booked(), mock.refunds_booked()), (1, 0));
}

#[tokio::test]
async fn humm_refuses_a_spent_barcode_a_small_amount_and_a_decline_again() {
    let mock = MockOxipay::start().await.strict();
    let till = mock.pos_client();
    assert_matches!(pay_oxipay(&till, "1", "111111").await, Ok(Decision::Approved(_)));
    assert_eq!(refusal(pay_oxipay(&till, "2", "111111").await), "FPRA22");
    let small = Authorisation::new("3", "333333", Cents::new(99), Cents::new(99));
    assert_eq!(refusal(till.process_authorisation(&small).await), "EVAL02");
    mock.fail_next(Fault::Decline);
    for _ in 0..2 {
        assert_eq!(refusal(pay_oxipay(&till, "4", "444444").await), "FPRA01");
    }
}

#[tokio::test]
async fn a_loan_must_be_lowered_and_expires_with_a_webhook() {
    let (mock, shop) = (MockPaymentAssist::start().await.strict(), serve(answer(200, "")).await);
    mock.set_clock(clock_at(NOW));
    let client = mock.client();
    let begin = application("1").expiry_seconds(60).webhook_url(&shop.uri());
    let token = client.begin(&begin).await.unwrap().token;
    assert_matches!(
        client.update(&Update::new(&token).amount(Pence::new(2501))).await,
        Err(Error::Refused(_))
    );

    mock.set_clock(clock_at(NOW + 60));
    assert_eq!(client.status(&token).await.unwrap().status, Status::Expired);
    assert_eq!(mock.delivered().await.len(), 1);
    let request = only_request(&shop).await;
    let webhook = paysign::callback::Inbound::post(&request.headers, request.body)
        .verify::<Webhook>(&mock.verifier());
    assert_eq!(webhook.unwrap().event_name, "application.expired");
}

#[tokio::test]
async fn praxis_wants_a_cvv_that_decrypts() {
    let (lenient, strict) = (MockPraxis::start().await, MockPraxis::start().await.strict());
    for mock in [&lenient, &strict] {
        mock.set_clock(clock_at(NOW));
        let client = mock.client().with_transport(eager().clock(clock_at(NOW)));
        let _approved = pay_praxis(&client, "1", "568").await.unwrap();
    }
    let sent: Value = serde_json::from_slice(strict.received()[0].body()).unwrap();
    for (id, cvv) in [("in the clear", json!("000")), ("absent", Value::Null)] {
        let mut sale = json!({"order_id": id});
        for field in
            "transaction_type cid currency amount customer_token card_data device_data".split(' ')
        {
            sale[field] = sent[field].clone();
        }
        sale["card_data"]["cvv"] = cvv;
        let send = async |mock: &MockPraxis| {
            let client = mock.client().with_transport(eager().clock(clock_at(NOW)));
            client.call::<_, Value>("/api/direct-process", &sale).await
        };
        send(&lenient).await.unwrap();
        let refused = send(&strict).await.unwrap_err();
        assert!(refused.failure().unwrap().message().unwrap().contains("card_data.cvv"));
    }
    assert_eq!((lenient.payments_booked(), strict.payments_booked()), (3, 1));
}

#[tokio::test]
async fn only_a_strict_praxis_returns_by_post_and_fills_the_url() {
    let shop = serve(answer(200, "")).await;
    let urls = paysign::praxis::Urls::new("n", &(shop.uri() + "/{{transaction.order_id}}#top"));
    let intent = paysign::praxis::Intent::Payment;
    let cashier = paysign::praxis::Cashier::new(intent, "7", &euros(2500), &customer(), &urls);
    for (mock, method, target) in [
        (MockPraxis::start().await, "GET", "/{{transaction.order_id}}"),
        (MockPraxis::start().await.strict(), "POST", "/7#top"),
    ] {
        mock.client().cashier(&cashier).await.unwrap();
        assert!(mock.approve("7"));
        let back = mock.redirect("7").unwrap();
        assert_eq!(back.url(), shop.uri() + target);
        let _page = back.deliver().await.unwrap();
        assert_eq!(received(&shop).await.pop().unwrap().method, method);
    }
}

#[tokio::test]
async fn a_signed_redirect_keeps_the_fragment_after_its_query() {
    let mock = MockPaymentAssist::start().await.strict();
    mock.client()
        .begin(&application("1").success_url("https://shop.example/?a=1#/done"))
        .await
        .unwrap();
    assert!(mock.approve("1"));
    let back = mock.redirect("1").unwrap();
    assert!(
        back.url().starts_with("https://shop.example/?a=1&token=")
            && back.url().ends_with("#/done")
    );
    back.inbound().verify::<paysign::payment_assist::Redirect>(&mock.verifier()).unwrap();
}
