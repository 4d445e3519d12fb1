//! The control routes, by plain HTTP.

use paysign::{
    praxis::{Cashier, Intent, Urls},
    testing::{MockBearer, MockOxipay, MockPaymentAssist, MockPraxis},
};

use super::*;
use crate::support::*;

/// Sends a GET if there is no `body`. Gives the status and the JSON.
pub async fn control(url: &str, route: &str, body: Option<&str>) -> (u16, Value) {
    let url = format!("{url}/_mock/{route}");
    let request = match body {
        Some(body) => plain().post(url).body(body.to_owned()),
        None => plain().get(url),
    };
    let response = request.send().await.unwrap();
    (response.status().as_u16(), response.json().await.unwrap())
}

async fn open_bearer(client: &paysign::bearer::Client, id: &str, webhook_url: &str) -> Value {
    let order =
        json!({"order_id": id, "amount": 1, "return_url": "r", "callback_url": webhook_url});
    client.post("/payments", &order).await.unwrap()
}

#[tokio::test]
async fn each_fault_has_a_name() {
    let mock = MockBearer::start().await.strict();
    let client = mock.client().with_transport(eager().timeout(std::time::Duration::from_secs(1)));
    for (order, label, status, booked) in [
        (json!({"fault": "decline"}), "refused", Some(200), 0),
        (json!({"fault": "bad_gateway"}), "unauthenticated", Some(502), 0),
        (json!({"fault": "too_many_requests", "seconds": 7}), "unauthenticated", Some(429), 0),
        (json!({"fault": "tampered_body"}), "signature_mismatch", None, 1),
        (json!({"fault": "wrong_signature"}), "signature_mismatch", None, 2),
        (json!({"fault": "missing_signature"}), "signature_missing", None, 3),
        (json!({"fault": "delay", "seconds": 1e15}), "timeout", None, 4),
        (json!({"fault": "lost_response", "path": "/payments"}), "unauthenticated", Some(503), 5),
    ] {
        assert_eq!(control(&mock.url(), "faults", Some(&order.to_string())).await.0, 200);
        let error = pay_bearer(&client, &order.to_string()).await.unwrap_err();
        let failure = error.failure();
        assert_eq!((error.label(), failure.map(|one| one.status().as_u16())), (label, status));
        let retry_after = failure.and_then(|one| one.retry_after()).map(|wait| wait.as_secs());
        assert_eq!(retry_after, (status == Some(429)).then_some(7));
        let ledger = json!({"payments_booked": booked, "refunds_booked": 0});
        assert_eq!(control(&mock.url(), "ledger", None).await, (200, ledger));
    }
}

