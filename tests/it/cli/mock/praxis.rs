//! The flows of Praxis's documentation.

use serde_json::{Value, json};

use super::{calls::*, start_with_account};
use crate::{support::*, testing::control::control};

async fn call(url: &str, path: &str, body: Value, signed: &str) -> Value {
    json_of(praxis_call(url, path, body, signed).await).await
}

async fn find_order(url: &str, id: &str) -> Value {
    call(url, "/agent/find-order", json!({"order_id": id}), "order_id").await
}

/// Opens the session `id` with `changes`, approves it, and gives its transaction.
async fn approved(url: &str, id: &str, changes: Value) -> Value {
    let app = serve(answer(200, "")).await;
    open_cashier(url, with(cashier(id, &app.uri()), changes)).await;
    assert_eq!(control(url, &format!("orders/{id}/approve"), Some("")).await.0, 200);
    let notified: Value = only_request(&app).await.body_json().unwrap();
    assert_eq!(notified["transaction"], find_order(url, id).await["transaction"]);
    notified["transaction"].clone()
}

#[tokio::test]
async fn an_approved_cashier_payment_has_a_card_or_a_wallet_to_save() {
    let mock = start_with_account("praxis", "").await;
    // A direct call for this amount ends in `verification`.
    let paid = approved(&mock.url, "o", json!({"amount": 33_500})).await;
    assert_eq!(
        [&paid["transaction_status"], &paid["card"]["card_number"]],
        ["approved", "411111******1111"]
    );
    let token = paid["card"]["card_token"].as_str().unwrap();
    let saved = call(&mock.url, "/agent/get-customer-cards", json!({"cid": "c"}), "cid").await;
    assert_eq!(saved["customer_cards"][0]["card_token"], token);
    let body = json!({"cid": "c", "card_token": token});
    assert_eq!(
        call(&mock.url, "/agent/remove-customer-card", body, "cid card_token").await["status"],
        0
    );

    let by_wallet = approved(&mock.url, "p", json!({"payment_method": "altbankonline"})).await;
    assert!(by_wallet["card"].is_null() && by_wallet["wallet"]["wallet_token"].is_string());
}

#[tokio::test]
async fn a_split_pays_at_once_and_completing_pays_what_remains() {
    let mock = start_with_account("praxis", "").await;
    let request =
        async |id| approved(&mock.url, id, json!({"intent": "withdrawal"})).await["tid"].take();
    let split = async |tid: &Value, id, amount| {
        let body = json!({
            "withdrawal_request_id": tid, "order_id": id, "amount": amount, "currency": "EUR", "gateway": "g",
        });
        call(&mock.url, "/agent/split-withdrawal-request", body, "withdrawal_request_id").await
    };
    let manage = async |tid: &Value, intent| {
        let body =
            json!({"withdrawal_request_id": tid, "intent": format!("{intent}-withdrawal-request")});
        call(&mock.url, "/agent/manage-withdrawal-request", body, "intent withdrawal_request_id")
            .await
    };
    let status =
        async |id| find_order(&mock.url, id).await["transaction"]["transaction_status"].take();

    let tid = request("w").await;
    assert_eq!(find_order(&mock.url, "w").await["session"]["session_status"], "action required");
    let part = split(&tid, "w-1", 500).await;
    assert_eq!(
        [&part["transaction"]["transaction_status"], &part["session"]["cid"]],
        ["approved", "c"]
    );
    assert_eq!(status("w").await, "partial_payout");
    assert_eq!(manage(&tid, "cancel").await["status"], 400);
    assert_eq!(split(&tid, "w-2", 2001).await["status"], 400);
    let rest = manage(&tid, "complete").await["transaction"].take();
    assert_eq!(
        (&rest["transaction_status"], &rest["processed_amount"]),
        (&json!("approved"), &json!(2000))
    );

    let tid = request("x").await;
    for (id, amount) in [("x-1", 500), ("x-2", 2000)] {
        assert_eq!(split(&tid, id, amount).await["status"], 0);
    }
    assert_eq!(status("x").await, "split");
    assert_eq!(manage(&tid, "complete").await["description"], "The payout is already processed");
}

#[tokio::test]
async fn an_inactive_subscription_can_be_revived_and_a_canceled_one_cannot() {
    let mock = start_with_account("praxis", "").await;
    let subscription = json!({
        "plan_id": "mock-plan", "price_id": "mock-price", "cid": "c", "notification_url": "n",
        "card_token": approved(&mock.url, "o", json!({})).await["card"]["card_token"],
    });
    let created = call(&mock.url, "/api/v1.3/subscription", subscription, "").await;
    let url = format!(
        "{}/api/v1.3/subscription/{}",
        mock.url,
        created["subscription_id"].as_str().unwrap()
    );
    for (status, code) in [
        ("Inactive", 0),
        ("Active", 0),
        ("Canceled", 0),
        ("Active", 400),
        ("Inactive", 400),
        ("Canceled", 0),
    ] {
        let (body, signature) = praxis_signed(json!({"subscription_status": status}), "");
        let update = plain().put(&url).header("gt-authentication", signature).json(&body);
        assert_eq!(json_of(update.send().await.unwrap()).await["status"], code, "{status}");
    }
}

