//! Reconciliation. An order is closed only on proof about the order, and nothing is asked about
//! for ever.

use std::time::{Duration, Instant};

use paysign::{
    Error, Outcome, Secret,
    money::{Cents, Pence},
    oxipay::{Adjustment, Authorisation, Prepared, Terminal},
    payment_assist::{PaymentAssist, Webhook},
    praxis::Account,
    settlement::{NextStep, Reason, State},
    testing::{self, Fault, MockOxipay, MockPaymentAssist, MockPraxis},
};
use serde_json::{Value, json};

use crate::{
    client::oxipay_pos::{self, reply, sale, till},
    providers::verdicts::{approved, notified, with},
    support::*,
    testing::*,
};

const PRICE: Cents = Cents::new(2500);

fn within(millis: u64) -> Instant {
    Instant::now() + Duration::from_millis(millis)
}

#[tokio::test]
async fn praxiss_record_decides_the_state() {
    let status = |transaction: &str, session: &str| {
        vec![
            ("transaction.transaction_status", transaction.into()),
            ("session.session_status", session.into()),
        ]
    };
    let unused = |session: &str| {
        vec![("transaction", Value::Null), ("session.session_status", session.into())]
    };
    for (changes, state, reason) in [
        (vec![], State::Paid, Reason::Approved),
        (vec![("transaction.transaction_type", "refund".into())], State::Paid, Reason::PaidOut),
        (status("rejected", "failed"), State::NotPaid, Reason::Declined),
        (unused("expired"), State::NotPaid, Reason::Expired),
        (unused("open"), State::Pending, Reason::Waiting),
        (status("rejected", "open"), State::Pending, Reason::Waiting),
        (status("authorized", "action required"), State::Pending, Reason::Held),
        (status("error", "failed"), State::CannotTell, Reason::Unclear),
        (status("partial_approved", "open"), State::CannotTell, Reason::Differs),
        (status("chargeback", "successful"), State::CannotTell, Reason::Returned),
        (vec![("transaction.amount", 1000.into())], State::CannotTell, Reason::Differs),
        (vec![("session.order_id", "o-2".into())], State::CannotTell, Reason::Differs),
        (vec![("session", Value::Null)], State::CannotTell, Reason::Differs),
    ] {
        let (_server, client) = praxis_at(praxis_answer(&with(approved(), &changes))).await;
        let settlement = client.settle("o-1", &euros(2500)).await;
        assert_eq!((settlement.state(), settlement.reason()), (state, reason), "{changes:?}");
        assert_eq!(settlement.pays("o-1", &euros(2500)), reason == Reason::Approved);
        assert_eq!(
            settlement.repeat_key().is_some(),
            matches!(state, State::Paid | State::NotPaid)
        );
    }
}

#[tokio::test]
async fn a_job_and_a_webhook_have_one_repeat_key() {
    let (_server, client) = praxis_at(praxis_answer(&approved())).await;
    let confirmed = client.confirm(&notified(&approved(), &approved())).await.unwrap();
    let key = stored_key("praxis.transaction", "1:M1:A2:778:approved");
    for settlement in
        [confirmed.settle("o-1", &euros(2500)), client.settle("o-1", &euros(2500)).await]
    {
        assert_eq!(
            (settlement.repeat_key(), settlement.next_step()),
            (Some(&*key), NextStep::Fulfil)
        );
    }

    let mock = MockPaymentAssist::start().await.strict();
    let (client, price) = (mock.client(), Pence::new(2501));
    let token = hold(&client, "o").await.unwrap();
    assert_eq!(client.settle(&token, price).await.reason(), Reason::Waiting);
    mock.approve("o");
    assert_eq!(client.settle(&token, price).await.next_step(), NextStep::Capture);
    client.capture(&token).await.unwrap();
    assert!(client.capture(&token).await.unwrap_err().is_duplicate());
    let webhook =
        mock.callback("o").unwrap().inbound().verify::<Webhook>(&mock.verifier()).unwrap();
    let settlement = client.settle(&token, price).await;
    assert!(settlement.pays(&token, price));
    assert_eq!(
        settlement.repeat_key().unwrap(),
        client.confirm(&webhook).await.unwrap().repeat_key()
    );
    assert_eq!(client.settle(&token, Pence::new(1)).await.reason(), Reason::Differs);

    assert_eq!(client.settle("other", price).await.reason(), Reason::NotFound);
    let stranger = client.for_account(PaymentAssist::new("other", secret()));
    assert_eq!(stranger.settle(&token, price).await.reason(), Reason::BadCredentials);
}

