//! What a genuine answer or callback is taken to say about the money.

use std::collections::BTreeMap;

use paysign::{
    Decimal, Error, Outcome, bearer,
    callback::{Inbound, Reply, Verified},
    money::{Cents, Dollars, Pence},
    oxipay,
    praxis::*,
};
use serde_json::{Value, json};

use crate::{
    client::{
        oxipay_pos,
        payment_assist::lender,
        praxis::{APPROVED, FULL, Stub, card, euros, known},
    },
    support::*,
};

pub fn approved() -> Value {
    serde_json::from_str(APPROVED).unwrap()
}

/// A notification of `signed`, delivered with the values of `sent`.
pub fn notified(signed: &Value, sent: &Value) -> Verified<Notification> {
    let [signed, sent] = [signed, sent].map(|body| {
        let mut body = body.clone();
        (body["merchant_id"], body["application_key"]) = ("M".into(), "A".into());
        body
    });
    let signature = [("gt-authentication", praxis_digest(&signed, NOTIFICATION_LIST))];
    Inbound::post(signature, sent.to_string()).verify(&Verifier::new("M", "A", secret())).unwrap()
}

pub fn with(mut body: Value, changes: &[(&str, Value)]) -> Value {
    for (path, value) in changes {
        *path.split('.').fold(&mut body, |json, name| &mut json[name]) = value.clone();
    }
    body
}

async fn confirmed(
    notification: &Verified<Notification>,
    record: &Value,
) -> Result<Confirmation, Error> {
    let (_server, client) = praxis_at(praxis_answer(record)).await;
    client.confirm(notification).await
}

#[tokio::test]
async fn an_order_id_that_could_not_be_compared_is_not_paid() {
    let cut = |token: &str, order: &str| {
        with(
            approved(),
            &[("customer.customer_token", token.into()), ("session.order_id", order.into())],
        )
    };
    let notification = notified(&cut("ab", "25"), &cut("ab2", "5"));
    for session in [Value::Null, json!({}), json!({"order_id": ""})] {
        let real = confirmed(&notification, &with(cut("ab", "25"), &[("session", session)])).await;
        assert!(!real.unwrap().pays("5", &euros()));
    }
}

#[tokio::test]
async fn a_success_that_is_cut_to_read_as_a_refusal_is_unknown() {
    let body = with(approved(), &[("status", "01".into()), ("timestamp", 790_000_000.into())]);
    let stub = Stub::new(&body.to_string(), "01790000000ct77approvedUSD2700").await;
    let result = stub.1.direct(&Direct::sale("o-1", &euros(), &known(), card("568"))).await;
    assert_eq!(result.unwrap_err().outcome(), Outcome::Unknown);
}

#[tokio::test]
async fn rejected_is_a_cancels_success_and_a_captures_decline_with_no_code_of_success() {
    let changes =
        [("transaction.transaction_status", "rejected".into()), ("customer", Value::Null)];
    let (_server, client) = praxis_at(praxis_answer(&with(approved(), &changes))).await;
    assert_eq!(
        client.cancel(77).await.unwrap().transaction.unwrap().status,
        TransactionStatus::Rejected
    );
    assert_eq!(refusal(client.capture(77).await), "rejected");
}

#[tokio::test]
async fn a_changed_amount_is_confirmed_and_alone_pays_but_a_recut_one_does_not() {
    let changed = with(approved(), &[("transaction.amount", 1000.into())]);
    let real = confirmed(&notified(&approved(), &approved()), &changed).await.unwrap();
    assert!(real.pays("o-1", &Money::from_minor(1000, "EUR")) && !real.pays("o-1", &euros()));

    let recut =
        [("transaction.amount", 25001.into()), ("transaction.conversion_rate", ".080000".into())];
    let notification = notified(&approved(), &with(approved(), &recut));
    assert_matches!(confirmed(&notification, &approved()).await, Err(Error::OrderMismatch { .. }));
}

