use std::time::Duration;

use paysign::{
    Error, Secret,
    callback::{Callback, Inbound, Keys, Verified},
    praxis::*,
};
use serde_json::{Value, json};

use crate::support::*;

fn verifier() -> Verifier {
    Verifier::new("M", "A", secret()).clock(clock_at(NOW))
}

fn inbound(mut body: Value, signed: &str) -> Inbound {
    let common =
        json!({"merchant_id": "M", "application_key": "A", "version": 1.3, "timestamp": NOW});
    for (name, value) in common.as_object().unwrap() {
        body.as_object_mut().unwrap().entry(name).or_insert(value.clone());
    }
    Inbound::post([("GT-Authentication", sha384(signed))], body.to_string())
}

fn notification() -> Value {
    json!({
        "merchant_id": "M", "application_key": "A", "timestamp": NOW,
        "customer": {"customer_token": "ct"}, "session": {"order_id": "o-1", "cid": "c-1"},
        "transaction": {"tid": 77, "transaction_type": "sale", "transaction_status": "canceled", "currency": "EUR",
            "amount": 2500, "conversion_rate": "1.080000", "processed_currency": "USD", "processed_amount": 2700},
    })
}

const SIGNED: &str = "MA1790000000cto-177EUR25001.080000USD2700";

fn check(body: Value, signed: &str) -> Result<Verified<Notification>, Error> {
    inbound(body, signed).verify(&verifier())
}

#[test]
fn a_notification_keeps_its_status_apart_from_the_signed_values() {
    let notice = check(notification(), SIGNED).unwrap();
    let transaction = notice.transaction.as_ref().unwrap();
    assert_eq!(
        (transaction.tid, &transaction.processed),
        (77, &Some(Money::from_minor(2700, "USD")))
    );
    assert_eq!(notice.unsigned().transaction_status, Some(TransactionStatus::Cancelled));
    assert!(notice.unsigned().body.json("session").unwrap().contains("c-1"));
    assert_eq!(notice.repeat_key(), stored_key("praxis.transaction", "1:M1:A2:779:cancelled"));

    notice.check_order("o-1", &Money::from_minor(2500, "EUR")).unwrap();
    for (id, minor, currency, name) in [
        ("o-2", 2500, "EUR", "order_id"),
        ("o-1", 2700, "EUR", "amount"),
        ("o-1", 2500, "USD", "currency"),
    ] {
        let result = notice.check_order(id, &Money::from_minor(minor, currency));
        assert_matches!(result, Err(Error::OrderMismatch { ref field, .. }) if field == name);
    }
}

#[test]
fn changing_any_signed_field_is_a_mismatch() {
    let fields = "/merchant_id /application_key /timestamp /customer/customer_token /session/order_id /transaction/tid \
        /transaction/currency /transaction/amount /transaction/conversion_rate /transaction/processed_currency \
        /transaction/processed_amount";
    for field in fields.split(' ') {
        let mut body = notification();
        *body.pointer_mut(field).unwrap() = 1.into();
        assert_matches!(check(body, SIGNED), Err(Error::SignatureMismatch { .. }));
    }
}

#[test]
fn an_expired_session_has_no_transaction_and_matches_no_order() {
    let mut body = notification();
    body["transaction"] = Value::Null;
    let notice = check(body, "MA1790000000cto-1").unwrap();
    assert!(notice.transaction.is_none());
    assert_eq!(notice.repeat_key(), stored_key("praxis.session", "1:M1:A3:o-1"));
    assert_matches!(
        notice.check_order("o-1", &Money::from_minor(2500, "EUR")),
        Err(Error::OrderMismatch { .. })
    );
}

#[test]
fn the_notification_vectors_verify() {
    let verifier = Verifier::new("Test-Merchant", "Sandbox", secret()).clock(clock_at(NOW));
    let vectors = crate::scheme::vectors::computed()
        .into_iter()
        .filter(|v| v.message.as_deref() == Some("notification"));
    let checked = vectors.map(|vector| {
        Inbound::post([("gt-authentication", vector.signature)], vector.body)
            .verify::<Notification>(&verifier)
            .unwrap()
    });
    assert_eq!(checked.filter(|notice| notice.order_id == "order_77").count(), 9);
}

#[test]
fn the_account_must_be_ours_even_under_the_right_digest() {
    let mut body = notification();
    (body["merchant_id"], body["application_key"]) = ("MA".into(), "".into());
    assert_matches!(check(body, SIGNED), Err(Error::WrongAccount { field: "merchant_id", .. }));
    let other_site =
        inbound(notification(), SIGNED).verify::<Notification>(&Verifier::new("M", "B", secret()));
    assert_matches!(other_site, Err(Error::WrongAccount { field: "application_key", .. }));
    let tenant = Notification::tenant(&inbound(notification(), "")).unwrap();
    assert_eq!((&*tenant.merchant_id, &*tenant.application_key), ("M", "A"));
}

#[test]
fn the_window_works_both_ways_and_by_default_keeps_a_late_notification() {
    let at = |now, verifier: Verifier| {
        inbound(notification(), SIGNED).verify::<Notification>(&verifier.clock(clock_at(now)))
    };
    at(NOW + 30 * 86_400, verifier()).unwrap();
    at(NOW - 300, verifier()).unwrap();
    assert_matches!(at(NOW - 301, verifier()), Err(Error::TooNew { .. }));

    let strict = || verifier().max_age(Duration::from_secs(10)).max_ahead(Duration::ZERO);
    at(NOW + 10, strict()).unwrap();
    assert_matches!(at(NOW + 11, strict()), Err(Error::TooOld { by, .. }) if by.as_secs() == 11);
    assert_matches!(at(NOW - 1, strict()), Err(Error::TooNew { .. }));
}

