//! The Payment Assist mock.

use paysign::{
    payment_assist::{
        FileType, PaymentAssist, PlanQuery, Redirect, RedirectStatus, Status, Update, Webhook,
    },
    testing::{Fault, MockPaymentAssist},
};

use super::*;
use crate::support::*;

#[tokio::test]
async fn an_application_goes_from_begin_to_its_invoice() {
    let mock = MockPaymentAssist::start().await.strict();
    let client = mock.client();
    assert_eq!(client.account().await.unwrap().plans[0].instalments, Some(4));
    let schedule = client.plan(&PlanQuery::new(Pence::new(2501))).await.unwrap().schedule;
    assert_eq!(
        schedule.iter().map(|due| due.amount.get()).collect::<Vec<_>>(),
        [626, 625, 625, 625]
    );
    mock.fail_next(Fault::Decline);
    assert!(!client.preapproval(&Applicant::new("a", "b", "c", "d")).await.unwrap().approved);

    let token = hold(&client, "o").await.unwrap();
    assert_matches!(hold(&client, "o").await, Err(Error::Refused(_)));
    assert_matches!(client.capture(&token).await, Err(Error::Refused(ref f)) if f.message() == Some("Application is not awaiting capture"));
    assert_matches!(client.invoice(&token, FileType::Txt, b"a").await, Err(Error::Refused(ref f)) if f.status() == 404);
    assert_matches!(
        client.update(&Update::new(&token).amount(Pence::new(2502))).await,
        Err(Error::Refused(_))
    );
    client.update(&Update::new(&token).amount(Pence::new(2000))).await.unwrap();
    assert!(mock.approve(&token));
    client.capture(&token).await.unwrap();
    client.invoice(&token, FileType::Txt, b"a").await.unwrap();

    let found = client.status(&token).await.unwrap();
    assert!(
        found.pays(&token, Pence::new(2000))
            && !found.pays(&token, Pence::new(2501))
            && !found.pays("t", Pence::new(2000))
    );
    assert_eq!((found.has_invoice, mock.payments_booked()), (Some(true), 1));

    let token = hold(&client, "p").await.unwrap();
    client.update(&Update::new(&token).expiry_seconds(0)).await.unwrap();
    assert_eq!(client.status(&token).await.unwrap().status, Status::Expired);

    for account in [assist(), PaymentAssist::new(MockPaymentAssist::API_KEY, secret())] {
        assert_matches!(client.for_account(account).account().await, Err(Error::Refused(ref f)) if f.status() == 401);
    }
}

#[tokio::test]
async fn a_webhook_with_another_token_verifies_and_confirm_finds_it_out() {
    let mock = MockPaymentAssist::start().await.strict();
    let client = mock.client();
    let paid = client.begin(&application("paid")).await.unwrap().token;
    let unpaid = client.begin(&application("unpaid")).await.unwrap().token;
    assert!(mock.approve("paid"));

    let altered = mock.callback("paid").unwrap().tampered(&paid, &unpaid).inbound();
    let altered = altered.verify::<Webhook>(&mock.verifier()).unwrap();
    assert_eq!(altered.event_name, "application.completed");
    assert_eq!(client.confirm(&altered).await.unwrap().status, Status::Pending);

    let redirect =
        mock.redirect("paid").unwrap().inbound().verify::<Redirect>(&mock.verifier()).unwrap();
    assert_eq!(redirect.status, RedirectStatus::Success);
    let real = client.confirm(&redirect).await.unwrap();
    assert!(real.pays(&paid, Pence::new(2501)));
    assert_eq!(
        real.repeat_key(),
        stored_key("payment-assist.application", &format!("36:{paid}9:completed"))
    );
}

#[tokio::test]
async fn an_application_has_the_time_of_the_buyers_latest_visit() {
    let mock = MockPaymentAssist::start().await.strict();
    mock.set_clock(clock_at(NOW));
    let begun = mock.client().begin(&application("o")).await.unwrap();
    let last_visit = async || mock.client().status(&begun.token).await.unwrap().last_accessed_at;

    mock.set_clock(clock_at(NOW + 60));
    assert_eq!(last_visit().await.unwrap(), "2026-09-21T14:13:20+00:00");
    plain().get(&begun.url).send().await.unwrap();
    assert_eq!(last_visit().await.unwrap(), "2026-09-21T14:14:20+00:00");
}
