use paysign::{
    Transport,
    praxis::{TransactionStatus::*, *},
    testing::MockPraxis,
};

use super::{customer, euros, pay_praxis};
use crate::support::*;

#[track_caller]
fn rejection<T: std::fmt::Debug>(result: Result<T, paysign::Error>) -> String {
    let Err(paysign::Error::Unauthenticated(failure)) = &result else { panic!("{result:?}") };
    assert_eq!(failure.status(), 200);
    format!("{} {}", failure.code().unwrap(), failure.message().unwrap())
}

fn tid(payment: Result<Payment, paysign::Error>) -> u64 {
    payment.unwrap().details().transaction.as_ref().unwrap().tid
}

async fn status(client: &Client, order_id: &str) -> TransactionStatus {
    client.find_order(order_id).await.unwrap().transaction.unwrap().status
}

pub fn cashier(intent: Intent, order_id: &str) -> Cashier {
    Cashier::new(intent, order_id, &euros(2500), &customer(), &Urls::new("n", "r"))
}

#[tokio::test]
async fn the_sandbox_cvvs_choose_the_result() {
    let mock = MockPraxis::start().await.strict();
    let client = mock.client();
    for (cvv, expected) in [
        ("568", Approved),
        ("000", Rejected),
        ("801", Rejected),
        ("333", Initialized),
        ("300", Initialized),
        ("353", PartialApproved),
        ("444", Error),
        ("555", Authorized),
    ] {
        let result = pay_praxis(&client, cvv, cvv).await;
        assert_eq!(
            result.is_ok_and(|paid| paid.details().redirect_url.is_some()),
            expected == Initialized
        );
        assert_eq!(status(&client, cvv).await, expected);
    }
    assert_eq!(mock.payments_booked(), 3);
    assert!(mock.approve("333") && !mock.approve("333") && !mock.approve("568"));
    assert_eq!((status(&client, "333").await, mock.payments_booked()), (Approved, 4));
}

#[tokio::test]
async fn a_payment_is_captured_refunded_in_parts_and_never_repeated() {
    let mock = MockPraxis::start().await.strict();
    let client = mock.client();
    let (held, released) =
        (tid(pay_praxis(&client, "o", "555").await), tid(pay_praxis(&client, "p", "555").await));
    let refund = async |id, minor| client.refund(&praxis_refund(id, held, minor)).await;
    assert!(rejection(refund("early", 1).await).contains("wrong state"));
    assert_matches!(client.capture(held).await, Ok(Payment::Approved(_)));
    assert!(rejection(client.cancel(held).await).contains("wrong state"));
    assert_eq!(client.cancel(released).await.unwrap().transaction.unwrap().status, Rejected);

    assert_ne!(tid(refund("r-1", 2000).await), held);
    assert_eq!(status(&client, "o").await, PartialRefund);
    assert!(rejection(refund("r-2", 501).await).contains("too large"));
    tid(refund("r-2", 500).await);
    assert_eq!(status(&client, "o").await, TransactionStatus::Refund);
    assert!(rejection(pay_praxis(&client, "o", "568").await).starts_with("400 The order_id"));
    assert_eq!((mock.payments_booked(), mock.refunds_booked()), (2, 2));
}

#[tokio::test]
async fn only_an_approved_refund_is_counted() {
    let mock = MockPraxis::start().await.strict();
    let (client, urls) = (mock.client(), Urls::new("n", "r"));
    let sale = Cashier::new(Intent::Payment, "o", &euros(90_000), &customer(), &urls);
    client.cashier(&sale).await.unwrap();
    mock.approve("o");
    let paid = client.find_order("o").await.unwrap().transaction.unwrap().tid;

    client.refund(&praxis_refund("declined", paid, 4700)).await.unwrap_err();
    assert_matches!(
        client.refund(&praxis_refund("r", paid, 33_200)).await,
        Ok(Payment::Pending(_))
    );
    assert_eq!(mock.refunds_booked(), 0);
    mock.approve("r");
    assert_eq!(mock.refunds_booked(), 1);
}

fn praxis_refund(order_id: &str, tid: u64, minor: u64) -> paysign::praxis::Refund {
    paysign::praxis::Refund::new(order_id, tid, &euros(minor), &customer())
}