#[tokio::test]
async fn not_found_is_told_from_bad_credentials_and_proves_nothing() {
    for (body, reason) in [
        (json!({"status": 400, "description": "Transaction not found"}), Reason::NotFound),
        (json!({"status": 401, "description": "User not found"}), Reason::BadCredentials),
        (
            json!({"status": 1, "errors": {"merchant_id": ["Invalid signature"]}}),
            Reason::BadCredentials,
        ),
        (
            json!({"status": 401, "description": "Wrong credentials"}),
            Reason::NotFoundOrBadCredentials,
        ),
        (json!({"status": 333, "description": "Maintenance"}), Reason::NoAnswer),
    ] {
        let (_server, client) = praxis_at(answer(200, body.to_string())).await;
        let settlement = client.settle("o-1", &euros(2500)).await;
        assert_eq!(
            (settlement.state(), settlement.reason(), settlement.repeat_key()),
            (State::CannotTell, reason, None)
        );
    }
}

#[tokio::test]
async fn a_repeat_is_told_from_a_decline() {
    let mock = MockPraxis::start().await.strict();
    assert!(!pay_praxis(&mock.client(), "o", "000").await.unwrap_err().is_duplicate());
    assert!(pay_praxis(&mock.client(), "o", "568").await.unwrap_err().is_duplicate());
    for (code, is_duplicate) in [("FPRA07", true), ("FPRA22", true), ("FPRA01", false)] {
        let (_server, till) = oxipay_pos::till(reply("Failed", code)).await;
        assert_eq!(pay_oxipay(&till, "s", "1").await.unwrap_err().is_duplicate(), is_duplicate);
    }
}

#[tokio::test]
async fn a_stored_request_is_resent_byte_for_byte_by_another_operator() {
    let mock = MockOxipay::start().await.strict();
    let (till, sale, refund) = (
        mock.pos_client(),
        Authorisation::new("s", "123456", PRICE, PRICE),
        Adjustment::new("r", "s", PRICE),
    );
    let stored = serde_json::to_string(&[
        till.prepare(&sale).unwrap(),
        till.prepare_adjustment(&refund).unwrap(),
    ])
    .unwrap();
    assert!(!stored.contains(testing::SECRET));
    mock.fail_next(Fault::WrongSignature);
    till.process_authorisation(&sale).await.unwrap_err();

    let terminal =
        Terminal::new(MockOxipay::MERCHANT_NUMBER, MockOxipay::DEVICE_ID, "another", "2.0");
    let later = till.for_terminal(terminal.clone().key(Secret::new(testing::SECRET).unwrap()));
    let [sale, stored_refund]: [Prepared; 2] = serde_json::from_str(&stored).unwrap();
    let settlement = later.settle(&sale).await;
    assert!(
        settlement.pays("s", PRICE)
            && !settlement.pays("s", Cents::new(1))
            && !settlement.pays("t", PRICE)
    );
    let parts = "8:302000019:mock-till20:ProcessAuthorisation1:s4:paid";
    assert_eq!(settlement.repeat_key().unwrap(), stored_key("oxipay.pos", parts));
    till.process_sales_adjustment(&refund).await.unwrap();
    assert_eq!(later.settle(&stored_refund).await.reason(), Reason::PaidOut);

    let rekeyed = till.for_terminal(terminal.key(secret()));
    assert_eq!(rekeyed.settle(&sale).await.reason(), Reason::BadCredentials);
    let [a, b, c, d] = &mock.received()[..] else { panic!("four calls") };
    assert_eq!((a.body(), c.body(), mock.payments_booked()), (b.body(), d.body(), 1));
}

