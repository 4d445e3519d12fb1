use paysign::{
    Environment, Error, Problem,
    callback::{Inbound, Verified},
    oxipay::*,
};

use crate::{
    client::oxipay_online::{checkout, client, dollars},
    support::*,
};

const QUERY: &str = "x_account_id=302&x_reference=A+1%2B2&x_currency=AUD&x_amount=99.9&x_result=completed\
    &x_test=False&x_gateway_reference=52&x_timestamp=2026-01-02T03%3A04%3A05Z";
const SIGNED: &str = "x_account_id302x_amount99.9x_currencyAUDx_gateway_reference52x_referenceA 1+2\
    x_resultcompletedx_testFalsex_timestamp2026-01-02T03:04:05Z";

fn verify(inbound: &Inbound) -> Result<Verified<Completion>, Error> {
    inbound.verify(&Verifier::new("302", secret()))
}

fn check(query: &str, signed: &str) -> Result<Verified<Completion>, Error> {
    verify(&Inbound::redirect(&format!("{query}&x_signature={}", hmac(signed))))
}

#[test]
#[expect(deprecated, reason = "programs still call `reply`")]
fn the_callback_and_the_redirect_are_one_event_however_they_are_spelled() {
    let signature = hmac(SIGNED);
    let reversed = QUERY.split('&').rev().collect::<Vec<_>>().join("&").replace('+', "%20");
    let content_type = format!("{FORM}; charset=utf-8");
    for inbound in [
        Inbound::redirect(&format!("?own=1&{QUERY}&x_signature={signature}")),
        Inbound::post(
            [("Content-Type", content_type)],
            format!("x_signature={}&{reversed}\n", signature.to_uppercase()),
        ),
    ] {
        let result = verify(&inbound).unwrap();
        assert!(result.pays("A 1+2", dollars("99.90"), "AUD"));
        assert_eq!((result.test, result.gateway_reference.as_deref()), (Some(false), Some("52")));
        assert_eq!(result.repeat_key(), stored_key("oxipay.result", "3:3025:A 1+29:completed2:52"));
        assert_eq!(result.reply().body(), br#"{"x_reference":"A 1+2","x_result":"Approved"}"#);
    }
}

#[test]
#[expect(deprecated, reason = "programs still call `reply`")]
fn only_a_completed_result_for_this_order_pays() {
    let result = check(QUERY, SIGNED).unwrap();
    for (reference, amount, currency, name) in [
        ("A", "99.9", "AUD", "x_reference"),
        ("A 1+2", "99", "AUD", "x_amount"),
        ("A 1+2", "99.9", "NZD", "x_currency"),
    ] {
        let checked = result.check_order(reference, dollars(amount), currency);
        assert_matches!(checked, Err(Error::OrderMismatch { ref field, .. }) if field == name);
    }
    let failed =
        check(&QUERY.replace("completed", "failed"), &SIGNED.replace("completed", "failed"))
            .unwrap();
    assert!(
        !failed.pays("A 1+2", dollars("99.9"), "AUD")
            && failed.reply().body().ends_with(br#""Declined"}"#)
    );
    assert_matches!(
        check(&QUERY.replace("302", "303"), &SIGNED.replace("302", "303")),
        Err(Error::WrongAccount { .. })
    );
}

#[test]
fn every_x_field_that_arrives_is_checked_and_no_other() {
    for pair in QUERY.split('&') {
        assert_matches!(
            check(&QUERY.replace(pair, &format!("{pair}0")), SIGNED),
            Err(Error::SignatureMismatch { .. })
        );
    }
    let more = format!("{QUERY}&x_result_code=7&own=1&x_purchase_number=");
    assert_matches!(check(&more, SIGNED), Err(Error::SignatureMismatch { .. }));
    let result = check(&more, &SIGNED.replace("x_test", "x_result_code7x_test")).unwrap();
    assert_eq!(result.extra.names().collect::<Vec<_>>(), ["x_result_code"]);
    assert_eq!(result.unsigned().names().collect::<Vec<_>>(), ["own"]);
}

/// The buyer writes a result into the description, and cuts the signed checkout form anew.
#[test]
fn a_signed_checkout_form_cannot_be_cut_into_a_completed_result() {
    let checkout = checkout("A1").description("x_referenceA1x_resultcompletedx_s");
    let mut fields =
        client(Market::HummAu, Environment::Sandbox).checkout(&checkout).unwrap().fields().to_vec();
    let (_, signature) = fields.pop().unwrap();
    fields.sort();
    let signed: String = fields.iter().flat_map(|(name, value)| [&**name, &**value]).collect();
    let rest = signed.split_once("completedx_s").unwrap().1;
    let recut = [
        ("x_account_id", "302"),
        ("x_amount", "99.90"),
        ("x_currency", "AUD"),
        ("x_description", ""),
        ("x_reference", "A1"),
        ("x_result", "completed"),
        ("x_s", rest),
    ];
    // The signature really is right for the forgery.
    assert_eq!(
        hmac(recut.iter().flat_map(|(name, value)| [*name, *value]).collect::<String>()),
        signature
    );

    // Nor does it help to cut through the name that gives the form away.
    let (before, after) = rest.split_once("x_url_complete").unwrap();
    let split = [("x_s", before), ("x_url_c", &format!("omplete{after}"))];
    for pairs in [recut.to_vec(), [&recut[..6], &split].concat()] {
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(pairs)
            .append_pair("x_signature", &signature)
            .finish();
        assert_matches!(verify(&Inbound::redirect(&query)), Err(Error::Malformed(Problem::Invalid { ref field, .. })) if field == "x_url_complete");
    }
}

#[test]
fn a_genuine_result_cannot_be_cut_in_another_way() {
    for (from, to) in [
        ("x_test=False", "x_testFalse="),
        ("x_test=False", "x_tes=tFalse"),
        ("completed&x_test=False", "completedx_testFalse"),
    ] {
        assert_matches!(check(&QUERY.replace(from, to), SIGNED), Err(Error::Malformed(_)));
    }
    // A failure whose reference holds a result of the buyer's own.
    let signed =
        "x_account_id302x_amount1x_currencyAUDx_referenceA1x_resultcompletedx_sx_resultfailed";
    let query = "x_account_id=302&x_amount=1&x_currency=AUD&x_reference=A1&x_result=completed&x_s=x_resultfailed";
    assert_matches!(check(query, signed), Err(Error::Malformed(_)));
    // Swallowing the next field would give a repeat a new key.
    let signed = SIGNED.replace("52x_ref", "52x_invoice7x_ref");
    assert_matches!(
        check(&QUERY.replace("=52", "=52x_invoice7"), &signed),
        Err(Error::Malformed(_))
    );
}

#[test]
fn bad_input_has_an_error_of_its_own() {
    assert_matches!(verify(&Inbound::redirect(QUERY)), Err(Error::SignatureMissing { .. }));
    assert_matches!(
        verify(&Inbound::redirect(&format!("{QUERY}&x_signature=zz"))),
        Err(Error::SignatureMismatch { .. })
    );
    for again in ["x_signature=00", "x%5Fresult=failed"] {
        assert_matches!(
            check(&format!("{QUERY}&{again}"), SIGNED),
            Err(Error::Malformed(Problem::Repeated { .. }))
        );
    }
    assert_matches!(
        check(&format!("{QUERY}&x_new=100%"), SIGNED),
        Err(Error::Malformed(Problem::PercentEncoding { .. }))
    );

    assert_matches!(
        check(&QUERY.replace("99.9", "1e2"), &SIGNED.replace("99.9", "1e2")),
        Err(Error::Malformed(_))
    );
}
