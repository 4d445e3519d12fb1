use paysign::{
    Environment, Error, Outcome, SignRequests, Signing, VerifyResponses,
    money::{Cents, Pence},
    oxipay,
    payment_assist::Begin,
    praxis::{Cashier, Intent, Money, Refund},
    reqwest_middleware::ClientBuilder,
};
use serde_json::Value;

use crate::{
    client::{
        bearer::gateway,
        oxipay_online, oxipay_pos,
        payment_assist::{applicant, lender},
        praxis::*,
    },
    support::*,
};

#[tokio::test]
async fn a_phone_number_is_sent_as_its_digits() {
    let Stub(server, client) = Stub::new("", "").await;
    for typed in ["+44 7700 900123", "+44 (0)7700-900.123", "447700900123\n"] {
        let cashier = Cashier::new(
            Intent::Payment,
            "o",
            &euros(),
            &known().data(data().phone(typed)),
            &urls(),
        );
        client.cashier(&cashier).await.unwrap_err();
        let sent: Value = received(&server).await.pop().unwrap().body_json().unwrap();
        assert_eq!(sent["customer_data"]["phone"], "447700900123");
    }
    let (server, till) = oxipay_pos::till(oxipay_pos::reply("Success", "SINV01")).await;
    for typed in ["+61 491 570 006", "0491 570 006"] {
        till.invite(typed, Cents::new(100)).await.unwrap();
        assert_eq!(
            received(&server).await.pop().unwrap().body_json::<Value>().unwrap()["x_mobile"],
            "0491570006"
        );
    }
}

#[tokio::test]
async fn a_return_url_that_could_never_verify_is_refused() {
    let (server, client) = lender(answer(200, "")).await;
    let begin = Begin::new("o", Pence::new(1), &applicant());
    for query in ["token=1", "a=1&Status=x", "%73ignature", "a=1?token=2#top"] {
        let url = format!("https://shop.example/?{query}");
        assert_eq!(
            faulty_field(client.begin(&begin.clone().success_url(&url)).await),
            "success_url"
        );
        assert_eq!(
            faulty_field(client.post::<Value>("begin", &[("failure_url", &url)]).await),
            "failure_url"
        );
    }
    client
        .begin(&begin.success_url("https://shop.example/status?my_token=status"))
        .await
        .unwrap_err();
    only_request(&server).await;
}

#[tokio::test]
async fn a_stale_content_length_does_not_cut_the_signed_body() {
    let server = serve(bearer_answer(200, "{}")).await;
    let http = wrap(Signing::new(&server.uri(), bearer()).unwrap());
    for stale in [9, 99] {
        send(http.post(server.uri()).header("content-length", stale).body("amount=1000"))
            .await
            .unwrap();
        assert_eq!(received(&server).await.pop().unwrap().body, b"amount=1000");
    }
}

#[tokio::test]
async fn a_path_keeps_all_of_its_text() {
    let (server, client) = gateway(bearer_answer(200, r#"{"status":true}"#)).await;
    let escaped = format!("/orders/{}", paysign::path_segment("a/b?c%"));
    for (path, sent) in [
        ("/orders/#7/items", "/v1/orders/%237/items"),
        ("/a\\b\n", "/v1/a%5Cb%0A"),
        (&escaped, "/v1/orders/a%2Fb%3Fc%25"),
    ] {
        client.get::<Value>(path, &[("q", "1")]).await.unwrap();
        let url = received(&server).await.pop().unwrap().url;
        assert_eq!((url.path(), url.query()), (sent, Some("q=1")));
    }
    for path in ["/orders/../refunds", "/orders/%2E%2e/x", "/orders/./x"] {
        assert_eq!(client.get::<Value>(path, &[]).await.unwrap_err().outcome(), Outcome::NotSent);
    }
}

#[tokio::test]
async fn error_for_status_shows_no_signed_query() {
    let server = serve(answer(500, "kept")).await;
    let signing =
        || ClientBuilder::new(plain()).with(SignRequests::new(&server.uri(), assist()).unwrap());
    for stack in [signing(), signing().with(VerifyResponses::new(&server.uri(), assist()).unwrap())]
    {
        let response = send(stack.build().get(server.uri() + "/status?token=t")).await.unwrap();
        let shown =
            everything_in(&response.error_for_status_ref().unwrap_err()) + &format!("{response:?}");
        assert!(!shown.contains("key-1") && !shown.contains("signature"), "{shown}");
        assert_eq!(response.text().await.unwrap(), "kept");
    }
}

#[tokio::test]
async fn a_failure_to_decode_quotes_no_value() {
    let response =
        call(bearer(), "/", bearer_answer(200, r#"["4111111111111111"]"#)).await.unwrap();
    let shown = everything_in(&Error::from(response.json::<Vec<u64>>().await.unwrap_err()));
    assert!(!shown.contains("4111") && shown.contains("expected u64"), "{shown}");
}

#[tokio::test]
async fn a_refund_of_zero_is_refused() {
    let Stub(server, praxis) = Stub::new("", "").await;
    let refund = Refund::new("r", 77, &Money::from_minor(0, "EUR"), &known());
    assert_eq!(faulty_field(praxis.refund(&refund).await), "amount");

    let online = oxipay_online::client(oxipay::Market::HummAu, Environment::BaseUrl(server.uri()));
    let refund = oxipay::Refund::new("52", Cents::new(0).into(), "Returned");
    assert_eq!(faulty_field(online.refund(&refund).await), "x_amount");
    assert!(received(&server).await.is_empty());

    let (_server, till) = oxipay_pos::till(answer(200, "")).await;
    let refund = oxipay::Adjustment::new("r", "s", Cents::new(0));
    assert_eq!(faulty_field(till.process_sales_adjustment(&refund).await), "x_amount");
}

#[tokio::test]
async fn a_birthday_must_be_a_date_in_the_providers_order() {
    let (Stub(praxis_server, praxis), (assist_server, assist)) =
        (Stub::new("", "").await, lender(answer(200, "")).await);
    for (year, month, day, is_a_date) in [
        ("1985", "27", "04", false),
        ("1985", "02", "29", false),
        ("1985", "00", "10", false),
        ("1985", "04", "31", false),
        ("1984", "02", "29", true),
    ] {
        let customer = known().data(data().dob(&format!("{month}/{day}/{year}")));
        let cashier = Cashier::new(Intent::Payment, "o", &euros(), &customer, &urls());
        let begin = Begin::new("o", Pence::new(1), &applicant());
        let results = [
            praxis.cashier(&cashier).await.map(drop),
            assist.begin(&begin.dob(&format!("{year}-{month}-{day}"))).await.map(drop),
        ];
        if !is_a_date {
            assert_eq!(results.map(faulty_field), ["dob"; 2]);
        }
    }
    only_request(&praxis_server).await;
    only_request(&assist_server).await;
}

#[tokio::test]
async fn an_ipv4_mapped_address_is_sent_as_ipv4() {
    let Stub(server, client) = Stub::new(APPROVED, FULL).await;
    for (seen, sent) in [("::ffff:192.0.2.1", "192.0.2.1"), ("2001:db8::1", "2001:db8::1")] {
        let device = paysign::praxis::Device::new(seen.parse().unwrap());
        let sale = paysign::praxis::Direct::sale("o", &euros(), &known(), card("568"));
        let _approved = client.direct(&sale.device(device)).await.unwrap();
        let body: Value = received(&server).await.pop().unwrap().body_json().unwrap();
        assert_eq!(body["device_data"]["ip_address"], sent);
    }
}