#[tokio::test]
async fn a_refusal_of_a_resend_is_a_decline_only_if_it_is_about_the_sale() {
    for (code, first, resend) in [
        ("FPRA01", State::NotPaid, State::NotPaid),
        ("FPRA21", State::NotPaid, State::CannotTell),
        ("FPRA22", State::CannotTell, State::CannotTell),
    ] {
        let ((_server, till), sale) =
            (oxipay_pos::till(reply("Failed", code)).await, oxipay_pos::sale());
        assert_eq!(till.authorise_by(&sale, within(60_000)).await.state(), first);
        assert_eq!(till.settle(&till.prepare(&sale).unwrap()).await.state(), resend);
    }
}

#[tokio::test]
async fn a_pending_sale_is_sent_again_after_its_retry_duration() {
    let signature = hmac("x_codeSPND01x_statusPending");
    let pending = json!({"x_status": "Pending", "x_code": "SPND01", "retry_duration": 1, "signature": signature});
    let (server, till) =
        oxipay_pos::till(in_turn([answer(200, pending.to_string()), reply("Success", "SPRA01")]))
            .await;
    let start = Instant::now();
    assert_eq!(till.authorise_by(&oxipay_pos::sale(), within(60_000)).await.state(), State::Paid);
    let [first, second] = received(&server).await.try_into().unwrap();
    assert!(start.elapsed() >= Duration::from_secs(1) && first.body == second.body);
}

#[tokio::test]
async fn a_pending_sale_is_given_up_at_the_deadline_and_the_result_says_whether_that_worked() {
    let mock = MockOxipay::start().await.strict();
    let (till, sale) = (
        mock.pos_client(),
        Authorisation::new("s", "123456", Cents::new(9000), PRICE).buyer_confirms(true),
    );
    let settlement = till.authorise_by(&sale, within(1500)).await;
    assert_eq!((settlement.state(), settlement.reason()), (State::NotPaid, Reason::GivenUp));
    let adjustment = mock.received().pop().unwrap();
    assert_eq!(
        ["x_purchase_ref", "x_amount"].map(|name| adjustment.field(name).unwrap()),
        ["s", "2500"]
    );
    assert!(!mock.approve("s"));

    let (_server, till) =
        oxipay_pos::till(in_turn([reply("Pending", "SPND01"), reply("Failed", "FPSA05")])).await;
    let settlement = till.settle_by(&till.prepare(&sale).unwrap(), within(0)).await;
    assert_eq!((settlement.state(), settlement.reason()), (State::CannotTell, Reason::NotGivenUp));
}

fn record(transaction: &str, session: impl Into<Value>) -> Value {
    let changes = [
        ("transaction.transaction_status", transaction.into()),
        ("session.session_status", session.into()),
    ];
    with(approved(), &changes)
}

#[tokio::test]
async fn a_declined_attempt_does_not_close_its_order() {
    for status in ["rejected", "cancelled"] {
        for session in ["expired", "failed", "action required"] {
            let attempt = record(status, session);
            let (_server, client) = praxis_at(praxis_answer(&attempt)).await;
            let confirmation = client.confirm(&notified(&attempt, &attempt)).await.unwrap();
            let settlement = confirmation.settle("o-1", &euros(2500));
            assert_ne!(settlement.state(), State::NotPaid);
            assert_eq!(
                (settlement.next_step(), settlement.repeat_key()),
                (NextStep::AskAgain, None)
            );
        }
    }
}

#[tokio::test]
async fn only_a_session_that_is_known_to_have_ended_closes_an_order() {
    let refund =
        with(record("rejected", "failed"), &[("transaction.transaction_type", "refund".into())]);
    for (found, next_step) in [
        (record("rejected", "expired"), NextStep::Close),
        (record("rejected", "failed"), NextStep::Close),
        (record("cancelled", "failed"), NextStep::Close),
        (record("rejected", Value::Null), NextStep::AskAPerson),
        (record("rejected", "paused"), NextStep::AskAPerson),
        (record("cancelled", "expired"), NextStep::AskAPerson),
        (refund, NextStep::AskAPerson),
        (record("verification", "successful"), NextStep::AskAPerson),
        (record("requested", "action required"), NextStep::AskAPerson),
        (record("pending", "expired"), NextStep::AskAgain),
    ] {
        let (_server, client) = praxis_at(praxis_answer(&found)).await;
        let settlement = client.settle("o-1", &euros(2500)).await;
        assert_eq!(settlement.next_step(), next_step, "{found}");
        assert_eq!(settlement.state() == State::NotPaid, next_step == NextStep::Close);
    }
}

