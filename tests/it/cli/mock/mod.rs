//! `paysign mock`, as a test in another language would use it.

mod calls;
mod connections;
mod dashboard;
mod oxipay;
mod pages;
mod payment_assist;
mod praxis;
mod process;
mod refusals;
mod routes;

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use self::{
    calls::*,
    process::{MockProcess, command},
};
use crate::{
    check::{check, config},
    support::*,
    testing::control::control,
};

async fn start_with_account(provider: &str, options: &str) -> MockProcess {
    let all = config("https://sandbox.example").map(|(_, section)| section).join("\n");
    MockProcess::with_config(command(format!("{provider} {options}").trim_end()), &all).await
}

/// An app that checks each notification and looks its transaction up before it replies. Gives its
/// URL, and the `tid` and status of each lookup.
async fn app(mock_url: &str) -> (String, Arc<Mutex<Vec<(Value, Value)>>>) {
    let (mock_url, found) = (mock_url.to_owned(), Arc::new(Mutex::new(Vec::new())));
    let record = found.clone();
    let webhook = async move |headers: axum::http::HeaderMap,
                              axum::Json(body): axum::Json<Value>| {
        assert_eq!(headers["gt-authentication"], praxis_digest(&body, NOTIFICATION_LIST));
        let tid = body["transaction"]["tid"].clone();
        let lookup =
            praxis_call(&mock_url, "/agent/find-transaction", json!({"tid": tid}), "tid").await;
        let status =
            lookup.json::<Value>().await.unwrap()["transaction"]["transaction_status"].clone();
        record.lock().unwrap().push((tid, status));
        (axum::http::StatusCode::ACCEPTED, r#"{"status":0}"#)
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(webhook)).into_future());
    (url, found)
}

