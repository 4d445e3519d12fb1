//! From an unknown outcome to a known one.

use std::time::{Duration, Instant};

use paysign::{
    Secret,
    money::{Cents, Pence},
    oxipay::{Adjustment, Authorisation, Prepared, Terminal},
    payment_assist::{PaymentAssist, Webhook},
    settlement::{NextStep, Reason, State},
    testing::{self, Fault, MockOxipay, MockPaymentAssist, MockPraxis},
};
use serde_json::{Value, json};

use crate::{
    clients::oxipay_pos::{self, reply},
    mocks::*,
    support::*,
    verdicts::{approved, notified, with},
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
