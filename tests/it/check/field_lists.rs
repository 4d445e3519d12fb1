//! A Praxis whose response lists are not the built-in ones.

use serde_json::{Value, json};
use wiremock::{MockServer, Request};

use super::{check, praxis_config, unusable};
use crate::{providers::verdicts::approved, support::*};

fn paid() -> Value {
    let mut paid = approved();
    paid["session"] =
        json!({"order_id": "o-1", "auth_token": "canary", "amount": 2500, "cid": "c"});
    paid
}

/// Only `o-1` is paid. find-order's response signs `list`.
async fn praxis_signing(list: &str) -> MockServer {
    let list = list.to_owned();
    serve(move |request: &Request| {
        let mut body = json!({"status": 0, "timestamp": 9, "redirect_url": "https://pay.example"});
        let list = match request.url.path().rsplit('/').next().unwrap() {
            "find-order" => {
                body = paid();
                if request.body_json::<Value>().unwrap()["order_id"] != "o-1" {
                    body["transaction"] = Value::Null;
                }
                &*list
            }
            "cashier" => "status timestamp redirect_url",
            _ => "status timestamp",
        };
        answer(200, body.to_string()).insert_header("gt-authentication", praxis_digest(&body, list))
    })
    .await
}

fn quoted(list: &str) -> String {
    format!("{:?}", list.split_whitespace().collect::<Vec<_>>())
}

/// What the check says to add to the config file.
fn correction(text: &str) -> &str {
    &text[text.find("[praxis.endpoints").expect(text)..text.find("not checked").unwrap()]
}

#[tokio::test]
async fn the_list_is_found_on_the_paid_order_and_the_corrected_file_passes() {
    let before_tid =
        |extra| FULL_LIST.replace("transaction.tid", &format!("{extra} transaction.tid"));
    for list in [
        before_tid("session.order_id"),
        // It is redacted in the saved exchange.
        before_tid("session.auth_token"),
        // Only the unpaid order tells it from `transaction.amount`.
        before_tid("session.amount"),
        format!("{FULL_LIST} session.order_id"),
        format!("{FULL_LIST} transaction.amount"),
        format!("session.cid {FULL_LIST} description"),
        FULL_LIST.replace("customer.customer_token", ""),
    ] {
        let server = praxis_signing(&list).await;
        let config = praxis_config(&format!("{}/behind/a/proxy", server.uri()));
        let (passed, text, _) = check(&config).await;
        assert!(!passed && text.contains("likely cause: the field list"), "{text}");
        assert!(text.contains(&format!("response = {}\n", quoted(&list))), "{list}\n{text}");
        for unwanted in ["position", "has the value", "paysign explain", "canary"] {
            assert!(!text.contains(unwanted), "{text}");
        }
        let (passed, text, _) = check(format!("{config}\n{}", correction(&text))).await;
        assert!(passed && text.contains("confirms find-order's whole response list"), "{text}");
    }
}

#[tokio::test]
async fn without_a_paid_order_the_position_is_said_to_be_open() {
    let server = praxis_signing(&format!("{FULL_LIST} session.order_id")).await;
    let (_, text, _) = check(praxis_config(&server.uri()).replace("paid_order_id", "# ")).await;
    assert!(correction(&text).contains("the position of session.order_id is open"), "{text}");
    assert!(text.contains("Other lists fit too") && text.contains("set `paid_order_id`"), "{text}");
}

#[tokio::test]
async fn a_list_that_is_too_different_is_not_guessed() {
    let server = praxis_signing("session.cid description session.order_id").await;
    let (passed, text, _) = check(praxis_config(&server.uri())).await;
    assert!(
        !passed && text.contains("ask Praxis which fields") && !text.contains("response = "),
        "{text}"
    );
}

#[tokio::test]
async fn corrections_that_the_check_cannot_try_are_listed() {
    let server = praxis_signing(FULL_LIST).await;
    let more = "[praxis.endpoints.'/agent/find_order']\nrequest = ['a']\nresponse = ['b']\n\
                [praxis.webhooks]\nreply = ['status']";
    let (passed, text, _) = check(format!("{}\n{more}", praxis_config(&server.uri()))).await;
    assert!(passed && text.contains("not checked  praxis lists of /agent/find_order"), "{text}");
    assert!(text.contains("not checked  praxis list of reply"), "{text}");
}

#[tokio::test]
async fn a_faulty_correction_is_refused_before_any_call() {
    let server = praxis_signing(FULL_LIST).await;
    for (more, cause) in [
        ("[praxis.endpoints.'/a']\nresponse = ['b']", "missing field `request`"),
        ("[praxis.endpoints.'/a']\nrequest = []\nresponse = ['b']", "empty"),
        (
            "[praxis.endpoints.'/a']\nrequest = ['a']\nresponse = ['status, timestamp']",
            "`status, timestamp`",
        ),
        ("[praxis.webhooks]\nnotice = ['a']", "`notice`"),
        ("[praxis.webhooks]\nnotification = ['a']", "must have `merchant_id`"),
    ] {
        let reason = unusable(format!("{}\n{more}", praxis_config(&server.uri()))).await;
        assert!(reason.contains(cause) && reason.contains("line "), "{reason}");
    }
    assert!(received(&server).await.is_empty());
}

#[tokio::test]
async fn a_wrong_list_for_the_cashier_does_not_stop_the_lookup() {
    let mock = paysign::testing::MockPraxis::start().await.strict();
    mock.add_account(paysign::praxis::Account::new("M", "A", secret()));
    let request = ["merchant_id", "application_key", "timestamp", "intent", "cid", "order_id"];
    let mock =
        mock.with_endpoint("/cashier/cashier", &request, &["status", "timestamp", "redirect_url"]);
    let (_, text, _) = check(praxis_config(&mock.url())).await;
    assert!(correction(&text).contains(&quoted("status timestamp redirect_url")), "{text}");
    assert!(text.contains("passed  praxis find-order"), "{text}");
}

#[tokio::test]
async fn a_warning_before_the_json_does_not_hide_the_list() {
    let list = format!("{FULL_LIST} session.order_id");
    let response = answer(200, format!("Warning: deprecated\n{}", paid()));
    let server =
        serve(response.insert_header("gt-authentication", praxis_digest(&paid(), &list))).await;
    let (_, text, _) = check(praxis_config(&server.uri())).await;
    assert!(correction(&text).contains(&quoted(&list)), "{text}");
}
