use paysign::{
    Error, Problem, Secret,
    callback::{Inbound, Keys, Verified},
    rule::{Algorithm, Encoding, Event, Place, Rule, Signature, Verifier},
};

use super::{gateways, signature, timed};
use crate::support::*;

fn verify(rule: &Rule, inbound: Inbound) -> Result<Verified<Event>, Error> {
    inbound.verify(&Verifier::new(rule, secret()).unwrap().clock(clock_at(NOW)))
}

fn sent_at(time: u64, body: &'static str) -> Inbound {
    Inbound::post([("at", time.to_string()), ("sig", hmac(format!("{time}.{body}")))], body)
}

#[test]
fn the_window_holds_both_ways() {
    for time in [NOW - 60, NOW + 60] {
        verify(&timed(), sent_at(time, "{}")).unwrap();
    }
    assert_matches!(verify(&timed(), sent_at(NOW - 61, "{}")), Err(Error::TooOld { .. }));
    assert_matches!(verify(&timed(), sent_at(NOW + 61, "{}")), Err(Error::TooNew { .. }));
    let untimed = Inbound::post([("sig", hmac(".{}"))], "{}");
    assert_matches!(verify(&timed(), untimed), Err(Error::Malformed(Problem::Missing { .. })));
}

#[test]
fn a_resend_with_a_new_time_has_the_same_stored_repeat_key() {
    let key = |time, body| verify(&timed(), sent_at(time, body)).unwrap().repeat_key().to_owned();
    assert_eq!(key(NOW, "{}"), stored_key("rule.timed", "3:.{}"));
    assert_eq!(key(NOW - 5, "{}"), key(NOW, "{}"));
    assert_ne!(key(NOW, r#"{"a":1}"#), key(NOW, "{}"));
}

#[test]
fn any_listed_signature_may_match_under_any_key() {
    let keys = Keys::new(Secret::new("new").unwrap()).or_earlier(secret());
    let verifier = Verifier::new(&gateways::stripe(), keys).unwrap().clock(clock_at(NOW));
    let check = |items: String| {
        let header = [("Stripe-Signature", format!("t={NOW},{items}"))];
        Inbound::post(header, "{}").verify::<Event>(&verifier).map(|event| event.key_index())
    };
    let (old, new) = (hmac(format!("{NOW}.{{}}")), hmac_with("new", format!("{NOW}.{{}}")));
    assert_matches!(check(format!("v1=00,v1={old}")), Ok(1));
    assert_matches!(check(format!("v1={old}, v1={}", new.to_uppercase())), Ok(0));
    assert_matches!(check(format!("v0={new}")), Err(Error::SignatureMissing { .. }));
    assert_matches!(check("v1=".into()), Err(Error::SignatureMissing { .. }));
    assert_matches!(check(format!("v1={}", &new[..62])), Err(Error::SignatureMismatch { .. }));
    assert_matches!(
        check(format!("t=1,v1={new}")),
        Err(Error::Malformed(Problem::Repeated { .. }))
    );
}

#[test]
fn what_the_text_did_not_take_is_unsigned() {
    let rule = Rule::new(
        "listed",
        signature(|m, text| {
            let _looked_at_only = m.field("status");
            text.join(m.listed(&["id", "amount.value"]), "|").push(m.header("Shop"))
        }),
    );
    let body = r#"{"id":"a\/1","amount":{"value":1.50,"currency":"EUR"},"status":"paid"}"#;
    let headers = [("sig", &*hmac("a/1|1.50s")), ("shop", "s"), ("other", "o")];
    let event = verify(&rule, Inbound::request("POST", "/?q=1", headers, body)).unwrap();

    let signed = [event.field("id"), event.field("amount.value"), event.header("SHOP")];
    assert_eq!(signed.map(Option::unwrap), ["a/1", "1.50", "s"]);
    for (values, expected) in
        [(&**event, [None; 4]), (event.unsigned(), ["EUR", "paid", "o", "1"].map(Some))]
    {
        let found = [
            values.field("amount.currency"),
            values.field("status"),
            values.header("other"),
            values.param("q"),
        ];
        assert_eq!(found.each_ref().map(Option::as_deref), expected);
    }
    assert_eq!((event.body(), event.unsigned().field("id")), (None, None));
    assert_matches!(event.json::<serde_json::Value>(), Err(Error::Malformed(_)));
}

#[test]
fn every_item_must_verify_and_has_its_own_values() {
    let place = Place::field("sig");
    let each = Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
        text.push(m.field("id"))
    });
    let rule = Rule::new("items", each.for_each("list.*"));
    let item = |id: &str, of: &str| format!(r#"{{"id":"{id}","note":"n","sig":"{}"}}"#, hmac(of));
    let check = |items: &[String]| {
        verify(&rule, Inbound::post([("a", "b")], format!(r#"{{"list":[{}]}}"#, items.join(","))))
    };
    let event = check(&[item("1", "1"), item("2", "2")]).unwrap();
    let items: Vec<_> = event
        .items()
        .map(|(one, key)| (one.field("id").unwrap(), one.field("note"), key))
        .collect();
    let keys = ["1:1", "1:2"].map(|parts| stored_key("rule.items", parts));
    assert_eq!(items, [("1".into(), None, &*keys[0]), ("2".into(), None, &*keys[1])]);

    assert_matches!(check(&[item("1", "1"), item("3", "2")]), Err(Error::SignatureMismatch { .. }));
    assert_matches!(
        check(&[item("1", "1"), r#"{"id":"2"}"#.into()]),
        Err(Error::SignatureMissing { .. })
    );
    assert_matches!(check(&[]), Err(Error::Malformed(_)));
}

#[test]
fn the_registered_url_is_signed_and_not_the_one_behind_a_proxy() {
    let rule = Rule::new("url", signature(|m, text| text.push(m.url()).push(m.body())));
    let inbound =
        Inbound::request("POST", "/inner", [("sig", hmac("https://shop.example/h{}"))], "{}");
    let verifier = Verifier::new(&rule, secret()).unwrap();
    assert!(inbound.verify::<Event>(&verifier).unwrap_err().to_string().contains("Verifier::url"));
    inbound.verify::<Event>(&verifier.url("https://shop.example/h")).unwrap();
}

#[test]
fn a_message_may_name_a_second_algorithm() {
    use aws_lc_rs::hmac;
    let key = hmac::Key::new(hmac::HMAC_SHA512, SECRET.as_bytes());
    let digest = hex::encode(hmac::sign(&key, b"checkout-algorithm:sha512\n"));
    let query = format!("own=1&checkout-algorithm=sha512&signature={digest}");
    verify(&gateways::paytrail("1"), Inbound::redirect(&query)).unwrap();
}

#[tokio::test]
async fn a_tenant_is_found_by_what_the_message_claims() {
    let lookup = async |claimed: paysign::rule::Values| match claimed.field("shop").as_deref() {
        Some("known") => Ok(Some(Verifier::new(&timed(), secret())?.clock(clock_at(NOW)))),
        _ => Ok(None),
    };
    sent_at(NOW, r#"{"shop":"known"}"#).verify_with::<Event>(lookup).await.unwrap();
    let other = sent_at(NOW, r#"{"shop":"other"}"#).verify_with::<Event>(lookup).await;
    assert_matches!(other, Err(Error::UnknownTenant { .. }));
}

#[cfg(feature = "axum")]
#[tokio::test]
async fn two_providers_share_a_router() {
    use axum::{Router, extract::FromRef, routing::post};
    use paysign::callback::Reply;

    struct Second;
    #[derive(Clone, FromRef)]
    struct State(Verifier, Verifier<Second>);

    let first = Verifier::new(&timed(), secret()).unwrap().clock(clock_at(NOW));
    let second = Verifier::new(&gateways::gocardless(), secret()).unwrap().tagged();
    let app = Router::new()
        .route("/1", post(async |_: Verified<Event>| Reply::ok()))
        .route("/2", post(async |_: Verified<Event<Second>>| Reply::ok()))
        .with_state(State(first, second));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, app).into_future());

    for (path, status) in [("/1", 401), ("/2", 200)] {
        let request = plain().post(format!("{url}{path}")).header("Webhook-Signature", hmac("{}"));
        assert_eq!(request.body("{}").send().await.unwrap().status(), status);
    }
}

#[cfg(feature = "axum")]
#[tokio::test]
async fn a_nested_route_verifies_the_path_that_the_provider_called() {
    use axum::{Router, routing::post};
    use paysign::callback::Reply;

    let signed = signature(|m, text| text.push(m.path()).push("?").push(m.query()).push(m.body()));
    let hook = Router::new().route("/hook", post(async |_: Verified<Event>| Reply::ok()));
    let app = Router::new()
        .nest("/shops/{shop}", Router::new().nest("/acme", hook))
        .with_state(Verifier::new(&Rule::new("r", signed), secret()).unwrap());
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/shops/a%20b/acme/hook?a=1", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, app).into_future());

    for (text, status) in [("/shops/a%20b/acme/hook?a=1{}", 200), ("/hook?a=1{}", 401)] {
        let request = plain().post(&url).header("sig", hmac(text)).body("{}");
        assert_eq!(request.send().await.unwrap().status(), status);
    }
}