#[tokio::test]
async fn a_whole_payment_runs_by_plain_http() {
    let mut mock = start_with_account("praxis", "--listen 127.0.0.1:0").await;
    let url = mock.url.clone();
    assert!(url.starts_with("http://127.0.0.1:") && !url.ends_with(":0"), "{url}");
    let (webhook_url, found) = app(&url).await;

    control(&url, "faults", Some(r#"{"fault":"lost_response","path":"/cashier/cashier"}"#)).await;
    let lost =
        praxis_call(&url, "/cashier/cashier", cashier("o-1", &webhook_url), "intent cid order_id");
    assert_eq!(lost.await.status(), 503);

    let reply = json!({"status": 202, "body": {"status": 0}});
    for event in ["decline-attempt", "approve", "webhook", "chargeback"] {
        assert_eq!(
            control(&url, &format!("orders/o-1/{event}"), Some("")).await,
            (200, reply.clone())
        );
    }
    let (tids, statuses): (Vec<_>, Vec<_>) = found.lock().unwrap().iter().cloned().unzip();
    assert_eq!(statuses, ["rejected", "approved", "approved", "chargeback"]);
    assert!(tids[0] != tids[1] && tids[1] == tids[2] && tids[2] == tids[3]);
    let ledger = json!({"payments_booked": 1, "refunds_booked": 0});
    assert_eq!(control(&url, "ledger", None).await, (200, ledger));
    assert_eq!(control(&url, "requests", None).await.1.as_array().unwrap().len(), 5);

    assert!(mock.stop("TERM").await.success());
    for line in [
        "POST /cashier/cashier -> 503, status 0, description \"Ok\" (fault: LostResponse)\n",
        "POST /_mock/orders/o-1/approve -> 200\n",
        "/ -> 202\n",
        "GET /_mock/requests -> 200\n",
    ] {
        assert!(mock.printed.contains(line), "{}", mock.printed);
    }
}

#[tokio::test]
async fn the_check_passes_with_its_own_credentials_and_with_the_config_files() {
    for (index, (provider, _)) in config("").into_iter().enumerate() {
        let mut mock = start_with_account(provider, "").await;
        for config in [mock.credentials().await, config(&mock.url)[index].1.clone()] {
            let (passed, text, _) = check(&config).await;
            assert!(passed, "{config}\n{text}");
        }
        assert!(mock.stop("INT").await.success());
        assert!(
            !mock.printed.contains(SECRET) && !mock.printed.contains("key-1"),
            "{}",
            mock.printed
        );
    }
}

#[tokio::test]
async fn it_follows_corrected_lists_and_the_check_finds_them() {
    let list = FULL_LIST.replace("transaction.tid", "session.auth_token transaction.tid");
    let lists = format!(
        "[praxis.endpoints.'/agent/find-order']\nresponse = {:?}\n\
         request = ['merchant_id', 'application_key', 'timestamp', 'order_id']",
        list.split_whitespace().collect::<Vec<_>>()
    );
    let mock = MockProcess::with_config(
        command("praxis"),
        &format!("{}\n{lists}", config("https://a.example")[1].1),
    )
    .await;
    praxis_call(
        &mock.url,
        "/cashier/cashier",
        cashier("paid", "https://shop.invalid"),
        "intent cid order_id",
    )
    .await;
    control(&mock.url, "orders/paid/approve", Some("")).await;

    let settings = format!("{}\npaid_order_id = 'paid'", config(&mock.url)[1].1);
    let (passed, text, _) = check(&settings).await;
    assert!(!passed && text.contains(lists.lines().nth(1).unwrap()), "{text}");
    assert!(check(format!("{settings}\n{lists}")).await.0);
}

#[tokio::test]
async fn a_refused_signature_is_printed_with_its_cause() {
    let mut bearer = start_with_account("bearer", "").await;
    let body = r#"{"merchantId": "m"}"#;
    for (key, signature, cause) in [
        ("k", Some(hmac(body.replace(' ', ""))), "does not match; cause: the JSON was re-spaced"),
        ("k", Some(hmac_with("other", body)), "check the secret"),
        ("k", None, "the signature is missing"),
        ("unknown", Some(hmac(body)), "no account has this public key"),
    ] {
        let request = plain().post(bearer.url.clone() + "/payments").bearer_auth(key).body(body);
        let request =
            signature.into_iter().fold(request, |request, hex| request.header("signature", hex));
        request.send().await.unwrap();
        let line = bearer.line_of("POST /payments -> 401").await;
        assert!(line.contains(cause), "{line}");
    }

    let mut praxis = start_with_account("praxis", "").await;
    praxis_call(&praxis.url, "/cashier/cashier", cashier("o", "n"), "intent order_id").await;
    let line = praxis.line_of("POST /cashier/cashier").await;
    assert!(
        line.ends_with("signed: merchant_id,application_key,timestamp,intent,order_id"),
        "{line}"
    );

    let mut oxipay = start_with_account("oxipay", "").await;
    let form =
        [("x_account_id", "2"), ("x_signature", &hmac_with("test-secret\n", "x_account_id2"))];
    plain().post(oxipay.url.clone() + "/Checkout").form(&form).send().await.unwrap();
    assert!(oxipay.line_of("POST /Checkout -> 400").await.ends_with("secret ended in a newline"));

    let mut assist = start_with_account("payment-assist", "").await;
    let query = format!(
        "f_name=a&failure_url=b&api_key=key-1&signature={}",
        hmac("FAILURE_URL=b&F_NAME=a&")
    );
    plain().get(format!("{}/status?{query}", assist.url)).send().await.unwrap();
    assert!(assist.line_of("GET /status -> 401").await.contains("upper-cased before sorting"));
}

#[tokio::test]
async fn the_buyers_pages_have_the_public_url_and_a_webhook_needs_its_host_named() {
    // A name for this machine that is not among the loopback addresses.
    let app = serve(answer(200, "")).await;
    let webhook_url = app.uri().replace("127.0.0.1", "0.0.0.0");
    for (options, status) in [("", 502), (" --webhook-host shop --webhook-host 0.0.0.0", 200)] {
        let mock =
            start_with_account("praxis", &format!("--public-url https://pay.example/{options}"))
                .await;
        let page = open_order("praxis", &mock.url, "o", &webhook_url).await;
        let name = page.strip_prefix("https://pay.example/hosted/").unwrap();
        assert_eq!(
            plain().get(format!("{}/hosted/{name}", mock.url)).send().await.unwrap().status(),
            200
        );
        assert_eq!(control(&mock.url, "orders/o/decline", Some("")).await.0, status);
        assert_eq!(received(&app).await.len(), usize::from(status == 200));
    }
}

#[tokio::test]
async fn it_serves_and_stops_whether_its_output_is_closed_or_never_read() {
    for is_closed in [true, false] {
        let mut mock = MockProcess::spawn(command("bearer")).await;
        if is_closed {
            mock.close_output();
        }
        // Far more than a pipe holds.
        let (http, long_path) = (plain(), format!("{}/{}", mock.url, "a".repeat(10_000)));
        for _ in 0..100 {
            assert_eq!(http.get(&long_path).send().await.unwrap().status(), 401);
        }
        assert!(mock.stop("TERM").await.success());
    }
}

#[tokio::test]
async fn unusable_arguments_exit_with_2_and_name_the_cause() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    for (words, cause) in [
        (
            &*format!("bearer --listen {}", taken.local_addr().unwrap()),
            "cannot listen on 127.0.0.1",
        ),
        ("bearer --listen 8080", "HOST:PORT"),
        ("bearer --public-url localhost:9000", "an origin"),
        ("bearer --webhook-host shop:8080", "no scheme, port or path"),
        ("bearer --config no-such-file", "no-such-file"),
        ("stripe", "payment-assist"),
    ] {
        let output = command(words).output().await.unwrap();
        assert!(output.status.code() == Some(2) && output.stdout.is_empty(), "{output:?}");
        assert!(text(&output.stderr).contains(cause), "{output:?}");
    }
}