#[tokio::test]
async fn the_buyer_returns_by_post_unless_the_url_has_a_query() {
    let mock = start_with_account("praxis", "").await;
    let person =
        json!({"first_name": "Zoë", "last_name": "P", "email": "z@shop.example", "country": "GB"});
    for (index, (target, status, expected)) in [
        ("/back", 307, "/back"),
        ("/back?get=1", 303, "/back?get=1"),
        ("/#/orders?id={{customer.pin}}", 307, "/#/orders?id=c"),
        ("/back/{{transaction.order_id}}#top", 307, "/back/a%2F3%3F%23#top"),
        (
            "/?s={{transaction.transaction_status}}&m={{transaction.amount}}{{transaction.currency}}\
             &n={{customer.first_name}}&u={{unknown}}#top",
            303,
            "/?s=approved&m=2500EUR&n=Zo%C3%AB&u={{unknown}}#top",
        ),
    ]
    .into_iter()
    .enumerate()
    {
        let changes = json!({"return_url": format!("https://shop.example{target}"), "customer_data": person});
        let opened = open_cashier(&mock.url, with(cashier(&format!("a/{index}?#"), "n"), changes)).await;
        // A browser follows a 307 with a POST, and a 303 with a GET.
        let back = click(opened["redirect_url"].as_str().unwrap(), "approve").await;
        assert_eq!(back.status(), status, "{target}");
        assert_eq!(location(&back), format!("https://shop.example{expected}"));
    }
}

