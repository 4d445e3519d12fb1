use paysign::{
    Error, Problem,
    callback::{Callback, Inbound, Verified},
    payment_assist::*,
};

use crate::support::*;

const SIGNED: &str = "STATUS=success&TOKEN=t-1&";

fn check(verifier: &Verifier, query: &str, signed: &str) -> Result<Verified<Redirect>, Error> {
    Inbound::redirect(&format!("{query}&signature={}", hmac(signed))).verify(verifier)
}

fn by_default(query: &str, signed: &str) -> Result<Verified<Redirect>, Error> {
    check(&Verifier::new(secret()), query, signed)
}

#[test]
fn a_redirect_leaves_the_merchants_own_parameters_out() {
    let redirect = by_default("order=a+b&token=t-1&status=success&order=again", SIGNED).unwrap();
    assert_eq!((&*redirect.token, &redirect.status), ("t-1", &RedirectStatus::Success));
    assert_eq!(redirect.unsigned().text("order").as_deref(), Some("a b"));
    assert_eq!(redirect.repeat_key(), stored_key("payment-assist.redirect", "3:t-17:success"));
    redirect.check_order("t-1").unwrap();
    assert_matches!(redirect.check_order("t-2"), Err(Error::OrderMismatch { .. }));

    for query in ["token=t-2&status=success", "token=t-1&status=failed"] {
        assert_matches!(by_default(query, SIGNED), Err(Error::SignatureMismatch { .. }));
    }
}

#[test]
fn a_merchant_can_name_its_own_parameters_and_have_the_rest_checked() {
    let verifier = Verifier::new(secret()).own_parameters(&["order", "status"]);
    let query = "order=7&token=t-1&status=success&plan=4";
    assert_matches!(check(&verifier, query, SIGNED), Err(Error::SignatureMismatch { .. }));
    let redirect = check(&verifier, query, &format!("PLAN=4&{SIGNED}")).unwrap();
    assert_eq!(redirect.extra.names().collect::<Vec<_>>(), ["plan"]);
    assert_eq!(redirect.unsigned().names().collect::<Vec<_>>(), ["order"]);
}

#[test]
fn the_signature_of_a_status_request_is_no_redirect() {
    for verifier in [Verifier::new(secret()), Verifier::new(secret()).own_parameters(&["status"])] {
        assert_matches!(
            check(&verifier, "token=t-1&api_key=k", "TOKEN=t-1&"),
            Err(Error::Malformed(Problem::Missing { .. }))
        );
        for query in ["token=t-1&status=success", "token=t-1&status="] {
            assert_matches!(
                check(&verifier, query, "TOKEN=t-1&"),
                Err(Error::SignatureMismatch { .. })
            );
        }
    }
}

#[test]
fn ambiguous_parameters_are_refused() {
    for again in ["token=t-2", "TOKEN=t-2", "st%61tus=failed", "Signature=00"] {
        let result = by_default(&format!("token=t-1&status=success&{again}"), SIGNED);
        assert_matches!(result, Err(Error::Malformed(Problem::Repeated { .. })));
    }
    let two_in_one =
        by_default("status=success&token=t-1%26X%3D1", "STATUS=success&TOKEN=t-1&X=1&");
    assert_matches!(two_in_one, Err(Error::Malformed(Problem::Invalid { .. })));
    let unsigned =
        Inbound::redirect("token=t-1&status=success").verify::<Redirect>(&Verifier::new(secret()));
    assert_matches!(unsigned, Err(Error::SignatureMissing { .. }));
}

#[test]
fn a_webhook_signs_its_event_and_not_its_token() {
    let signature =
        hmac("EVENT_DATA=Array&EVENT_NAME=application.failed&EVENT_TIME=2020-09-10 14:31:05 UTC&");
    let body = format!(
        r#"{{"event_name":"application.failed","event_data":{{"token":"t-1"}},"event_time":"2020-09-10 14:31:05 UTC","signature":"{signature}"}}"#
    );
    let inbound =
        |from, to| Inbound::post([("Content-Type", "application/json")], body.replace(from, to));
    let check = |from, to| inbound(from, to).verify::<Webhook>(&Verifier::new(secret()));

    let webhook = check("t-1", "t-2").unwrap();
    assert_eq!((&*webhook.event_name, &*webhook.unsigned().token), ("application.failed", "t-2"));
    assert_eq!(
        webhook.repeat_key(),
        stored_key("payment-assist.webhook", "3:t-218:application.failed")
    );
    assert_eq!(Webhook::tenant(&inbound("t-1", "t-2")).unwrap(), "t-2");
    for (from, to) in [("failed", "completed"), ("2020", "2026")] {
        assert_matches!(check(from, to), Err(Error::SignatureMismatch { .. }));
    }
    assert_matches!(check(r#"{"token":"t-1"}"#, r#""Array""#), Err(Error::Malformed(_)));
}

#[test]
fn text_that_does_not_decode_is_an_error_only_in_a_signed_value_or_the_token() {
    let signature = hmac("EVENT_DATA=Array&EVENT_NAME=failed&EVENT_TIME=now&");
    let body = format!(
        r#"{{"event_name":"failed","event_data":{{"token":"t-1","name":"Zoe"}},"event_time":"now","signature":"{signature}"}}"#
    );
    for bad in [&b"Zo\xe9"[..], br"\ud83d"] {
        let check = |from: &str| {
            let body = body.split(from).map(str::as_bytes).collect::<Vec<_>>().join(bad);
            Inbound::post([("a", "b")], body).verify::<Webhook>(&Verifier::new(secret()))
        };
        assert_eq!(check("Zoe").unwrap().unsigned().token, "t-1");
        assert_matches!(check("t-1"), Err(Error::Malformed(_)));
        assert_matches!(check("now"), Err(Error::Malformed(_)));
    }
}