#[tokio::test]
async fn a_lenient_mock_leaves_a_split_to_be_completed_and_cancels_a_withdrawal_once() {
    let mock = MockPraxis::start().await;
    let client = mock.client();
    let request = async |id| {
        client.cashier(&cashier(Intent::Withdrawal, id)).await.unwrap();
        assert!(mock.approve(id));
        client.find_order(id).await.unwrap().transaction.unwrap().tid
    };
    let part = client.split_withdrawal(request("w").await, "w-1", &euros(500), "g").await.unwrap();
    assert_eq!(status(&client, "w").await, SplitPartial);
    assert_matches!(
        client.complete_withdrawal(part.transaction.unwrap().tid, None).await,
        Ok(Payment::Approved(_))
    );
    let tid = request("x").await;
    client.cancel_withdrawal(tid).await.unwrap();
    assert!(client.cancel_withdrawal(tid).await.unwrap_err().is_duplicate());
    assert_eq!((status(&client, "x").await, mock.payments_booked()), (Cancelled, 0));
}

#[tokio::test]
async fn cards_and_wallets_are_saved_and_can_be_used_again() {
    let mock = MockPraxis::start().await;
    let client = mock.client();
    let sale =
        async |id, source| client.direct(&Direct::sale(id, &euros(1), &customer(), source)).await;
    tid(pay_praxis(&client, "o", "568").await);
    let [card] = client.saved_cards("c-1", true).await.unwrap().cards.try_into().unwrap();
    assert_eq!(card.card_number.as_deref(), Some("411111******1111"));
    let token = card.card_token.unwrap();
    tid(sale("p", Source::card_token(&token)).await);
    client.remove_card("c-1", &token).await.unwrap();
    assert_eq!(rejection(sale("q", Source::card_token(&token)).await), "400 Card not found");

    tid(sale("r", Source::apm(&serde_json::json!({}))).await);
    let [wallet] = client.wallet_tokens("c-1").await.unwrap().wallets.try_into().unwrap();
    tid(sale("s", Source::wallet_token(&wallet.wallet_token.unwrap())).await);
    assert_eq!(client.gateway_options(None, None).await.unwrap().gateways.len(), 1);
    assert_eq!(
        client
            .available_gateways(&GatewayQuery::new(TransactionType::Sale))
            .await
            .unwrap()
            .gateways
            .len(),
        1
    );
}

#[tokio::test]
async fn credentials_and_the_time_window_are_checked() {
    let mock = MockPraxis::start().await.strict();
    mock.set_clock(clock_at(NOW));
    let at = |seconds| mock.client().with_transport(Transport::new().clock(clock_at(seconds)));
    at(NOW - 60).gateway_options(None, None).await.unwrap();
    for seconds in [NOW - 61, NOW + 1] {
        assert!(
            rejection(at(seconds).gateway_options(None, None).await).starts_with("400 Timestamp")
        );
    }
    let wrong_secret = at(NOW).for_account(Account::new(
        MockPraxis::MERCHANT_ID,
        MockPraxis::APPLICATION_KEY,
        secret(),
    ));
    assert_eq!(rejection(wrong_secret.find_order("o").await), "1 Validation Error");
    let stranger = at(NOW).for_account(Account::new("M", "A", secret()));
    assert!(rejection(stranger.find_order("o").await).starts_with("401"));

    mock.add_account(Account::new("M", "A", secret()));
    tid(pay_praxis(&at(NOW), "o", "568").await);
    assert_eq!(rejection(stranger.find_order("o").await), "400 Order not found");
    assert_eq!(plain().post(mock.url() + "/direct/apm").send().await.unwrap().status(), 400);
}

#[tokio::test]
async fn a_status_changed_to_approved_verifies_and_confirm_finds_it_out() {
    let mock = MockPraxis::start().await.strict();
    let client = mock.client();
    client.cashier(&cashier(Intent::Payment, "o")).await.unwrap();
    assert!(mock.callback("o").is_none() && mock.decline("o"));
    let genuine = mock.callback("o").unwrap();
    let verify = |delivery: paysign::testing::Delivery| {
        delivery.inbound().verify::<Notification>(&mock.verifier()).unwrap()
    };

    let altered = verify(genuine.clone().tampered("rejected", "approved"));
    assert_eq!(altered.unsigned().transaction_status, Some(Approved));
    let real = client.confirm(&altered).await.unwrap();
    assert_eq!((real.status(), real.pays("o", &euros(2500))), (Some(&Rejected), false));
    assert_eq!(real.repeat_key(), verify(genuine).repeat_key());
    assert_ne!(real.repeat_key(), altered.repeat_key());
}

