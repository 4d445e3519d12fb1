//! Recorded traffic of Praxis's sandbox. The file is not ours to ship: `PAYSIGN_RECORDINGS` names it.

use paysign::{Error, Outcome, callback::Inbound, praxis::*};
use serde_json::{Value, json};

use crate::{client::praxis::known, support::*};

fn recordings(notifications: bool) -> Vec<Value> {
    let path = std::env::var("PAYSIGN_RECORDINGS").expect("PAYSIGN_RECORDINGS names the file");
    let file: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let all = file["exchanges"].as_array().unwrap().iter();
    let wanted: Vec<_> =
        all.filter(|e| (e["path"] == "/notify") == notifications).cloned().collect();
    assert!(!wanted.is_empty());
    wanted
}

fn word(json: &Value) -> &str {
    json.as_str().unwrap_or_default()
}

fn meaning(payment: Payment) -> &'static str {
    match payment {
        Payment::Approved(_) => "approved",
        Payment::PartlyApproved(_) => "partly_approved",
        Payment::Authorized(_) => "authorized",
        _ => "pending",
    }
}

/// Makes the recorded call, about the transaction `tid`, and says what its answer means.
async fn replay(client: &Client, exchange: &Value, tid: u64) -> Result<&'static str, Error> {
    let (request, order) = (&exchange["request"], word(&exchange["name"]));
    let money = Money::from_minor(request["amount"].as_u64().unwrap_or(100), "EUR");
    let cvv = exchange["cvv"].as_str().unwrap_or("568");
    Ok(match (word(&exchange["path"]).rsplit('/').next().unwrap(), word(&request["intent"])) {
        (path @ ("direct-process" | "apm"), _) => {
            let source = match path {
                "apm" => Source::apm(&json!({"account": "a"})),
                _ => Source::card(Card::new("4111111111111111", "12/2030", cvv)),
            };
            let direct = match word(&request["transaction_type"]) {
                "payout" => Direct::payout(order, &money, &known(), source).gateway("g"),
                _ => Direct::sale(order, &money, &known(), source).device(device()),
            };
            meaning(client.direct(&direct).await?)
        }
        ("refund", _) => meaning(client.refund(&Refund::new(order, tid, &money, &known())).await?),
        (_, "capture-authorization") => meaning(client.capture(tid).await?),
        (_, "cancel-authorization") => client.cancel(tid).await.map(|_| "cancelled")?,
        (_, "complete-withdrawal-request") => meaning(client.complete_withdrawal(tid, None).await?),
        ("find-transaction", _) => {
            let found = client.find_transaction(tid).await?.transaction.unwrap();
            let recorded = &exchange["response"]["transaction"];
            assert_eq!(found.status.as_str(), recorded["transaction_status"]);
            assert_eq!(found.amount.unwrap().get(), recorded["amount"]);
            "found"
        }
        ("get-available-gateways", _) => {
            let listed =
                client.available_gateways(&GatewayQuery::new(TransactionType::Sale)).await?;
            assert!(listed.gateways[0].deposit_supported.is_some());
            "listed"
        }
        ("get-gateway-options", _) => {
            assert!(
                client.gateway_options(None, None).await?.gateways[0].deposit_supported.is_some()
            );
            "listed"
        }
        other => panic!("no typed call for {other:?}"),
    })
}

#[tokio::test]
#[ignore = "needs PAYSIGN_RECORDINGS"]
async fn each_recorded_response_reads_as_it_is_meant() {
    for exchange in recordings(false) {
        let (response, signed) = (&exchange["response"], exchange["signed"] == true);
        let served =
            if signed { praxis_answer(response) } else { answer(200, response.to_string()) };
        let (_server, client) = praxis_at(served).await;
        let tid = response["transaction"]["tid"].as_u64().unwrap_or(1);
        let read = match replay(&client, &exchange, tid).await {
            Ok(read) => read,
            Err(Error::Refused(failure)) if response["status"] == 0 => {
                assert_ne!(failure.code(), Some("0"));
                "declined"
            }
            Err(Error::Refused(failure) | Error::Unauthenticated(failure)) => {
                assert_eq!(failure.code().unwrap(), response["status"].to_string());
                "refused"
            }
            Err(error @ Error::Inconclusive(_)) if error.outcome() == Outcome::Unknown => "unknown",
            Err(other) => panic!("{}: {other:?}", exchange["name"]),
        };
        assert_eq!(read, exchange["means"], "{}", exchange["name"]);
    }
}

#[tokio::test]
#[ignore = "needs PAYSIGN_RECORDINGS"]
async fn each_recorded_notification_verifies_and_pays_only_if_approved() {
    for exchange in recordings(true) {
        let mut body = exchange["request"].clone();
        (body["merchant_id"], body["application_key"]) = ("M".into(), "A".into());
        let signature = [("gt-authentication", praxis_digest(&body, NOTIFICATION_LIST))];
        let verifier =
            Verifier::new("M", "A", secret()).clock(clock_at(body["timestamp"].as_u64().unwrap()));
        let notification =
            Inbound::post(signature, body.to_string()).verify::<Notification>(&verifier).unwrap();

        body["status"] = 0.into();
        let real = praxis_at(praxis_answer(&body)).await;
        let real = real.1.confirm(&notification).await.unwrap();
        let money = &notification.transaction.as_ref().unwrap().money;
        let read = match real.status().unwrap() {
            _ if real.pays(word(&body["session"]["order_id"]), money) => "approved",
            TransactionStatus::Pending => "pending",
            TransactionStatus::Rejected => "declined",
            other => other.as_str(),
        };
        assert_eq!(read, exchange["means"], "{}", exchange["name"]);
    }
}

#[cfg(feature = "testing")]
#[tokio::test]
#[ignore = "needs PAYSIGN_RECORDINGS"]
async fn the_strict_mock_answers_each_recorded_trigger_in_the_recorded_words() {
    let mut compared = 0;
    for exchange in recordings(false) {
        let (name, recorded) = (word(&exchange["name"]), &exchange["response"]);
        if recorded["transaction"].is_null() || name.starts_with("find") {
            continue;
        }
        let mock = paysign::testing::MockPraxis::start().await.strict();
        let client = mock.client();
        // A capture or a cancel needs a hold, and a refund a deposit.
        let is_refund = exchange["path"] == "/direct/refund";
        let amount =
            if is_refund { json!(100_000) } else { recorded["transaction"]["amount"].clone() };
        let cvv = if is_refund { "568" } else { "555" };
        let first = json!({"name": "first", "path": "/api/direct-process", "cvv": cvv, "request": {"amount": amount}});
        replay(&client, &first, 0).await.unwrap();
        let tid = client.find_order("first").await.unwrap().transaction.unwrap().tid;

        let _its_meaning_is_tested_above = replay(&client, &exchange, tid).await;
        let order = if exchange["path"] == "/agent/manage-transaction" { "first" } else { name };
        let found: Value =
            client.call("/agent/find-order", &json!({"order_id": order})).await.unwrap();
        for field in ["transaction_status", "status_code", "amount", "processed_amount"] {
            assert_eq!(
                found["transaction"][field], recorded["transaction"][field],
                "{name}: {field}"
            );
        }
        if let Some(status) = recorded["session"].get("session_status") {
            assert_eq!(&found["session"]["session_status"], status, "{name}");
        }
        compared += 1;
    }
    assert!(compared >= 20, "only {compared} triggers");
}
