//! A test can count a Praxis mock's payouts, and a worker can tell a made one from a declined one.

use paysign::{
    praxis::{Client, Intent},
    settlement::{NextStep, State},
    testing::{Fault, MockPraxis},
};

use super::{praxis::cashier, *};

async fn pay_out(client: &Client, id: &str, minor: u64) -> Result<Payment, Error> {
    let card = Source::card(Card::new("4111111111111111", "12/2030", "568"));
    client.direct(&Direct::payout(id, &euros(minor), &customer(), card).gateway("g")).await
}

#[tokio::test]
async fn a_direct_payout_counts_once_and_only_if_it_is_made() {
    let mock = MockPraxis::start().await.strict();
    let client = mock.client();
    mock.fail_next(Fault::LostResponse);
    pay_out(&client, "made", 2500).await.unwrap_err();
    assert!(pay_out(&client, "made", 2500).await.unwrap_err().is_duplicate());
    // The sandbox declines the first amount, and leaves the second pending.
    pay_out(&client, "declined", 4700).await.unwrap_err();
    assert!(matches!(pay_out(&client, "pending", 33200).await, Ok(Payment::Pending(_))));
    let _sale = pay_praxis(&client, "sale", "568").await.unwrap();

    assert_eq!([mock.payouts_booked(), mock.payments_booked(), mock.refunds_booked()], [1, 1, 0]);
    assert_eq!(mock.orders_of("another").payouts_booked(), 0);
    for (id, minor, state) in [("made", 2500, State::Paid), ("declined", 4700, State::NotPaid)] {
        let settlement = client.settle(id, &euros(minor)).await;
        assert_eq!((settlement.next_step(), settlement.state()), (NextStep::Close, state));
    }
}

#[tokio::test]
async fn a_withdrawal_counts_when_it_is_completed() {
    let mock = MockPraxis::start().await.strict();
    let client = mock.client();
    client.cashier(&cashier(Intent::Withdrawal, "w")).await.unwrap();
    assert!(mock.approve("w"));
    assert_eq!(mock.payouts_booked(), 0);

    let tid = client.find_order("w").await.unwrap().transaction.unwrap().tid;
    let _made = client.complete_withdrawal(tid, None).await.unwrap();
    assert!(client.complete_withdrawal(tid, None).await.unwrap_err().is_duplicate());
    assert_eq!(mock.payouts_booked(), 1);
}
