//! What can happen to a Praxis order besides one decision: several attempts, and a chargeback.

use paysign::{
    praxis::{Cashier, Confirmation, Intent, Notification, Refund, TransactionStatus, Urls},
    settlement::Reason,
    testing::{Delivery, MockPraxis},
};

use super::*;

async fn with_open_session() -> MockPraxis {
    let mock = MockPraxis::start().await.strict();
    let cashier =
        Cashier::new(Intent::Payment, "o", &euros(2500), &customer(), &Urls::new("n", "r"));
    mock.client().cashier(&cashier).await.unwrap();
    mock
}

async fn confirm(mock: &MockPraxis, webhook: &Delivery) -> Confirmation {
    let notification = webhook.inbound().verify::<Notification>(&mock.verifier()).unwrap();
    mock.client().confirm(&notification).await.unwrap()
}

fn tid(confirmation: &Confirmation) -> u64 {
    confirmation.details().transaction.as_ref().unwrap().tid
}

#[tokio::test]
async fn declined_attempts_leave_the_session_open_for_an_approval() {
    let (mock, price) = (with_open_session().await, euros(2500));
    let declines = [(); 2].map(|()| mock.decline_attempt("o").unwrap());
    let (first, second) = (confirm(&mock, &declines[0]).await, confirm(&mock, &declines[1]).await);
    assert_eq!(first.status(), Some(&TransactionStatus::Rejected));
    assert_eq!(first.clone().settle("o", &price).reason(), Reason::Waiting);
    assert!(mock.client().find_order("o").await.unwrap().transaction.is_none());
    assert_eq!(tid(&confirm(&mock, &mock.callback("o").unwrap()).await), tid(&second));

    let between = pay_praxis(&mock.client(), "other", "568").await.unwrap();
    assert!(mock.approve("o") && mock.decline_attempt("o").is_none());
    let paid = confirm(&mock, &mock.callback("o").unwrap()).await;
    assert!(paid.pays("o", &price) && mock.client().settle("o", &price).await.pays("o", &price));
    let other = between.details().transaction.as_ref().unwrap().tid;
    assert!([tid(&first), tid(&second), tid(&paid), other].is_sorted_by(|a, b| a < b));

    // A decline that is delivered late is still about its own attempt.
    let late = confirm(&mock, &declines[0]).await.settle("o", &price);
    assert_eq!((late.reason(), mock.payments_booked()), (Reason::AttemptDeclined, 2));
}

#[tokio::test]
async fn find_order_shows_the_last_declined_attempt_once_the_session_has_expired() {
    let mock = with_open_session().await;
    mock.decline_attempt("o").unwrap();
    let last = confirm(&mock, &mock.decline_attempt("o").unwrap()).await;
    let expiry = mock.expire("o").unwrap();
    let notification = expiry.inbound().verify::<Notification>(&mock.verifier()).unwrap();
    assert!(notification.transaction.is_none() && mock.decline_attempt("o").is_none());

    let settlement = mock.client().settle("o", &euros(2500)).await;
    assert_eq!(settlement.reason(), Reason::Declined);
    assert_eq!(tid(settlement.record().unwrap()), tid(&last));
}

#[tokio::test]
async fn a_direct_call_has_one_attempt() {
    let mock = MockPraxis::start().await.strict();
    let _waits_for_3d_secure = pay_praxis(&mock.client(), "o", "333").await.unwrap();
    assert!(mock.decline_attempt("o").is_none() && mock.decline_attempt("unknown").is_none());
}

#[tokio::test]
async fn a_chargeback_takes_back_a_paid_order_under_the_same_tid() {
    let (mock, price) = (with_open_session().await, euros(2500));
    assert!(mock.chargeback("o").is_none() && mock.approve("o"));
    let paid = confirm(&mock, &mock.callback("o").unwrap()).await;

    let returned = confirm(&mock, &mock.chargeback("o").unwrap()).await;
    assert_eq!(
        (returned.status(), tid(&returned)),
        (Some(&TransactionStatus::Chargeback), tid(&paid))
    );
    assert_ne!(returned.repeat_key(), paid.repeat_key());
    assert_eq!(mock.client().settle("o", &price).await.reason(), Reason::Returned);
    assert!(mock.chargeback("o").is_none());
    mock.client().refund(&Refund::new("r", tid(&paid), &price, &customer())).await.unwrap_err();
    assert_eq!((mock.payments_booked(), mock.refunds_booked()), (1, 0));
}