#[tokio::test]
async fn a_fault_in_the_lookups_answer_has_the_callback_sent_again() {
    let notification = notified(&approved(), &approved());
    let repeated = Stub::new(&APPROVED.replacen('{', r#"{"status":0,"#, 1), FULL).await;
    let large = Stub::new(APPROVED, FULL).await;
    for client in [repeated.1.clone(), large.1.clone().with_transport(eager().max_response_size(9))]
    {
        assert_eq!(Reply::from(client.confirm(&notification).await.unwrap_err()).status(), 500);
    }
}

#[test]
fn a_currencys_scale_is_known_or_an_error() {
    let one = |currency| {
        Money::from_decimal(Decimal::ONE, currency).map(|money| money.amount().get()).ok()
    };
    assert_eq!(["BTC", "JPY ", " kwd", "EUR"].map(one), [100_000_000, 1, 1000, 100].map(Some));
    assert_eq!(["CLF", "USDT", "XYZ", ""].map(one), [None; 4]);
}

#[tokio::test]
async fn an_available_gateway_has_its_flags_and_a_wallet_can_be_authorized() {
    let flags = json!({"deposit_supported": 1, "payout_supported": 0});
    let body =
        json!({"status": 0, "timestamp": 9, "gateway_list": [{"payment_information": flags}]});
    let (_server, client) = praxis_at(praxis_answer(&body)).await;
    let found = client.available_gateways(&GatewayQuery::new(TransactionType::Sale)).await.unwrap();
    let gateway = &found.gateways[0];
    assert_eq!((gateway.deposit_supported, gateway.payout_supported), (Some(true), Some(false)));

    let stub = Stub::new(APPROVED, FULL).await;
    let hold = Direct::authorization("o-1", &euros(), &known(), Source::wallet_token("w"));
    assert!(stub.1.direct(&hold).await.is_ok());
}

#[test]
#[expect(deprecated, reason = "programs still call `reply`")]
fn a_humm_test_pays_only_by_choice_and_the_reply_is_json() {
    let text = "x_account_id302x_amount9.90x_currencyAUDx_referenceo-1x_resultcompletedx_testTrue";
    let query = "x_account_id=302&x_amount=9.90&x_currency=AUD&x_reference=o-1&x_result=completed&x_test=True";
    let inbound = Inbound::redirect(&format!("{query}&x_signature={}", hmac(text)));
    let (verifier, price) =
        (oxipay::Verifier::new("302", secret()), Dollars::from(Cents::new(990)));
    let verdict = |reply: Reply| serde_json::from_slice::<Value>(reply.body()).unwrap();

    let result = inbound.verify::<oxipay::Completion>(&verifier).unwrap();
    assert!(!result.pays("o-1", price, "AUD"));
    let result = inbound.verify::<oxipay::Completion>(&verifier.accept_test_payments()).unwrap();
    assert!(result.pays("o-1", price, "aud"));
    assert_eq!(verdict(result.reply()), json!({"x_reference": "o-1", "x_result": "Approved"}));
    assert_eq!(verdict(result.reply_with(false))["x_result"], "Declined");
}

#[test]
fn the_humm_checkout_has_x_test_once() {
    use oxipay::{Account, Checkout, Market, OnlineClient, Urls};
    let account = Account::new("302", secret());
    let client = OnlineClient::new(Market::HummAu, paysign::Environment::Live, account).unwrap();
    let url = "https://shop.example/";
    let checkout = Checkout::new("o-1", Cents::new(990).into(), "Shop", &Urls::new(url, url, url));
    for (checkout, expected) in
        [(checkout.clone(), "False"), (checkout.extra("x_test", "True"), "True")]
    {
        let form = client.checkout(&checkout).unwrap();
        let tests = form.fields().iter().filter(|(name, _)| name == "x_test");
        assert_eq!(tests.map(|(_, value)| value).collect::<Vec<_>>(), [expected]);
    }
}

#[tokio::test]
async fn tracking_data_goes_with_every_pos_call() {
    let (server, till) = oxipay_pos::till(oxipay_pos::reply("Error", "EVAL01")).await;
    let till = till.with_tracking_data(&BTreeMap::from([("k".into(), "v".into())]));
    refusal(till.create_key(&secret(), "Acme").await);
    refusal(till.process_authorisation(&oxipay_pos::sale()).await);
    refusal(till.send_receipt("s", "r").await);
    refusal(till.process_sales_adjustment(&oxipay::Adjustment::new("a", "s", Cents::new(1))).await);
    refusal(till.reverse_adjustment("r", "signature").await);
    refusal(till.invite("0491570006", Cents::new(1)).await);
    let sent = received(&server)
        .await
        .into_iter()
        .map(|r| r.body_json::<Value>().unwrap()["tracking_data"].take());
    assert_eq!(sent.collect::<Vec<_>>(), vec![json!({"k": "v"}); 6]);
}

#[test]
fn a_bearer_number_is_compared_by_value() {
    for (theirs, ours, same) in [
        ("1.5E3", "1500", true),
        ("-7.50", "-7.5", true),
        ("-0", "0.00", true),
        ("7.5", "-7.5", false),
        ("1e-40", "0", false),
    ] {
        let body = format!(r#"{{"amount":{theirs}}}"#);
        let inbound = Inbound::post([("signature", hmac(&body))], body);
        let callback =
            inbound.verify::<bearer::Notification>(&bearer::Verifier::new(secret())).unwrap();
        assert_eq!(callback.check_order(&[("amount", ours)]).is_ok(), same, "{theirs}");
    }
}

#[tokio::test]
async fn a_loan_whose_amount_is_not_given_pays_nothing() {
    let (_server, client) =
        lender(answer(200, r#"{"status":"ok","data":{"token":"t","status":"completed"}}"#)).await;
    assert!(!client.status("t").await.unwrap().pays("t", Pence::new(100)));
}
