//! How Praxis's answers are read.

use paysign::{Error, Outcome, praxis::*};

use super::praxis::{APPROVED, FULL, Stub, euros, known};
use crate::support::*;

async fn sale(body: &str, signed: &str) -> Result<Payment, Error> {
    let stub = Stub::new(body, signed).await;
    stub.1.direct(&Direct::sale("o-1", &euros(), &known(), Source::card_token("tok"))).await
}

async fn sale_that_is(status: &str) -> Result<Payment, Error> {
    sale(&APPROVED.replace("approved", status), &FULL.replace("approved", status)).await
}

#[tokio::test]
async fn a_decline_under_status_0_is_no_payment() {
    assert_matches!(sale_that_is("rejected").await, Err(Error::Refused(_)));
    assert_matches!(sale_that_is("cancelled").await, Err(Error::Refused(_)));
    assert_eq!(sale_that_is("error").await.unwrap_err().outcome(), Outcome::Unknown);
    assert_matches!(sale_that_is("authorized").await, Ok(Payment::Authorized(_)));
    assert_matches!(sale_that_is("partial_approved").await, Ok(Payment::PartlyApproved(_)));
    assert_matches!(sale_that_is("pending").await, Ok(Payment::Pending(_)));
    assert_matches!(sale(r#"{"status":0,"transaction":null}"#, "0").await, Ok(Payment::Pending(_)));
}

#[tokio::test]
async fn a_signed_status_other_than_0_is_a_refusal_or_a_fault() {
    assert_eq!(refusal(sale(r#"{"status":400,"description":"No"}"#, "400").await), "400");
    assert_matches!(sale(r#"{"status":-1}"#, "-1").await, Err(Error::Inconclusive(_)));
    let generic = sale(r#"{"status":999}"#, "999").await.unwrap_err();
    assert_eq!(
        (generic.outcome(), generic.failure().unwrap().code()),
        (Outcome::Unknown, Some("999"))
    );
    assert_matches!(sale("{}", "").await, Err(Error::Decode { .. }));
}

#[tokio::test]
async fn unknown_fields_and_statuses_and_other_types_are_kept() {
    let body = r#"{"status":"0","later":{"a":1.10},"customer":[],"session":{"session_status":"paused","order_id":5},
        "transaction":{"tid":"9007199254740993","transaction_status":"on_hold","amount":"2500",
            "conversion_rate":1.080,"status_code":51,"fee":123456789012345678901.50}}"#;
    let Ok(Payment::Pending(details)) = sale(body, "09007199254740993on_hold").await else {
        panic!()
    };
    assert_eq!(details.extra.json("later"), Some(r#"{"a":1.10}"#));
    let (session, transaction) = (details.session.unwrap(), details.transaction.unwrap());
    assert_eq!(
        (session.status.unwrap().as_str(), session.order_id.as_deref()),
        ("paused", Some("5"))
    );
    assert_eq!(transaction.status, TransactionStatus::Other("on_hold".into()));
    assert_eq!((transaction.tid, transaction.amount.unwrap().get()), (9_007_199_254_740_993, 2500));
    assert_eq!(transaction.conversion_rate.as_deref(), Some("1.080"));
    assert_eq!(transaction.status_code.as_deref(), Some("51"));
    assert_eq!(transaction.extra.text("fee").as_deref(), Some("123456789012345678901.50"));
}

#[tokio::test]
async fn an_amount_that_is_not_whole_is_an_error_that_keeps_the_body() {
    let body = APPROVED.replace(r#""amount":2500"#, r#""amount":25.5"#);
    let error = sale(&body, FULL).await.unwrap_err();
    assert!(error.to_string().contains("`amount`"), "{error}");
    assert_eq!(text(error.failure().unwrap().body()), body);
}

#[tokio::test]
async fn the_answer_to_another_lookup_is_refused() {
    assert_matches!(
        Stub::new(APPROVED, FULL).await.1.find_transaction(78).await,
        Err(Error::Decode { .. })
    );
}

#[tokio::test]
async fn debug_shows_no_card_or_token() {
    let shown = format!("{:?}", sale(APPROVED, FULL).await.unwrap());
    assert!(shown.contains("77") && !shown.contains("4111") && !shown.contains("tok"), "{shown}");
}

#[tokio::test]
async fn a_second_cancel_of_a_withdrawal_is_a_duplicate() {
    let body = r#"{"status":400,"description":"Payout is already cancelled."}"#;
    let signed = answer(200, body).insert_header("Gt-Authentication", sha384("400"));
    for response in [answer(200, body), signed] {
        let (_server, client) = praxis_at(response).await;
        assert!(client.cancel_withdrawal(77).await.unwrap_err().is_duplicate());
        assert!(!client.complete_withdrawal(77, None).await.unwrap_err().is_duplicate());
    }
}
