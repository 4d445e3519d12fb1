use std::sync::{Arc, Mutex};

use paysign::{
    Error, Outcome, Secret, Signing, Verification,
    rule::{Algorithm, Client, Place, Rule, Signer, Stamp, Time, Verdict},
    testing::{Fault, MockRule},
};
use serde_json::{Value, json};
use wiremock::{MockServer, Respond, ResponseTemplate};

use super::{gateways, signature, timed};
use crate::support::*;

fn rule() -> Rule {
    let text = signature(|m, text| text.join([m.method(), m.path(), m.query(), m.body()], "|"));
    Rule::new("acme", text).responses(signature(|m, text| text.push(m.body()))).verdict(|answer| {
        match answer.field("result").as_str() {
            "ok" => Verdict::accepted(),
            "no" => Verdict::refused(answer.field("code")).saying(answer.field("why")),
            "again" => Verdict::duplicate(answer.field("code")),
            _ => Verdict::unknown(),
        }
    })
}

fn signed(status: u16, body: &str) -> ResponseTemplate {
    answer(status, body).insert_header("sig", hmac(body))
}

async fn client(answer: impl Respond + 'static) -> (MockServer, Client) {
    let server = serve(answer).await;
    let client = Client::new(&server.uri(), Signer::new(&rule(), secret()).unwrap()).unwrap();
    (server, client.with_transport(eager()))
}

const OK: &str = r#"{"result":"ok"}"#;