#[tokio::test]
async fn a_wrong_clock_is_named() {
    for body in [
        json!({"status": 400, "description": "Timestamp expired (1790000000)"}),
        json!({"status": 400, "description": "Timestamp cannot be greater than now"}),
        json!({"status": 400, "description": "Timestamp invalid"}),
        json!({"status": 1, "description": "Validation Error", "errors": {"timestamp": ["Too old"]}}),
    ] {
        let (_server, client) = praxis_at(answer(200, body.to_string())).await;
        let settlement = client.settle("o-1", &euros(2500)).await;
        assert_eq!(settlement.next_step(), NextStep::FixSettings, "{body}");
        assert!(settlement.to_string().contains("clock"), "{settlement}");
    }
}

#[tokio::test]
async fn a_lookup_that_will_always_be_rejected_is_not_asked_again() {
    let version = json!({"status": 400, "description": "Unsupported version"}).to_string();
    for (response, next_step) in [
        (answer(200, version), NextStep::AskAPerson),
        (answer(403, "Forbidden"), NextStep::FixSettings),
    ] {
        let (_server, client) = praxis_at(response).await;
        assert_eq!(client.settle("o-1", &euros(2500)).await.next_step(), next_step);
    }
}

#[tokio::test]
async fn another_websites_notification_is_not_looked_up() {
    let (server, client) = praxis_at(praxis_answer(&approved())).await;
    let other_website = client.for_account(Account::new("M", "B", secret()));
    let result = other_website.confirm(&notified(&approved(), &approved())).await;
    assert_matches!(result, Err(Error::WrongAccount { field: "application_key", .. }));
    assert!(received(&server).await.is_empty());
}

#[tokio::test]
async fn an_expired_sessions_transaction_is_found_by_its_order() {
    let nulls = json!({"status": 0, "timestamp": 9, "customer": null, "session": null, "transaction": null});
    let (server, client) =
        praxis_at(in_turn([praxis_answer(&nulls), praxis_answer(&approved())])).await;
    let confirmation = client.confirm(&notified(&approved(), &approved())).await.unwrap();
    assert!(confirmation.pays("o-1", &euros(2500)));
    assert_eq!(received(&server).await[1].url.path(), "/agent/find-order");
}

#[tokio::test]
async fn a_change_that_is_answered_with_no_transaction_is_unknown() {
    let (_server, client) = praxis_at(praxis_answer(&json!({"status": 0, "timestamp": 9}))).await;
    for result in [
        client.cancel(77).await,
        client.cancel_withdrawal(77).await,
        client.split_withdrawal(77, "o-2", &euros(2500), "gateway").await,
    ] {
        assert_eq!(result.unwrap_err().outcome(), Outcome::Unknown);
    }
}

#[tokio::test]
async fn only_a_sale_that_is_known_to_be_pending_is_given_up() {
    let (pending, down) = (|| reply("Pending", "SPND01"), || answer(502, ""));
    let silent = || pending().set_delay(Duration::from_secs(60));
    for (response, millis) in [(down(), 0), (down(), 300), (silent(), 300)] {
        let (server, till) = till(response).await;
        let deadline = Instant::now() + Duration::from_millis(millis);
        let settlement = till.settle_by(&till.prepare(&sale()).unwrap(), deadline).await;
        assert_eq!(
            (settlement.state(), settlement.next_step()),
            (State::CannotTell, NextStep::AskAgain)
        );
        let requests = received(&server).await;
        assert!(
            requests.iter().all(|request| request.url.path().ends_with("/ProcessAuthorisation"))
        );
    }
}