#[tokio::test]
async fn confirm_pays_only_the_very_order_and_catches_moved_digits() {
    let mock = MockPraxis::start().await.strict();
    let client = mock.client();
    let paid = tid(pay_praxis(&client, "o-1", "568").await);
    let confirm = async |delivery: paysign::testing::Delivery| {
        client.confirm(&delivery.inbound().verify::<Notification>(&mock.verifier()).unwrap()).await
    };
    let genuine = mock.callback("o-1").unwrap();
    let real = confirm(genuine.clone()).await.unwrap();
    assert!(
        real.pays("o-1", &euros(2500))
            && !real.pays("o-2", &euros(2500))
            && !real.pays("o-1", &euros(2501))
    );
    assert!(!real.pays("o-1", &Money::from_minor(2500, "GBP")));

    let more = genuine
        .clone()
        .tampered(r#""amount":2500"#, r#""amount":25001"#)
        .tampered("1.000000", ".000000");
    assert_matches!(confirm(more).await, Err(paysign::Error::OrderMismatch { ref field, .. }) if field == "amount");
    let other = genuine.tampered("customer-c-1", "customer-c-1o").tampered(r#""o-1""#, r#""-1""#);
    assert_matches!(confirm(other).await, Err(paysign::Error::OrderMismatch { ref field, .. }) if field == "order_id");

    tid(client.refund(&praxis_refund("r", paid, 2500)).await);
    let refund = confirm(mock.callback("r").unwrap()).await.unwrap();
    assert_eq!((refund.status(), refund.pays("r", &euros(2500))), (Some(&Approved), false));
}

#[tokio::test]
async fn the_mock_makes_every_webhook_and_checks_the_reply() {
    let mock = MockPraxis::start().await.strict();
    let (client, verifier) = (mock.client(), mock.verifier());
    client.cashier(&cashier(Intent::Payment, "o")).await.unwrap();
    mock.validation("o")
        .unwrap()
        .inbound()
        .verify::<Validation>(&verifier)
        .unwrap()
        .check_order("o", &euros(2500))
        .unwrap();
    assert_eq!(
        mock.customer_sync("c").inbound().verify::<CustomerSync>(&verifier).unwrap().cid,
        "c"
    );
    let subscription = mock.subscription_notification("e", "s", "active");
    assert_eq!(
        subscription.inbound().verify::<SubscriptionNotification>(&verifier).unwrap().event,
        "e"
    );
    assert_matches!(
        subscription.forged().inbound().verify::<SubscriptionNotification>(&verifier),
        Err(paysign::Error::SignatureMismatch { .. })
    );

    let expired = mock.expire("o").unwrap().inbound().verify::<Notification>(&verifier).unwrap();
    assert_eq!(client.confirm(&expired).await.unwrap().status(), None);
    assert!(!mock.approve("o"));

    let replies = [verifier.accept(), verifier.refuse("No"), verifier.ask_for_resend()];
    assert_eq!(replies.map(|reply| mock.check_reply(&reply).unwrap()), [0, 1, -1]);
    assert_matches!(
        mock.check_reply(&Verifier::new("M", "A", secret()).accept()),
        Err(paysign::Error::SignatureMismatch { .. })
    );
    assert_matches!(
        mock.check_reply(&paysign::callback::Reply::ok()),
        Err(paysign::Error::SignatureMissing { .. })
    );
}

/// As in the recording of a sale whose amount the processor changed.
#[tokio::test]
async fn a_session_has_the_processed_amount_of_its_only_approval() {
    let mock = MockPraxis::start().await.strict();
    let card = Source::card(Card::new("4111111111111111", "12/2030", "568"));
    let sale = Direct::sale("o", &euros(1100), &customer(), card).device(device());
    let paid = mock.client().direct(&sale).await.unwrap();
    let session = paid.details().session.as_ref().unwrap();
    assert_eq!(session.amount.unwrap().get(), 1000);
    assert_eq!(session.extra.text("processed_amount").unwrap(), "1100");
}

#[tokio::test]
async fn a_declined_call_that_has_no_transaction_gets_a_documented_refusal() {
    let mock = MockPraxis::start().await;
    mock.fail_next(paysign::testing::Fault::Decline);
    assert_eq!(refusal(mock.client().cashier(&cashier(Intent::Payment, "o")).await), "400");
}
