use std::time::{Duration, Instant};

use paysign::{
    Outcome, Transport,
    praxis::TransactionStatus,
    testing::{Fault, MockBearer, MockOxipay, MockPaymentAssist, MockPraxis},
};

use super::*;
use crate::support::*;

const LATE: Fault = Fault::Delay(Duration::from_secs(60));
const BUSY: Fault = Fault::TooManyRequests(Duration::from_secs(1));

fn impatient() -> Transport {
    eager().timeout(Duration::from_secs(1))
}

/// Spoils one payment at each provider that signs. Gives each error with the payments booked.
async fn spoil(fault: Fault) -> [(Error, usize); 3] {
    let (bearer, praxis, oxipay) =
        tokio::join!(MockBearer::start(), MockPraxis::start(), MockOxipay::start());
    let servers = [&*bearer, &*praxis, &*oxipay];
    servers.iter().for_each(|server| server.fail_next(fault));
    let errors = [
        pay_bearer(&bearer.client().with_transport(impatient()), "o").await.unwrap_err(),
        pay_praxis(&praxis.client().with_transport(impatient()), "o", "568").await.unwrap_err(),
        pay_oxipay(&oxipay.pos_client().with_transport(impatient().max_retries(0)), "o", "123456")
            .await
            .unwrap_err(),
    ];
    assert_eq!(servers.map(|server| server.received().len()), [1; 3]);
    std::array::from_fn(|at| (errors[at].clone(), servers[at].payments_booked()))
}

#[tokio::test]
async fn a_decline_is_a_refusal_and_books_nothing() {
    for result in spoil(Fault::Decline).await {
        assert_matches!(result, (Error::Refused(_), 0));
    }
}

#[tokio::test]
async fn a_tampered_body_or_wrong_signature_is_a_mismatch_after_booking() {
    for result in
        spoil(Fault::TamperedBody).await.into_iter().chain(spoil(Fault::WrongSignature).await)
    {
        assert_matches!(result, (Error::SignatureMismatch { .. }, 1));
    }
}

#[tokio::test]
async fn a_missing_signature_is_told_apart() {
    for result in spoil(Fault::MissingSignature).await {
        assert_matches!(result, (Error::SignatureMissing { .. }, 1));
    }
}

#[tokio::test]
async fn a_proxys_502_or_429_is_unauthenticated() {
    for (fault, status, wait) in
        [(Fault::BadGateway, 502, None), (BUSY, 429, Some(Duration::from_secs(1)))]
    {
        for result in spoil(fault).await {
            assert_matches!(result, (Error::Unauthenticated(ref f), 0) if f.status() == status && f.retry_after() == wait);
        }
    }
}

#[tokio::test]
async fn a_payment_that_timed_out_is_sent_once_and_is_unknown() {
    for (error, booked) in spoil(LATE).await {
        assert_eq!((error.is_timeout(), error.outcome(), booked), (true, Outcome::Unknown, 1));
    }
}

#[tokio::test]
async fn a_lookup_settles_a_time_out() {
    let mock = MockPraxis::start().await.strict();
    let client = mock.client().with_transport(impatient());
    mock.fail_next(LATE);
    pay_praxis(&client, "o", "568").await.unwrap_err();
    assert_eq!(
        client.find_order("o").await.unwrap().transaction.unwrap().status,
        TransactionStatus::Approved
    );
}

#[tokio::test]
async fn an_authorisation_is_repeated_through_faults_and_booked_once() {
    let mock = MockOxipay::start().await.strict();
    mock.fail_next(BUSY);
    mock.fail_next(Fault::BadGateway);
    let start = Instant::now();
    pay_oxipay(&mock.pos_client().with_transport(eager()), "a", "123456").await.map(drop).unwrap();
    assert!(start.elapsed() >= Duration::from_secs(1), "Retry-After was not obeyed");

    mock.fail_next(LATE);
    assert_matches!(
        pay_oxipay(&mock.pos_client().with_transport(impatient()), "b", "654321").await,
        Ok(Decision::Approved(_))
    );
    assert_eq!((mock.received().len(), mock.payments_booked()), (3 + 2, 2));
}

#[tokio::test]
async fn payment_assist_has_no_signature_to_spoil() {
    for (fault, outcome, status) in [
        (Fault::Decline, Some(Outcome::Refused), "pending_capture"),
        (Fault::TamperedBody, Some(Outcome::Unknown), "completed"),
        (Fault::WrongSignature, None, "completed"),
        (Fault::MissingSignature, None, "completed"),
        (Fault::BadGateway, Some(Outcome::Unknown), "pending_capture"),
        (BUSY, Some(Outcome::Unknown), "pending_capture"),
        (LATE, Some(Outcome::Unknown), "completed"),
    ] {
        let mock = MockPaymentAssist::start().await.strict();
        let client = mock.client().with_transport(impatient());
        let token = hold(&client, "o").await.unwrap();
        assert!(mock.approve("o"));
        mock.fail_next(fault);
        assert_eq!(
            client.capture(&token).await.err().map(|error| error.outcome()),
            outcome,
            "{fault:?}"
        );
        assert_eq!(client.status(&token).await.unwrap().status.as_str(), status);
        assert_eq!(mock.received().len(), 3);
    }
}

#[tokio::test]
async fn a_fault_for_one_path_waits_for_a_call_of_that_path() {
    let mock = MockBearer::start().await.strict();
    let client = mock.client();
    let refund = async || client.post::<_, Value>("/refunds", &json!({"order_id": "o"})).await;
    mock.fail_next_at("/refunds", Fault::BadGateway);
    mock.fail_next(Fault::Decline);

    assert_matches!(pay_bearer(&client, "o").await, Err(Error::Refused(_)));
    pay_bearer(&client, "o").await.unwrap();
    assert_matches!(refund().await, Err(Error::Unauthenticated(ref proxy)) if proxy.status() == 502);
    refund().await.unwrap();
}