#[tokio::test]
async fn a_reply_with_a_wrong_signature_or_none_is_named() {
    let mut mock = start_with_account("praxis", "").await;
    let body = format!(r#"{{"status":0,"timestamp":{NOW}}}"#);
    // The mock's own account is not the order's.
    let of_another = aws_lc_rs::digest::digest(
        &aws_lc_rs::digest::SHA384,
        format!("0{NOW}mock-secret").as_bytes(),
    );
    let signed = |signature: &str| answer(200, &body).insert_header("gt-authentication", signature);
    for (index, (reply, expected)) in [
        (praxis_reply(0, "Ok"), "valid"),
        (praxis_reply(-1, "Later"), "valid"),
        (signed(&sha384("0")), "wrong"),
        (signed(&hex::encode(of_another)), "wrong"),
        (answer(200, "OK").insert_header("gt-authentication", sha384("")), "wrong"),
        (signed(""), "missing"),
        (answer(500, &body), "missing"),
    ]
    .into_iter()
    .enumerate()
    {
        let (id, app) = (index.to_string(), serve(reply).await);
        open_cashier(&mock.url, cashier(&id, &app.uri())).await;
        control(&mock.url, &format!("orders/{id}/approve"), Some("")).await;
        assert_eq!(order(&mock.url, &id).await["webhooks"][0]["reply_signature"], expected, "{id}");

        mock.printed.clear();
        mock.line_of(&format!("GET /_mock/orders/{id} ")).await;
        let named = mock.printed.split_once("the reply's signature is ");
        let named = named.and_then(|(_, rest)| rest.lines().next());
        assert_eq!(named, (expected != "valid").then_some(expected), "{}", mock.printed);
    }
}

#[tokio::test]
async fn find_transaction_gives_nulls_once_the_session_has_expired() {
    let (mock, app) = (start_with_account("praxis", "").await, serve(answer(200, "")).await);
    for event in ["decline-attempt", "decline"] {
        open_cashier(&mock.url, cashier(event, &app.uri())).await;
        control(&mock.url, &format!("orders/{event}/{event}"), Some("")).await;
        let notified: Value = received(&app).await.pop().unwrap().body_json().unwrap();
        let tid = json!({"tid": notified["transaction"]["tid"]});
        let find = async || call(&mock.url, "/agent/find-transaction", tid.clone(), "tid").await;
        assert_eq!(find().await["transaction"]["transaction_status"], "rejected");

        control(&mock.url, &format!("orders/{event}/expire"), Some("")).await;
        let found = find().await;
        assert_eq!(found["status"], 0);
        assert_eq!(
            ["customer", "session", "transaction"].map(|name| found.get(name)),
            [Some(&Value::Null); 3]
        );
        assert_eq!(find_order(&mock.url, event).await["transaction"]["tid"], tid["tid"]);
    }
}

const VALIDATION_LIST: &str = "merchant_id application_key timestamp customer.customer_token
    session.order_id transaction_attempt.currency transaction_attempt.amount
    transaction_attempt.conversion_rate transaction_attempt.attempted_currency
    transaction_attempt.attempted_amount";

#[tokio::test]
async fn a_validation_comes_before_each_attempt_and_only_status_0_allows_it() {
    let (mock, app) = (start_with_account("praxis", "").await, serve(praxis_reply(0, "Ok")).await);
    let validator = serve(in_turn([
        praxis_reply(1, "Over <your> limit"),
        praxis_reply(-1, "Try later"),
        answer(200, "OK"),
        praxis_reply(0, "Ok"),
    ]))
    .await;
    let session = with(cashier("o", &app.uri()), json!({"validation_url": validator.uri()}));
    let page = open_cashier(&mock.url, session).await["redirect_url"].take();
    let page = page.as_str().unwrap();

    let blocked = click(page, "approve").await;
    assert_eq!(blocked.status(), 409);
    let shown = blocked.text().await.unwrap();
    assert!(shown.contains("Over &lt;your&gt; limit") && shown.contains("Approve"), "{shown}");
    for (event, cause) in [("approve", "Try later"), ("decline", "no JSON with a `status`")] {
        let (status, json) = control(&mock.url, &format!("orders/o/{event}"), Some("")).await;
        assert!(status == 409 && json["error"].as_str().unwrap().contains(cause), "{json}");
    }
    assert!(order(&mock.url, "o").await["state"] == "open" && received(&app).await.is_empty());

    assert_eq!(control(&mock.url, "orders/o/decline-attempt", Some("")).await.0, 200);
    assert!(click(page, "approve").await.status().is_redirection());
    assert_eq!(webhooks(&mock.url, "o", 2).await.len(), 2);
    assert_eq!(control(&mock.url, "orders/o/approve", Some("")).await.0, 409);
    assert_eq!(control(&mock.url, "orders/o/chargeback", Some("")).await.0, 200);

    let validations = received(&validator).await;
    assert_eq!((validations.len(), payments_booked(&mock.url).await), (5, json!(1)));
    let sent: Value = validations[0].body_json().unwrap();
    assert_eq!(validations[0].headers["gt-authentication"], praxis_digest(&sent, VALIDATION_LIST));
    assert_eq!(sent["transaction_attempt"]["payment_method"], "Credit Card");
    assert_eq!(order(&mock.url, "o").await["validations"][2]["reply_signature"], "missing");
}

#[tokio::test]
async fn a_validation_that_cannot_be_delivered_blocks_the_attempt() {
    let (mock, (_socket, closed)) = (start_with_account("praxis", "").await, closed_port());
    open_cashier(&mock.url, with(cashier("o", "n"), json!({"validation_url": closed}))).await;
    let (status, json) = control(&mock.url, "orders/o/approve", Some("")).await;
    assert!(
        status == 409 && json["error"].as_str().unwrap().contains("connection failed"),
        "{json}"
    );
    assert_eq!(payments_booked(&mock.url).await, 0);

    let silently = control(&mock.url, "orders/o/approve", Some(r#"{"webhook": false}"#)).await;
    assert_eq!((silently.0, payments_booked(&mock.url).await), (200, json!(1)));
}

#[tokio::test]
async fn two_attempts_that_are_validated_at_once_pay_once() {
    let (mock, app) = (start_with_account("praxis", "").await, serve(praxis_reply(0, "Ok")).await);
    let slow = serve(praxis_reply(0, "Ok").set_delay(std::time::Duration::from_millis(200))).await;
    let session = with(cashier("o", &app.uri()), json!({"validation_url": slow.uri()}));
    let page = open_cashier(&mock.url, session).await["redirect_url"].take();
    let (clicked, (declined, _)) = tokio::join!(
        click(page.as_str().unwrap(), "approve"),
        control(&mock.url, "orders/o/decline", Some("")),
    );
    let state = order(&mock.url, "o").await["state"].take();
    assert_matches!(
        (clicked.status().as_u16(), declined, state.as_str().unwrap()),
        (307, 409, "approved") | (200, 200, "rejected")
    );
}

#[tokio::test]
#[ignore = "needs Chromium: `chromium` on the PATH, or its path in CHROMIUM"]
async fn a_real_browser_returns_by_post_with_the_fragment() {
    let html = |page: &str| answer(200, "").set_body_raw(page, "text/html");
    let mock = start_with_account("praxis", "").await;
    let shop = serve(html("<script>document.write('at ' + location.hash)</script>")).await;
    let return_url = shop.uri() + "/orders/{{transaction.order_id}}#paid";
    let opened =
        open_cashier(&mock.url, with(cashier("7", "n"), json!({"return_url": return_url}))).await;
    let clicker = serve(html(&format!(
        "<form method=post action={}><input name=decision value=approve></form>\
         <script>document.forms[0].submit()</script>",
        opened["redirect_url"]
    )))
    .await;

    let shown = crate::browser::final_page(&clicker.uri()).await;
    assert!(shown.contains("at #paid"), "{shown}");
    let back = received(&shop).await.remove(0);
    assert_eq!((back.method.as_str(), back.url.path()), ("POST", "/orders/7"));
}