#[tokio::test]
async fn an_unlisted_error_code_proves_no_refusal() {
    for (code, state) in [("EXYZ99", State::CannotTell), ("EVAL02", State::NotPaid)] {
        let (_server, till) = till(reply("Error", code)).await;
        let deadline = Instant::now() + Duration::from_secs(60);
        assert_eq!(till.authorise_by(&sale(), deadline).await.state(), state);
        let outcome =
            till.invite("0491570006", paysign::money::Cents::new(1)).await.unwrap_err().outcome();
        assert_eq!(outcome == Outcome::Unknown, state == State::CannotTell);
    }
}

#[tokio::test]
async fn a_damaged_stored_request_is_named_as_the_cause() {
    let (server, till) = till(reply("Success", "SPRA01")).await;
    let stored = serde_json::to_value(till.prepare(&sale()).unwrap()).unwrap();
    let body = stored["body"].as_str().unwrap();
    for change in [
        ("body", body[..body.len() / 2].into()),
        ("body", "".into()),
        ("body", "{}".into()),
        ("body", body.replace("\"signature\":\"", "\"signature\":\"0").into()),
        ("operation", "adjustment".into()),
    ] {
        let damaged: Prepared = serde_json::from_value(with(stored.clone(), &[change])).unwrap();
        let settlement = till.settle(&damaged).await;
        assert_eq!(
            (settlement.state(), settlement.next_step()),
            (State::CannotTell, NextStep::AskAPerson)
        );
        assert!(settlement.to_string().contains("damaged"), "{settlement}");
    }
    assert!(received(&server).await.is_empty());
}

#[tokio::test]
async fn a_stored_request_knows_its_reference_and_amount() {
    use paysign::{money::Cents, oxipay::Adjustment};
    let (_server, till) = till(answer(200, "")).await;
    let refund = till.prepare_adjustment(&Adjustment::new("r-1", "s-1", Cents::new(7))).unwrap();
    for (prepared, reference, cents) in
        [(till.prepare(&sale()).unwrap(), "s-1", 10_000), (refund, "r-1", 7)]
    {
        assert_eq!(prepared.reference().as_deref(), Some(reference));
        assert_eq!(prepared.amount(), Some(Cents::new(cents)));
    }
}

#[tokio::test]
async fn an_order_whose_session_has_processed_more_than_one_payment_needs_a_person() {
    // The transaction has processed 2700 USD.
    for (total, currency, next_step) in [
        (json!(5400), "USD", NextStep::AskAPerson),
        (json!("5400"), "usd", NextStep::AskAPerson),
        (json!(2701.0), "USD", NextStep::AskAPerson),
        (json!(2700), "USD", NextStep::Fulfil),
        (json!(0), "USD", NextStep::Fulfil),
        (json!(400_000), "JPY", NextStep::Fulfil),
        (Value::Null, "USD", NextStep::Fulfil),
    ] {
        let totals =
            [("session.processed_amount", total), ("session.processed_currency", currency.into())];
        let record = with(approved(), &totals);
        let (_server, client) = praxis_at(praxis_answer(&record)).await;
        let confirmed = client.confirm(&notified(&record, &record)).await.unwrap();
        let is_paid = next_step == NextStep::Fulfil;
        assert_eq!(confirmed.pays("o-1", &euros(2500)), is_paid, "{totals:?}");
        for settlement in
            [confirmed.settle("o-1", &euros(2500)), client.settle("o-1", &euros(2500)).await]
        {
            assert_eq!(settlement.next_step(), next_step, "{totals:?}");
            assert_eq!(settlement.repeat_key().is_some(), is_paid, "{totals:?}");
        }
    }
}

#[tokio::test]
async fn a_lookup_that_cannot_be_built_does_not_speak_of_a_response() {
    let (_server, client) = praxis_at(praxis_answer(&approved())).await;
    let settlement = client.settle(&"o".repeat(51), &euros(2500)).await;
    assert_eq!(settlement.next_step(), NextStep::AskAPerson);
    assert!(
        settlement.to_string().starts_with("the request was not sent: `order_id`"),
        "{settlement}"
    );
}
