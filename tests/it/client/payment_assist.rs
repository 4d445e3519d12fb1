use std::collections::BTreeMap;

use paysign::{Decimal, Environment, Error, Outcome, money::Pence, payment_assist::*};
use wiremock::MockServer;

use crate::support::*;

pub async fn lender(answer: impl wiremock::Respond + 'static) -> (MockServer, Client) {
    let server = serve(answer).await;
    let client = Client::new(Environment::BaseUrl(server.uri()), assist()).unwrap();
    (server, client.with_transport(eager()))
}

async fn ok(data: &str) -> (MockServer, Client) {
    lender(answer(200, format!(r#"{{"status":"ok","msg":null,"data":{data}}}"#))).await
}

pub fn applicant() -> Applicant {
    Applicant::new("Siân", "Person", "1 Test St", "AB1 2CD")
}

/// The one request was `target`, and its parameters were those of the text that it signed.
async fn sent(server: &MockServer, target: &str, signed: &str) {
    let request = only_request(server).await;
    assert_eq!(format!("{} {}", request.method, request.url.path()), target);
    let (query, body) = (request.url.query().unwrap_or_default(), text(&request.body));
    assert_eq!(
        (query.is_empty(), body.is_empty()),
        (request.method == "POST", request.method == "GET")
    );
    assert!(body.is_empty() || request.headers["content-type"] == FORM);

    let pairs = signed.split_terminator('&').map(|pair| pair.split_once('=').unwrap());
    let mut expected: BTreeMap<_, _> =
        pairs.map(|(name, value)| (name.to_lowercase(), value.to_owned())).collect();
    expected.extend([("api_key".into(), "key-1".into()), ("signature".into(), hmac(signed))]);
    assert_eq!(
        form_urlencoded::parse([query, body].concat().as_bytes())
            .into_owned()
            .collect::<BTreeMap<_, _>>(),
        expected
    );
}

#[tokio::test]
async fn account_takes_the_apr_as_a_number_or_a_string() {
    let (server, client) = ok(r#"{"legal_name":"Ltd","display_name":"Garage","plans":[
        {"plan_id":6,"name":"3-Payment","instalments":3,"deposit":true,"apr":5.5,"frequency":"monthly",
         "min_amount":null,"max_amount":500000,"commission_rate":"8.50","commission_fixed_fee":null},
        {"plan_id":7,"apr":"12.900","commission_rate":"0"}]}"#).await;
    let plans = client.account().await.unwrap().plans;
    assert_eq!(
        (plans[0].apr, plans[1].apr),
        (Some(Decimal::new(55, 1)), Some(Decimal::new(129, 1)))
    );
    assert_eq!((plans[0].min_amount, plans[0].max_amount), (None, Some(Pence::new(500_000))));
    assert_eq!(plans[0].commission_rate, Some(Decimal::new(85, 1)));
    sent(&server, "GET /account", "").await;
}

#[tokio::test]
async fn plan_and_preapproval_send_their_parameters() {
    let (server, client) =
        ok(r#"{"plan":"4-Payment","amount":50000,"interest":0,"repayable":50000,
        "schedule":[{"date":"2026-01-02","amount":12500}]}"#)
        .await;
    let quote =
        client.plan(&PlanQuery::new(Pence::new(50_000)).plan_id(6).plan_length(4)).await.unwrap();
    assert_eq!(
        (&*quote.schedule[0].date, quote.schedule[0].amount),
        ("2026-01-02", Pence::new(12_500))
    );
    sent(&server, "POST /plan", "AMOUNT=50000&PLAN_ID=6&PLAN_LENGTH=4&").await;

    let (server, client) = ok(r#"{"approved":false}"#).await;
    assert!(!client.preapproval(&applicant()).await.unwrap().approved);
    sent(
        &server,
        "POST /preapproval",
        "ADDR1=1 Test St&F_NAME=Siân&POSTCODE=AB1 2CD&S_NAME=Person&",
    )
    .await;
}

#[tokio::test]
async fn begin_keeps_equals_signs_and_false_and_leaves_empty_text_out() {
    let (server, client) =
        ok(r#"{"token":"t-1","url":"https:\/\/pay.example\/t-1","qr":"AA=="}"#).await;
    let begin = Begin::new("A1", Pence::new(50_000), &applicant())
        .addr2("")
        .send_sms(false)
        .dob("1990-01-31");
    let begun = client
        .begin(&begin.failure_url("https://s.example/no?o=1==").extra("new", 2))
        .await
        .unwrap();
    assert_eq!((&*begun.token, &*begun.url), ("t-1", "https://pay.example/t-1"));
    assert_eq!(begun.extra.text("qr").as_deref(), Some("AA=="));
    let signed = "ADDR1=1 Test St&AMOUNT=50000&DOB=1990-01-31&F_NAME=Siân&FAILURE_URL=https://s.example/no?o=1==&\
        NEW=2&ORDER_ID=A1&POSTCODE=AB1 2CD&S_NAME=Person&SEND_SMS=false&";
    sent(&server, "POST /begin", signed).await;
}

#[tokio::test]
async fn status_takes_each_spelling_and_an_empty_reference() {
    for (word, pa_ref, status) in [
        ("in progress", "null", Status::InProgress),
        ("in_progress", "\"\"", Status::InProgress),
        ("new", "null", Status::Other("new".into())),
    ] {
        let (server, client) = ok(&format!(
            r#"{{"token":"t-1","status":"{word}","amount":50000,"pa_ref":{pa_ref},
            "requires_invoice":true,"has_invoice":false,"expires_at":"2026-05-24T19:28:06+01:00"}}"#
        ))
        .await;
        let found = client.status("t-1").await.unwrap();
        assert_eq!(
            (found.status, found.pa_ref, found.requires_invoice),
            (status, None, Some(true))
        );
        sent(&server, "GET /status", "TOKEN=t-1&").await;
        assert_matches!(client.status("t-2").await, Err(Error::Decode { .. }));
    }
}

#[tokio::test]
async fn update_sends_an_expiry_of_zero_and_takes_either_echo() {
    for echo in [r#""expiry":"0","amount":"400""#, r#""expiry":0,"amount":400"#] {
        let (server, client) = ok(&format!(r#"{{"token":"t-1",{echo}}}"#)).await;
        let updated = client
            .update(&Update::new("t-1").expiry_seconds(0).amount(Pence::new(400)))
            .await
            .unwrap();
        assert_eq!((updated.expiry_seconds, updated.amount), (Some(0), Some(Pence::new(400))));
        sent(&server, "POST /update", "AMOUNT=400&EXPIRY=0&TOKEN=t-1&").await;
    }
}

#[tokio::test]
async fn a_capture_that_fails_inside_ok_is_an_error() {
    for (rest, outcome) in [
        (r#""completed","deposit_captured":true"#, None),
        (r#""completed","deposit_captured":null"#, None),
        (r#""completed""#, None),
        (
            r#""pending_capture","deposit_captured":false,"deposit_reason":"No funds""#,
            Some(Outcome::Refused),
        ),
        (r#""failed""#, Some(Outcome::Refused)),
        (
            r#""completed","deposit_captured":false,"deposit_reason":"No funds""#,
            Some(Outcome::Unknown),
        ),
        (r#""pending_capture""#, Some(Outcome::Unknown)),
    ] {
        let (server, client) = ok(&format!(r#"{{"token":"t-1","status":{rest}}}"#)).await;
        let error = client.capture("t-1").await.err();
        assert_eq!(error.as_ref().map(Error::outcome), outcome, "{rest}");
        assert_eq!(
            error.is_some_and(|e| e.failure().unwrap().message() == Some("No funds")),
            rest.contains("No funds")
        );
        sent(&server, "POST /capture", "TOKEN=t-1&").await;
    }
}

#[tokio::test]
async fn an_invoice_keeps_its_padding_and_can_fail_inside_ok() {
    let (server, client) = ok(r#"{"token":"t-1","upload_status":"success"}"#).await;
    client.invoice("t-1", FileType::Pdf, b"\xfb\xff\xfe!").await.unwrap();
    sent(&server, "POST /invoice", "FILEDATA=+//+IQ==&FILETYPE=pdf&TOKEN=t-1&").await;

    let (_server, client) = ok(r#"{"token":"t-1","upload_status":"failed"}"#).await;
    assert_eq!(refusal(client.invoice("t-1", FileType::Txt, &[b'a'; 1000]).await), "failed");
}

#[tokio::test]
async fn an_error_envelope_is_a_refusal_whatever_its_data() {
    for (status, data) in [(200, "[]"), (401, "null"), (404, r#"{"a":1}"#)] {
        let (_server, client) =
            lender(answer(status, format!(r#"{{"status":"error","msg":"No","data":{data}}}"#)))
                .await;
        assert_matches!(client.capture("t").await, Err(Error::Refused(ref f)) if f.message() == Some("No"));
    }
    assert_matches!(
        lender(answer(502, "<html>")).await.1.capture("t").await,
        Err(Error::Unauthenticated(_))
    );
    assert_matches!(
        lender(answer(500, r#"{"status":"error"}"#)).await.1.capture("t").await,
        Err(Error::Inconclusive(_))
    );
}

#[tokio::test]
async fn an_endpoint_that_is_not_modelled_is_still_signed() {
    let (server, client) = ok("[1,2]").await;
    assert_eq!(client.get::<Vec<u8>>("/new", &[("a", "b")]).await.unwrap(), [1, 2]);
    sent(&server, "GET /new", "A=b&").await;
    let (server, client) = ok(r#""done""#).await;
    assert_eq!(client.post::<String>("new", &[("a", "b")]).await.unwrap(), "done");
    sent(&server, "POST /new", "A=b&").await;
}

#[tokio::test]
async fn a_broken_rule_names_its_field_and_sends_nothing() {
    let (server, client) = ok("{}").await;
    let begin = |pence| Begin::new("A1", Pence::new(pence), &applicant());
    for (bad, field) in [
        (begin(0), "amount"),
        (begin(1).send_email(true), "email"),
        (begin(1).send_sms(true), "telephone"),
        (begin(1).dob("31/01/1990"), "dob"),
        (begin(1).description(&"a".repeat(256)), "description"),
        (Begin::new("A1", Pence::new(1), &Applicant::new("a", "", "c", "d")), "s_name"),
    ] {
        assert_eq!(faulty_field(client.begin(&bad).await), field);
    }
    assert_eq!(faulty_field(client.status("").await), "token");
    assert_eq!(faulty_field(client.invoice("t", FileType::Pdf, b"").await), "filedata");
    assert!(received(&server).await.is_empty());
}