#[tokio::test]
async fn each_method_is_signed_as_it_is_sent() {
    let (server, client) = client(signed(200, OK)).await;
    let _: Value = client.get("/a", &[("q", "x y")]).await.unwrap();
    let _: Value = client.post("/b", &json!({"n": 1})).await.unwrap();
    let _: Value = client.post_form("/c", &[("n", "1&")]).await.unwrap();
    let _: Value = client.put("/d", &[1]).await.unwrap();
    let _: Value = client.with_header("x-id", "7").delete("/e").await.unwrap();

    let texts =
        ["GET|/a|q=x+y|", r#"POST|/b||{"n":1}"#, "POST|/c||n=1%26", "PUT|/d||[1]", "DELETE|/e||"];
    let requests = received(&server).await;
    for (request, expected) in requests.iter().zip(texts) {
        let (url, body) = (&request.url, text(&request.body));
        let query = url.query().unwrap_or_default();
        assert_eq!(format!("{}|{}|{query}|{body}", request.method, url.path()), expected);
        assert_eq!(request.headers["sig"], hmac(expected));
    }
    assert_eq!(requests[4].headers["x-id"], "7");
}

#[tokio::test]
async fn responses_follow_the_table_in_the_middleware() {
    let signer = |rule: &Rule| Signer::new(rule, secret()).unwrap();
    let run = async |answer| call(signer(&rule()), "/", answer).await;
    let no = r#"{"result":"no","code":"51"}"#;
    assert_matches!(run(signed(402, no)).await, Ok(_));
    assert_matches!(
        run(answer(502, OK).insert_header("sig", hmac(no))).await,
        Err(Error::SignatureMismatch { .. })
    );
    assert_matches!(run(answer(200, OK)).await, Err(Error::SignatureMissing { .. }));
    assert_matches!(run(answer(200, no)).await, Err(Error::Unauthenticated(f)) if f.code() == Some("51"));
    assert_matches!(run(answer(502, "<html>")).await, Err(Error::Unauthenticated(_)));

    let waiving = rule().danger_accept_unsigned_responses();
    let response = call(signer(&waiving), "/", answer(200, OK)).await.unwrap();
    assert_eq!(response.extensions().get(), Some(&Verification::Waived));
    let wrong = call(signer(&waiving), "/", answer(200, OK).insert_header("sig", "00")).await;
    assert_matches!(wrong, Err(Error::SignatureMismatch { .. }));
}

#[tokio::test]
async fn a_stale_response_is_refused_and_its_outcome_is_unknown() {
    let body = answer(200, "{}").insert_header("at", "5").insert_header("sig", hmac("5.{}"));
    let server = serve(body).await;
    let http = wrap(Signing::new(&server.uri(), Signer::new(&timed(), secret()).unwrap()).unwrap());
    let error = send(http.post(server.uri()).body("{}")).await.unwrap_err();
    assert_matches!((&error, error.outcome()), (Error::TooOld { .. }, Outcome::Unknown));
}

#[tokio::test]
async fn the_verdict_gives_the_outcome_and_only_a_get_is_retried() {
    for (status, body, outcome, duplicate) in [
        (402, r#"{"result":"no","code":"51","why":"funds"}"#, Outcome::Refused, false),
        (409, r#"{"result":"again","code":"9"}"#, Outcome::Refused, true),
        (500, r#"{"result":"no","code":"51"}"#, Outcome::Unknown, false),
        (200, r#"{"result":"later"}"#, Outcome::Unknown, false),
    ] {
        let (server, client) = client(signed(status, body)).await;
        let error = client.post::<Value>("/pay", &json!({})).await.unwrap_err();
        assert_eq!((error.outcome(), error.is_duplicate()), (outcome, duplicate), "{body}");
        only_request(&server).await;
    }
    let (server, client) = client(in_turn([answer(502, ""), signed(200, OK)])).await;
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let hook = move |exchange: &paysign::Exchange| {
        log.lock().unwrap().push(rule().signed_text(exchange.request()).unwrap());
    };
    let _: Value = client.with_transport(eager().on_exchange(hook)).get("/a", &[]).await.unwrap();
    assert_eq!(received(&server).await.len(), 2);
    assert_eq!(*seen.lock().unwrap(), ["GET|/a||"; 2]);
}

#[tokio::test]
async fn the_mock_checks_requests_and_takes_the_usual_faults() {
    let second = || Secret::new("second").unwrap();
    let signer =
        |rule: &Rule, secret| Signer::new(rule, secret).unwrap().response_secret(second()).unwrap();
    for rule in [timed(), gateways::paytrail("1"), gateways::amazon(Algorithm::SHA256, &[])] {
        let mock = MockRule::start(signer(&rule, secret())).await;
        mock.answer("/pay", |request| json!({"order": request.field("order")}));
        let pay = async |client: Client| client.post::<Value>("/pay", &json!({"order": "7"})).await;
        assert_eq!(pay(mock.client()).await.unwrap()["order"], "7");

        let stranger = mock.client().for_account(signer(&rule, second()));
        assert_matches!(pay(stranger).await, Err(Error::Unauthenticated(f)) if f.status() == 401);
        for (fault, label) in [
            (Fault::TamperedBody, "signature_mismatch"),
            (Fault::WrongSignature, "signature_mismatch"),
            (Fault::MissingSignature, "signature_missing"),
            (Fault::BadGateway, "unauthenticated"),
            (Fault::Decline, "inconclusive"),
        ] {
            mock.fail_next(fault);
            assert_eq!(pay(mock.client()).await.unwrap_err().label(), label, "{rule:?} {fault:?}");
        }
        assert_eq!(mock.payments_booked(), 4);
    }
}

#[tokio::test]
async fn the_signer_adds_the_time_a_new_nonce_and_the_account() {
    let server = serve(answer(502, "")).await;
    let signer = Signer::new(&gateways::paytrail("42"), secret()).unwrap();
    let client = Client::new(&server.uri(), signer).unwrap();
    let client = client.with_transport(eager().max_retries(1).clock(clock_at(1_700_000_000)));
    client.get::<Value>("/", &[]).await.unwrap_err();

    let requests = received(&server).await;
    let nonce = |at: usize| requests[at].headers["checkout-nonce"].to_str().unwrap();
    assert_ne!(nonce(0), nonce(1));
    let expected = format!(
        "checkout-account:42\ncheckout-algorithm:sha256\ncheckout-method:GET\n\
         checkout-nonce:{}\ncheckout-timestamp:2023-11-14T22:13:20.000Z\n",
        nonce(1)
    );
    assert_eq!(requests[1].headers["signature"], hmac(expected));
}

#[tokio::test]
async fn evidence_keeps_the_time_and_the_signature_and_masks_the_account() {
    let (server, kept) = (serve(answer(502, "")).await, Arc::new(Mutex::new(String::new())));
    let signature = signature(|m, text| text.push(m.time()))
        .stamp(Place::header("shop"), "credential")
        .stamp(Place::header("at"), Stamp::Time(Time::UnixSeconds));
    let signer = Signer::new(&Rule::new("r", signature), secret()).unwrap().clock(clock_at(5));
    let log = kept.clone();
    let transport = eager().on_exchange(move |seen| *log.lock().unwrap() = seen.to_http_text());
    let client = Client::new(&server.uri(), signer).unwrap().with_transport(transport);
    client.with_header("x-signature-key", "credential").delete::<()>("/").await.unwrap_err();

    let shown = kept.lock().unwrap();
    assert!(
        shown.contains("at: 5\r\n") && shown.contains(&hmac("5")) && !shown.contains("credential")
    );
}
