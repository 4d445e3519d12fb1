//! An order is closed only on proof about the order, and nothing is asked about for ever.

use std::time::{Duration, Instant};

use paysign::{
    Error, Outcome,
    oxipay::Prepared,
    praxis::Account,
    settlement::{NextStep, State},
};
use serde_json::{Value, json};

use crate::{
    clients::{
        oxipay_pos::{reply, sale, till},
        praxis::euros,
    },
    support::*,
    verdicts::{approved, notified, with},
};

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
            let settlement = confirmation.settle("o-1", &euros());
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
        let settlement = client.settle("o-1", &euros()).await;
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
        let settlement = client.settle("o-1", &euros()).await;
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
        assert_eq!(client.settle("o-1", &euros()).await.next_step(), next_step);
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
    assert!(confirmation.pays("o-1", &euros()));
    assert_eq!(received(&server).await[1].url.path(), "/agent/find-order");
}

#[tokio::test]
async fn a_change_that_is_answered_with_no_transaction_is_unknown() {
    let (_server, client) = praxis_at(praxis_answer(&json!({"status": 0, "timestamp": 9}))).await;
    for result in [
        client.cancel(77).await,
        client.cancel_withdrawal(77).await,
        client.split_withdrawal(77, "o-2", &euros(), "gateway").await,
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
        assert_eq!(confirmed.pays("o-1", &euros()), is_paid, "{totals:?}");
        for settlement in [confirmed.settle("o-1", &euros()), client.settle("o-1", &euros()).await]
        {
            assert_eq!(settlement.next_step(), next_step, "{totals:?}");
            assert_eq!(settlement.repeat_key().is_some(), is_paid, "{totals:?}");
        }
    }
}

#[tokio::test]
async fn a_lookup_that_cannot_be_built_does_not_speak_of_a_response() {
    let (_server, client) = praxis_at(praxis_answer(&approved())).await;
    let settlement = client.settle(&"o".repeat(51), &euros()).await;
    assert_eq!(settlement.next_step(), NextStep::AskAPerson);
    assert!(
        settlement.to_string().starts_with("the request was not sent: `order_id`"),
        "{settlement}"
    );
}
