//! The results that `testing` makes for unit tests behave as those of real calls do.

use std::time::Duration;

use paysign::{
    Environment::BaseUrl,
    Outcome,
    payment_assist::Application,
    praxis::{Account, Client, Confirmation},
    settlement::{NextStep, Reason, Settlement, State},
    testing::{self, Fault, MockOxipay, MockPaymentAssist, MockPraxis},
};

use super::*;
use crate::{client::payment_assist::lender, support::*};

#[track_caller]
fn assert_alike<T: std::fmt::Debug>(made: Error, real: Result<T, Error>, outcome: Outcome) {
    let behaviour = |error: &Error| {
        let has_response = error.failure().is_some();
        (error.label(), error.outcome(), error.is_duplicate(), error.is_timeout(), has_response)
    };
    assert_eq!(behaviour(&made), behaviour(&real.unwrap_err()));
    assert_eq!(made.outcome(), outcome);
}

#[track_caller]
fn assert_same_settlement<T: 'static>(real: &Settlement<T>, reason: Reason) {
    let made = testing::settlement::<T>(reason, real.repeat_key().unwrap_or("unused"));
    assert_eq!((made.reason(), made.state()), (real.reason(), real.state()));
    assert_eq!((made.next_step(), made.repeat_key()), (real.next_step(), real.repeat_key()));
    assert_eq!(made.to_string(), real.to_string());
}

#[tokio::test]
async fn each_error_behaves_as_a_real_one() {
    let mock = MockPraxis::start().await.strict();
    let client = mock.client();

    let made = testing::declined("GE-006", "Insufficient funds");
    let failure = made.failure().unwrap();
    assert_eq!((failure.code(), failure.message()), (Some("GE-006"), Some("Insufficient funds")));
    assert_alike(made, pay_praxis(&client, "1", "801").await, Outcome::Refused);

    mock.fail_next(Fault::WrongSignature);
    let real = pay_praxis(&client, "2", "568").await;
    assert_alike(testing::signature_mismatch(), real, Outcome::Unknown);

    let real = pay_praxis(&client, "2", "568").await;
    assert_alike(testing::praxis_duplicate(), real, Outcome::Unknown);

    mock.fail_next(Fault::Delay(Duration::from_secs(60)));
    let impatient = client.with_transport(eager().timeout(Duration::from_millis(500)));
    assert_alike(testing::timed_out(), pay_praxis(&impatient, "3", "568").await, Outcome::Unknown);

    let (_port, dead) = closed_port();
    let cut_off = Client::new(BaseUrl(dead), Account::new("M", "A", secret())).unwrap();
    let real = pay_praxis(&cut_off.with_transport(eager()), "4", "568").await;
    assert_alike(testing::not_sent(), real, Outcome::NotSent);
}

#[tokio::test]
async fn a_duplicate_behaves_as_oxipays_and_payment_assists() {
    let oxipay = MockOxipay::start().await.strict();
    let _paid = pay_oxipay(&oxipay.pos_client(), "1", "123456").await.unwrap();
    let real = pay_oxipay(&oxipay.pos_client(), "2", "123456").await;
    assert_alike(testing::duplicate(), real, Outcome::Refused);

    let assist = MockPaymentAssist::start().await.strict();
    let token = hold(&assist.client(), "1").await.unwrap();
    assist.approve("1");
    let _paid = assist.client().capture(&token).await.unwrap();
    assert_alike(testing::duplicate(), assist.client().capture(&token).await, Outcome::Refused);
}

#[tokio::test]
async fn a_settlement_has_the_state_the_next_step_and_the_key_of_a_real_one() {
    let mock = MockPraxis::start().await.strict();
    for (cvv, reason) in [
        ("568", Reason::Approved),
        ("000", Reason::Declined),
        ("333", Reason::Waiting),
        ("555", Reason::Held),
        ("353", Reason::Differs),
        ("444", Reason::Unclear),
    ] {
        let _any = pay_praxis(&mock.client(), cvv, cvv).await;
        assert_same_settlement(&mock.client().settle(cvv, &euros(2500)).await, reason);
    }
}

#[tokio::test]
async fn the_step_after_not_found_depends_on_the_provider() {
    let not_found = answer(200, r#"{"status":400,"description":"Transaction not found!"}"#);
    let (_server, praxis) = praxis_at(not_found).await;
    let real = praxis.settle("o", &euros(1)).await;
    assert_eq!(real.next_step(), NextStep::RepeatWithSameId);
    assert_same_settlement(&real, Reason::NotFound);

    let (_server, assist) = lender(answer(404, r#"{"status":"error","msg":"Not found"}"#)).await;
    let real = assist.settle("t", Pence::new(1)).await;
    assert_eq!(real.next_step(), NextStep::AskAPerson);
    assert_same_settlement(&real, Reason::NotFound);
}

#[test]
fn a_made_settlement_has_no_record_and_pays_for_nothing() {
    let made = testing::settlement::<Confirmation>(Reason::Approved, "key");
    assert_eq!((made.state(), made.pays("o", &euros(1))), (State::Paid, false));
    let made = testing::settlement::<Application>(Reason::Approved, "key");
    assert!(made.record().unwrap_err().to_string().contains("`testing`"));
}
