//! The Bearer callback, and on it what all callbacks share.

use paysign::{
    Error, Problem, Secret,
    bearer::{Notification, Verifier},
    callback::{Inbound, Keys, Verified},
};

use crate::support::*;

const BODY: &str = r#"{"merchantId":"m-1","order":{"id":"007","amount":10.50}}"#;

fn post(headers: &[(&str, &str)], body: &str) -> Inbound {
    Inbound::post(headers.iter().copied(), body.to_owned())
}

fn check(inbound: &Inbound) -> Result<Verified<Notification>, Error> {
    inbound.verify(&Verifier::new(secret()))
}

fn genuine() -> Inbound {
    post(&[("Signature", &hmac(BODY))], BODY)
}

#[test]
fn the_body_is_verified_first_and_decoded_afterwards() {
    let callback = check(&genuine()).unwrap();
    assert_eq!(callback.json::<serde_json::Value>().unwrap()["order"]["id"], "007");
    assert_matches!(callback.json::<Vec<u8>>(), Err(Error::Malformed(Problem::Unfit { .. })));
    assert_eq!(callback.repeat_key(), stored_key("bearer.callback", &format!("56:{BODY}")));
    assert!(!format!("{callback:?} {:?} {:?}", *callback, genuine()).contains("m-1"));
}

#[test]
fn an_order_is_compared_by_the_names_you_give() {
    let callback = check(&genuine()).unwrap();
    callback.check_order(&[("order.id", "007"), ("order.amount", "10.5")]).unwrap();
    for (path, ours) in [("order.id", "7"), ("order.amount", "10.51"), ("currency", "")] {
        assert_matches!(callback.check_order(&[(path, ours)]), Err(Error::OrderMismatch { ref field, .. }) if field == path);
    }
}

#[test]
fn header_case_hex_case_and_a_charset_make_no_difference() {
    let headers = [
        ("SIGNATURE", &*hmac(BODY).to_uppercase()),
        ("content-TYPE", "Application/JSON; charset=UTF-8"),
        ("bad name", "\n"),
    ];
    check(&post(&headers, BODY)).unwrap();
}

#[test]
fn bad_input_has_an_error_of_its_own() {
    let right = ("Signature", &*hmac(BODY));
    assert_matches!(check(&post(&[], BODY)), Err(Error::SignatureMissing { .. }));
    assert_matches!(check(&post(&[("Signature", "")], BODY)), Err(Error::SignatureMissing { .. }));
    for wrong in ["zz", &right.1[2..], &format!("0x{}", right.1), &hmac("other")] {
        assert_matches!(
            check(&post(&[("Signature", wrong)], BODY)),
            Err(Error::SignatureMismatch { .. })
        );
    }
    assert_matches!(
        check(&post(&[right], &format!("{BODY}\n"))),
        Err(Error::SignatureMismatch { .. })
    );
    assert_matches!(
        check(&post(&[right, right], BODY)),
        Err(Error::Malformed(Problem::Repeated { .. }))
    );
    assert_matches!(check(&post(&[("Signature", &hmac(""))], "")), Err(Error::Malformed(_)));
    assert_matches!(
        check(&post(&[right], &" ".repeat((1 << 20) + 1))),
        Err(Error::TooLarge { limit: 1_048_576, .. })
    );
    assert_matches!(check(&genuine().max_size(55)), Err(Error::TooLarge { .. }));
    check(&genuine().max_size(56)).unwrap();
}

#[test]
fn an_earlier_key_is_accepted_and_reported() {
    let new = |text| Secret::new(text).unwrap();
    let verifier =
        Verifier::new(Keys::new(new("now")).or_earlier(new("before")).or_earlier(new("long ago")));
    for (key, index) in
        [("now", Some(0)), ("before", Some(1)), ("long ago", Some(2)), ("never", None)]
    {
        let result =
            post(&[("Signature", &hmac_with(key, BODY))], BODY).verify::<Notification>(&verifier);
        assert_eq!(result.ok().map(|callback| callback.key_index()), index);
    }
}

#[tokio::test]
async fn a_tenant_is_looked_up_and_an_unknown_one_refused() {
    let with = async |found: Result<Option<&str>, &'static str>| {
        let lookup = async |tenant: Option<String>| {
            assert_eq!(tenant.as_deref(), Some("m-1"));
            tokio::task::yield_now().await;
            Ok(found?.map(|key| Verifier::new(Secret::new(key).unwrap())))
        };
        genuine().verify_with::<Notification>(lookup).await.map(drop)
    };
    with(Ok(Some(SECRET))).await.unwrap();
    assert_matches!(with(Ok(Some("another tenant's"))).await, Err(Error::SignatureMismatch { .. }));
    assert_matches!(with(Ok(None)).await, Err(Error::UnknownTenant { .. }));
    assert_matches!(with(Err("the database is down")).await, Err(Error::TenantLookup { .. }));
}
