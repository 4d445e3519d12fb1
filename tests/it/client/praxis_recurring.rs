//! Praxis's subscriptions, merchant-initiated payments and session settings.

use paysign::{Error, SignRequests, http::Method, praxis::*};
use serde_json::{Value, json};

use super::praxis::{APPROVED, FULL, Stub, data, euros, known, urls};
use crate::support::*;

const HEAD: &str = "MA1790000000";
const COMMON: &str = "merchant_id=M&application_key=A&version=1.3&timestamp=1790000000";

async fn stub(fields: &str) -> Stub {
    Stub::new(&format!(r#"{{"status":0,"timestamp":9,{fields}}}"#), "09").await
}

#[tokio::test]
async fn a_subscription_is_created_and_changed() {
    let stub = stub(r#""subscription_id":"s/1","subscription_status":"Canceled""#).await;
    let new = NewSubscription::new("p", "pr", "c-1", "tok", "https://shop.example/n");
    let new = new.activate(true).billing_cycle(&BillingCycle::Every3Months);
    stub.1.create_subscription(&new).await.unwrap();
    let fields = json!({
        "plan_id": "p", "price_id": "pr", "cid": "c-1", "card_token": "tok", "activate": "true",
        "notification_url": "https://shop.example/n", "billing_cycle": "every_3_months",
    });
    stub.sent("/api/v1.3/subscription", fields, "").await;

    let path = "/api/v1.3/subscription/s%2F1";
    let ended = stub.1.cancel_subscription("s/1").await.unwrap();
    assert_eq!(ended.status, Some(SubscriptionStatus::Canceled));
    stub.sent(path, json!({"subscription_status": "Canceled"}), "").await;
    stub.1.change_subscription_card("s/1", "t2").await.unwrap();
    stub.sent(&format!("{path}/update-payment-method"), json!({"card_token": "t2"}), "").await;
    stub.1.add_plan_price("p", &euros()).await.unwrap();
    let price = json!({"amount": 2500, "currency": "EUR"});
    stub.sent("/api/v1.3/subscription-plan/p/prices", price, "").await;

    let methods: Vec<_> =
        received(&stub.0).await.into_iter().map(|request| request.method).collect();
    assert_eq!(methods, [Method::POST, Method::PUT, Method::PUT, Method::PUT]);
    assert_matches!(stub.1.cancel_subscription("other").await, Err(Error::Decode { .. }));
    assert_eq!(faulty_field(stub.1.cancel_subscription("").await), "id");
}

#[tokio::test]
async fn a_status_is_sent_as_the_references_write_it_and_stored_as_before() {
    let stub = stub(r#""subscription_id":"s""#).await;
    for (stored, sent) in [
        ("active", "Active"),
        ("inactive", "Inactive"),
        ("expired", "Expired"),
        ("canceled", "Canceled"),
        ("on_hold", "on_hold"),
    ] {
        let status = SubscriptionStatus::from(stored);
        stub.1.update_subscription("s", &SubscriptionChange::new().status(&status)).await.unwrap();
        stub.sent("/api/v1.3/subscription/s", json!({"subscription_status": sent}), "").await;
        assert_eq!(json!(status), stored);
    }
}

#[tokio::test]
async fn a_cancel_that_leaves_it_active_is_not_ok() {
    let stub = stub(r#""subscription_id":"s","subscription_status":"active""#).await;
    assert_matches!(stub.1.cancel_subscription("s").await, Err(Error::Inconclusive(_)));
}

#[tokio::test]
async fn a_get_has_its_signed_fields_in_the_query() {
    let stub = stub(r#""subscriptions":[{"subscription_id":"s"}],"payments":[],"plans":[]"#).await;
    let found = stub.1.subscriptions("c 1", None).await.unwrap();
    assert_eq!(found.subscriptions[0].subscription_id, "s");
    stub.1.subscription_payments("c", "s", Some(2)).await.unwrap();
    stub.1.plans(&PlanQuery::new().billing_cycle(&BillingCycle::Weekly)).await.unwrap();

    let expected = [
        ("subscription/search", "cid=c+1"),
        ("subscription/s/payment-history", "cid=c&subscription_id=s&page=2"),
        ("subscription-plan/search", "billing_cycle=weekly"),
    ];
    for (request, (path, query)) in received(&stub.0).await.iter().zip(expected) {
        assert_eq!((&request.method, request.body.len()), (&Method::GET, 0));
        assert_eq!(request.url.path(), format!("/api/v1.3/{path}"));
        assert_eq!(request.url.query().unwrap(), format!("{COMMON}&{query}"));
        assert_eq!(request.headers["gt-authentication"], sha384(HEAD));
    }
}

#[tokio::test]
async fn only_a_get_is_retried_and_with_a_new_time() {
    let (server, client) = praxis_at(answer(502, "")).await;
    let now = std::sync::atomic::AtomicU64::new(1);
    let clock = paysign::Clock::new(move || {
        let seconds = now.fetch_add(1, std::sync::atomic::Ordering::SeqCst);
        std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds)
    });
    let client = client.with_transport(eager().max_retries(1).clock(clock));
    client.subscriptions("c", None).await.unwrap_err();
    let charge = SubscriptionChange::new().payment_action("instant_payment");
    client.update_subscription("search", &charge).await.unwrap_err();

    let digests: Vec<_> = received(&server)
        .await
        .iter()
        .map(|one| one.headers["gt-authentication"].clone())
        .collect();
    assert_eq!(digests, ["MA1", "MA2", "MA3"].map(sha384));
}

#[tokio::test]
async fn the_middleware_signs_a_query_and_a_path_with_an_id() {
    let server = serve(answer(200, "")).await;
    let (http, base) =
        (wrap(SignRequests::new(&server.uri(), praxis()).unwrap()), server.uri() + "/api/v1.3");
    let body = json!({"merchant_id": "M", "application_key": "A", "timestamp": NOW});
    send(http.get(format!("{base}/subscription/7/payment-history?{COMMON}"))).await.unwrap();
    send(http.put(format!("{base}/subscription/7")).json(&body)).await.unwrap();
    for request in received(&server).await {
        assert_eq!(request.headers["gt-authentication"], sha384(HEAD));
    }
    assert_eq!(faulty_field(send(http.get(format!("{base}/subscription/search"))).await), "query");
}

#[tokio::test]
async fn an_unread_list_stays_behind_with_endpoint() {
    let Stub(server, client) = stub(r#""plans":[]"#).await;
    let get = async |client: &Client| {
        client
            .call_with::<_, Value>(
                Method::GET,
                "/api/v1.3/subscription-plan/p",
                &json!({"a": 1, "b": null}),
            )
            .await
    };
    let create = client.call::<_, Value>("/api/v1.3/subscription-plan", &json!({})).await;
    assert!(create.unwrap_err().to_string().contains("with_endpoint"));

    let client =
        client.with_endpoint("/api/v1.3/subscription-plan/{id}", &["a"], &["status", "timestamp"]);
    get(&client).await.unwrap();
    client.plans(&PlanQuery::new()).await.unwrap();
    let [plan, search] = received(&server).await.try_into().unwrap();
    assert_eq!(plan.url.query().unwrap(), format!("{COMMON}&a=1"));
    assert_eq!(
        [&plan, &search].map(|one| &one.headers["gt-authentication"]),
        [&sha384("1"), &sha384(HEAD)]
    );
}

#[tokio::test]
async fn a_wallet_token_is_removed() {
    let stub = Stub::new(r#"{"status":0,"description":"Ok"}"#, "0").await;
    stub.1.remove_wallet_token("c-1", "w").await.unwrap();
    let fields = json!({"cid": "c-1", "wallet_token": "w"});
    stub.sent("/agent/remove-customer-wallet-token", fields, "c-1w").await;
}

#[tokio::test]
async fn mit_follows_its_documented_rules() {
    let Stub(server, client) = Stub::new(APPROVED, FULL).await;
    let sale = |source| Direct::sale("o", &euros(), &known(), source);
    let _ = client.direct(&sale(Source::card_token("t")).initial_mit(Some(30))).await.unwrap();
    let _ = client.direct(&sale(Source::subsequent_mit(77))).await.unwrap();
    let sent: Vec<Value> =
        received(&server).await.iter().map(|one| one.body_json().unwrap()).collect();
    assert_eq!(sent[0]["mit"], json!({"type": "initial", "expiry": 30}));
    assert_eq!(sent[1]["mit"], json!({"type": "subsequent", "mit_reference_id": 77}));
    assert_eq!((&sent[1]["card_data"], &sent[1]["card_token"]), (&Value::Null, &Value::Null));

    let hold = Direct::authorization("o", &euros(), &known(), Source::card_token("t"));
    assert_eq!(faulty_field(client.direct(&hold.initial_mit(None)).await), "amount");
    assert_eq!(
        faulty_field(client.direct(&sale(Source::wallet_token("w")).initial_mit(None)).await),
        "mit"
    );
    let page = Cashier::new(Intent::Payment, "o", &euros(), &known(), &urls()).initial_mit(None);
    assert_eq!(faulty_field(client.cashier(&page).await), "mit");
    let _undecodable = client.cashier(&page.payment_method("Credit Card")).await;
    let sent: Value = received(&server).await[2].body_json().unwrap();
    assert_eq!(sent["mit"], json!({"type": "initial"}));
}

#[tokio::test]
async fn a_session_is_configured() {
    let Stub(server, client) = stub(r#""session_token":"t""#).await;
    let open = async |allow, exclude| {
        let session = HostedFields::new(Intent::Payment, "shop.example", &known().data(data()));
        let brands = SessionConfiguration::new().card_brands(allow, exclude);
        client.open_hosted_fields(&session.session_configuration(brands)).await
    };
    assert_eq!(faulty_field(open(&["VISA"], &["VISA"]).await), "exclude_card_brands");
    open(&["VISA"], &[]).await.unwrap();
    let sent: Value = only_request(&server).await.body_json().unwrap();
    assert_eq!(sent["session_configuration"], json!({"allow_card_brands": ["VISA"]}));
}

#[tokio::test]
async fn a_plan_is_read_and_its_price_deleted() {
    let stub = stub(r#""plan_id":"p","plan_name":"Gold""#).await;
    stub.1.delete_plan_price("p", "pr/1").await.unwrap();
    stub.sent("/api/v1.3/subscription-plan/p/prices/pr%2F1", json!({"action": "delete"}), "").await;

    assert_eq!(stub.1.plan("p").await.unwrap().plan_name.as_deref(), Some("Gold"));
    let [deletion, reading] = received(&stub.0).await.try_into().unwrap();
    assert_eq!([deletion.method, reading.method], [Method::PUT, Method::GET]);
    assert_eq!(
        (reading.url.path(), reading.url.query()),
        ("/api/v1.3/subscription-plan/p", Some(COMMON))
    );
    assert_eq!(reading.headers["gt-authentication"], sha384(HEAD));

    assert_matches!(stub.1.plan("other").await, Err(Error::Decode { .. }));
    let change = stub
        .1
        .call_with::<_, Value>(Method::PUT, "/api/v1.3/subscription-plan/p", &json!({}))
        .await;
    assert_matches!(change, Err(Error::InvalidRequest(paysign::Problem::UnknownEndpoint { .. })));
}

#[tokio::test]
async fn a_subscriptions_name_and_description_have_at_most_32_characters() {
    let stub = stub(r#""subscription_id":"s""#).await;
    let (longest, too_long) = ("é".repeat(32), "é".repeat(33));
    let change = SubscriptionChange::new().name(&longest).description(&longest);
    for (change, field) in [
        (change.clone().name(&too_long), "name"),
        (change.clone().description(&too_long), "description"),
    ] {
        assert_eq!(faulty_field(stub.1.update_subscription("s", &change).await), field);
    }
    stub.1.update_subscription("s", &change).await.unwrap();
    only_request(&stub.0).await;
}