#[test]
fn a_resend_with_a_new_timestamp_has_the_same_key() {
    let mut body = notification();
    body["timestamp"] = (NOW + 300).into();
    let resent = check(body, &SIGNED.replace("1790000000", "1790000300")).unwrap();
    assert_eq!(resent.repeat_key(), check(notification(), SIGNED).unwrap().repeat_key());
}

#[test]
fn the_other_webhooks_have_their_own_lists() {
    let body = json!({"customer": {"customer_token": "ct"}, "session": {"order_id": "o-1"}, "transaction_attempt": {
        "currency": "EUR", "amount": 2500, "conversion_rate": "1.1", "attempted_currency": "USD", "attempted_amount": 2750}});
    let attempt = inbound(body, "MA1790000000cto-1EUR25001.1USD2750")
        .verify::<Validation>(&verifier())
        .unwrap();
    attempt.check_order("o-1", &Money::from_minor(2500, "EUR")).unwrap();
    assert_eq!(attempt.repeat_key(), stored_key("praxis.validation", "1:M1:A3:o-110:1790000000"));

    let request = inbound(json!({"cid": "c-1", "order_id": "o-1"}), "MA1790000000c-1");
    let sync = request.verify::<CustomerSync>(&verifier()).unwrap();
    assert_eq!((&*sync.cid, sync.unsigned().text("order_id")), ("c-1", Some("o-1".into())));
    assert_eq!(sync.repeat_key(), stored_key("praxis.customer-sync", "1:M1:A3:c-110:1790000000"));
    assert_matches!(
        request.verify::<CustomerSync>(&verifier().clock(clock_at(NOW + 61))),
        Err(Error::TooOld { .. })
    );

    let body = json!({"event": "e", "cid": "c", "plan_id": "p", "subscription_id": 5, "subscription_status": "on", "event_data": {"a": 1}});
    let event = inbound(body, "eMAcp5on1790000000")
        .verify::<SubscriptionNotification>(&verifier())
        .unwrap();
    assert_eq!(
        (&*event.subscription_id, event.unsigned().json("event_data")),
        ("5", Some(r#"{"a":1}"#))
    );
    assert_eq!(
        event.repeat_key(),
        stored_key("praxis.subscription", "1:M1:A1:51:e2:on10:1790000000")
    );
}

#[test]
fn replies_are_signed_with_the_current_secret() {
    let keys = Keys::new(secret()).or_earlier(Secret::new("before").unwrap());
    let verifier = Verifier::new("M", "A", keys).clock(clock_at(NOW));
    let with_balance = verifier.accept_with(&json!({"balance": 5})).unwrap();
    assert!(text(with_balance.body()).ends_with(r#","balance":5}"#));
    let long = verifier.refuse(&"\"é".repeat(200));
    assert!(text(long.body()).contains(&format!(r#":"{}","#, r#"\"é"#.repeat(128))));

    for (reply, status) in
        [(verifier.accept(), 0), (with_balance, 0), (long, 1), (verifier.ask_for_resend(), -1)]
    {
        let body: Value = serde_json::from_slice(reply.body()).unwrap();
        assert_eq!(
            [&body["status"], &body["version"], &body["timestamp"]],
            [&json!(status), &json!("1.3"), &json!(NOW)]
        );
        assert_eq!(reply.status(), 200);
        assert_eq!(reply.headers()["gt-authentication"], sha384(&format!("{status}1790000000")));
        assert_eq!(reply.headers()["content-type"], "application/json; charset=utf-8");
    }
    assert_eq!(faulty_field(verifier.accept_with(&json!({"status": 1}))), "status");
    assert_matches!(verifier.accept_with(&[1]), Err(Error::InvalidRequest(_)));
}

#[test]
fn a_corrected_list_decides_what_verifies_and_what_reads_as_signed() {
    let list = NOTIFICATION_LIST.replace("customer.customer_token", "session.cid");
    let body = serde_json::json!({
        "merchant_id": "M", "application_key": "A", "timestamp": 9,
        "customer": {"customer_token": "unsigned"}, "session": {"order_id": "o-1", "cid": "c-1"},
        "transaction": {"tid": 7, "currency": "EUR", "amount": 100},
    });
    let webhook =
        Inbound::post([("gt-authentication", praxis_digest(&body, &list))], body.to_string());
    let built_in = Verifier::new("M", "A", secret()).clock(clock_at(9));
    assert_matches!(
        webhook.verify::<Notification>(&built_in),
        Err(Error::SignatureMismatch { .. })
    );

    let list: Vec<_> = list.split_whitespace().collect();
    let corrected = built_in.with_webhook_list("notification", &list).unwrap();
    let notification = webhook.verify::<Notification>(&corrected).unwrap();
    assert_eq!((&*notification.order_id, &notification.customer_token), ("o-1", &None));

    let corrected =
        corrected.with_webhook_list("reply", &["timestamp", "status", "version"]).unwrap();
    assert_eq!(corrected.accept().headers()["gt-authentication"], sha384("901.3"));
}

#[test]
fn a_corrected_list_must_keep_what_the_webhook_vouches_for() {
    let without = |path| NOTIFICATION_LIST.split_whitespace().filter(|one| *one != path).collect();
    let cases: [(_, Vec<_>, _); 4] = [
        ("notifications", without(""), "customer-sync"),
        ("notification", without("transaction.amount"), "`transaction.amount`"),
        ("notification", without("timestamp"), "`timestamp`"),
        ("reply", Vec::new(), "`status`"),
    ];
    for (name, list, cause) in cases {
        let refusal = Verifier::new("M", "A", secret()).with_webhook_list(name, &list).unwrap_err();
        assert!(refusal.to_string().contains(cause), "{refusal}");
    }
}