#[tokio::test]
async fn bad_input_names_its_cause_and_changes_nothing() {
    let mock = MockBearer::start().await.strict();
    open_bearer(&mock.client(), "open", "").await;
    pay_bearer(&mock.client(), "paid").await.unwrap();
    for (route, body, status, cause) in [
        ("faults", Some(r#"{"fault":"LostResponse"}"#), 400, "`LostResponse`; use one of decline"),
        ("faults", Some(""), 400, "missing field `fault`"),
        ("faults", Some("fault=decline"), 400, "JSON"),
        ("faults", Some(r#"{"fault":"decline","paths":"/a"}"#), 400, "`paths`"),
        ("faults", Some(r#"{"fault":"decline","path":"payments"}"#), 400, "start with /"),
        ("faults", Some(r#"{"fault":"decline","seconds":1}"#), 400, "only with delay"),
        ("faults", Some(r#"{"fault":"delay","seconds":-1}"#), 400, "negative"),
        ("faults", None, 405, "POST"),
        ("ledger?acount=m", None, 400, "`acount`"),
        ("reset?account=m", Some(""), 400, "`account`"),
        ("reset", Some("{"), 400, "JSON"),
        ("orders/open/approve", Some(r#"{"amount":1}"#), 400, "`amount`"),
        ("orders/open/approve", None, 405, "POST"),
        ("orders/open/pay", Some(""), 404, "no such route"),
        ("orders/none/approve", Some(""), 404, "\"none\""),
        ("orders/open/approve?account=other", Some(""), 404, "\"open\""),
        ("orders/paid/decline", Some(""), 409, "does not await"),
        ("orders/open/webhook", Some(""), 409, "no webhook"),
        ("orders/paid/chargeback", Some(""), 400, "no such event"),
        ("orders/open/decline-attempt", Some(""), 400, "no such event"),
    ] {
        let (actual, json) = control(&mock.url(), route, body).await;
        assert!(
            actual == status && json["error"].as_str().unwrap().contains(cause),
            "{route}: {json}"
        );
    }
    pay_bearer(&mock.client(), "next").await.unwrap();
    assert_eq!((mock.received().len(), mock.payments_booked()), (3, 2));
}

#[tokio::test]
async fn a_decision_gives_the_apps_reply_or_says_why_there_is_none() {
    let (mock, app) = (MockBearer::start().await.strict(), serve(answer(500, "not now")).await);
    let (_socket, closed) = closed_port();
    let decide = async |id: &str, webhook_url: &str| {
        open_bearer(&mock.client(), id, webhook_url).await;
        control(&mock.url(), &format!("orders/{}/approve", paysign::path_segment(id)), Some(""))
            .await
    };
    assert_eq!(
        decide("2026/7 é?", &app.uri()).await,
        (200, json!({"status": 500, "body": "not now"}))
    );
    assert_eq!(only_request(&app).await.body_json::<Value>().unwrap()["order_id"], "2026/7 é?");

    let (status, json) = decide("no URL", "").await;
    assert!(status == 200 && json["status"].is_null(), "{json}");
    for (url, cause) in [(&*closed, "connection failed"), ("http://shop.invalid/", "loopback only")]
    {
        let (status, json) = decide(cause, url).await;
        assert!(status == 502 && json["error"].as_str().unwrap().contains(cause), "{json}");
    }
    assert_eq!(mock.payments_booked(), 4);
}

#[tokio::test]
async fn each_of_several_tenants_with_one_order_id_can_be_reached() {
    let mock = MockBearer::start().await.strict();
    for id in ["m-1", "m-2", "m-3"] {
        let keys = paysign::bearer::Bearer::new(id, secret()).unwrap();
        let account = paysign::bearer::Account::new(id, keys);
        mock.add_account(account.clone());
        open_bearer(&mock.client().for_account(account), "7", "").await;
    }
    for route in ["orders/7/approve?account=m-1", "orders/7/decline", "orders/7/approve"] {
        assert_eq!(control(&mock.url(), route, Some("")).await.0, 200);
    }
    for (id, booked) in [("m-1", 1), ("m-2", 1), ("m-3", 0)] {
        let (_, ledger) = control(&mock.url(), &format!("ledger?account={id}"), None).await;
        assert_eq!(ledger["payments_booked"], booked);
    }
}

#[tokio::test]
async fn requests_are_listed_without_card_data_or_credentials() {
    let (bearer, praxis) = (MockBearer::start().await, MockPraxis::start().await);
    let (oxipay, assist) = (MockOxipay::start().await, MockPaymentAssist::start().await);
    let card = json!({"order_id": "7", "amount": 1, "note": "4111111111111111", "cvv": 737});
    bearer.client().post::<_, Value>("/payments", &card).await.unwrap();
    let _approved = pay_praxis(&praxis.client(), "7", "568").await.unwrap();
    oxipay.pos_client().create_key(&paysign::Secret::new("canary").unwrap(), "v").await.unwrap();
    assist.client().account().await.unwrap();

    let only = async |url: String| {
        let (_, json) = control(&url, "requests", None).await;
        let [request] = json.as_array().unwrap().clone().try_into().unwrap();
        request
    };
    let request = only(bearer.url()).await;
    assert_eq!((&request["method"], &request["path"]), (&json!("POST"), &json!("/payments")));
    let hidden =
        [&request["body"]["note"], &request["body"]["cvv"], &request["headers"]["authorization"]];
    assert_eq!((hidden, &request["body"]["order_id"]), ([&json!("***"); 3], &json!("7")));

    let ciphertext = praxis.received()[0].field("card_data.card_number").unwrap();
    let request = only(praxis.url()).await;
    assert!(request["body"]["order_id"] == "7" && !request.to_string().contains(&ciphertext));
    assert_eq!(only(oxipay.url()).await["body"]["x_device_token"], "***");
    assert!(only(assist.url()).await["query"].as_str().unwrap().starts_with("api_key=***&"));
}

#[tokio::test]
async fn a_reset_forgets_orders_requests_and_faults_and_gives_no_id_out_twice() {
    let mock = MockPraxis::start().await.strict();
    let cashier = Cashier::new(Intent::Payment, "o", &euros(1), &customer(), &Urls::new("n", "r"));
    let pay = async || {
        let page = mock.client().cashier(&cashier).await.unwrap().redirect_url;
        assert!(mock.approve("o"));
        (page, mock.client().find_order("o").await.unwrap().transaction.unwrap().tid)
    };
    let before = pay().await;
    control(&mock.url(), "faults", Some(r#"{"fault":"bad_gateway"}"#)).await;
    assert_eq!(control(&mock.url(), "reset", Some("")).await.0, 200);
    assert_eq!((mock.received().len(), mock.payments_booked()), (0, 0));
    assert_eq!(control(&mock.url(), "orders/o/webhook", Some("")).await.0, 404);
    let after = pay().await;
    assert!(before.0 != after.0 && before.1 != after.1);
}

#[tokio::test]
async fn each_provider_takes_an_order_id_again_after_a_reset() {
    let (bearer, oxipay) = (MockBearer::start().await.strict(), MockOxipay::start().await.strict());
    let assist = MockPaymentAssist::start().await.strict();
    for _ in 0..2 {
        pay_bearer(&bearer.client(), "o").await.unwrap();
        let _approved = pay_oxipay(&oxipay.pos_client(), "o", "123456").await.unwrap();
        hold(&assist.client(), "o").await.unwrap();
        assert!(assist.approve("o"));
        for mock in [&*bearer, &oxipay, &assist] {
            assert_eq!(mock.payments_booked(), 1);
            control(&mock.url(), "reset", Some("")).await;
            assert_eq!(mock.payments_booked(), 0);
        }
    }
}
