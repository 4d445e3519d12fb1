use std::io::Write;

use paysign::{
    Error, Problem, bearer, callback::Inbound, money::Pence, oxipay, payment_assist as assist,
    praxis as px,
};
use serde_json::{Value, json};

use crate::{
    client::{
        bearer::gateway,
        oxipay_pos,
        payment_assist::lender,
        praxis::{APPROVED, FULL, Stub, euros},
    },
    support::*,
};

const WARNING: &str = "<b>Warning</b>: Undefined index in {main} on line 3\n";
const NOTIFICATION: &str = r#"{"merchant_id":"M","application_key":"A","timestamp":9,"note":"NOTE",
    "session":{"order_id":"o-1"},"transaction":{"tid":7,"currency":"EUR","amount":2500}}"#;

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn replaced(text: &str, from: &str, to: &[u8]) -> Vec<u8> {
    text.split(from).map(str::as_bytes).collect::<Vec<_>>().join(to)
}

fn notification(label: &str, body: impl Into<Vec<u8>>) -> Result<(), Error> {
    let headers = [("gt-authentication", &*sha384("MA9o-17EUR2500")), ("content-type", label)];
    let inbound = Inbound::post(headers, body.into());
    inbound
        .verify::<px::Notification>(&px::Verifier::new("M", "A", secret()))?
        .check_order("o-1", &euros())
}

fn returned(own: &str, token: &str) -> Result<Option<String>, Error> {
    let query =
        format!("{own}token={token}&status=success&signature={}", hmac("STATUS=success&TOKEN=t&"));
    let redirect =
        Inbound::redirect(&query).verify::<assist::Redirect>(&assist::Verifier::new(secret()))?;
    Ok(redirect.unsigned().text("order"))
}

fn humm_form() -> String {
    let signature = hmac("x_account_id302x_amount9.90x_currencyAUDx_referenceo?1x_resultcompleted");
    format!(
        "x_account_id=302&x_amount=9.90&x_currency=AUD&x_reference=o?1&x_result=completed&x_signature={signature}"
    )
}

fn humm(inbound: Inbound) -> Result<String, Error> {
    Ok(inbound
        .verify::<oxipay::Completion>(&oxipay::Verifier::new("302", secret()))?
        .reference
        .clone())
}

#[test]
fn the_signature_decides_and_not_the_label() {
    for label in [FORM, "text/plain", "application/octet-stream", "application/json", "?"] {
        notification(label, NOTIFICATION).unwrap();
        humm(Inbound::post([("content-type", label)], humm_form())).unwrap();
        let inbound = Inbound::post([("content-type", label), ("signature", &hmac("{}"))], "{}");
        inbound.verify::<bearer::Notification>(&bearer::Verifier::new(secret())).unwrap();
    }
}

#[test]
fn bad_text_is_an_error_only_where_it_is_signed() {
    for own in ["promo=20%off&", "name=Ren%E9&", "%=%&", "a%ff=1&"] {
        returned(own, "t").unwrap();
        humm(Inbound::redirect(&format!("{own}{}", humm_form()))).unwrap();
    }
    humm(Inbound::post([("a", "b")], [b"name=Ren\xe9&", humm_form().as_bytes()].concat())).unwrap();
    assert_matches!(
        returned("", "t%"),
        Err(Error::Malformed(Problem::PercentEncoding { offset: 7, .. }))
    );
    assert_matches!(returned("", "t%E9"), Err(Error::Malformed(Problem::Utf8 { .. })));
    assert_matches!(
        humm(Inbound::redirect(&format!("x_%ff=&{}", humm_form()))),
        Err(Error::Malformed(_))
    );

    for bad in [&br"\ud83d"[..], br"\ude00\ud83d!", b"Ren\xe9"] {
        notification("", replaced(NOTIFICATION, "NOTE", bad)).unwrap();
        assert_matches!(
            notification("", replaced(NOTIFICATION, "o-1", bad)),
            Err(Error::Malformed(_))
        );
    }
}

#[tokio::test]
async fn bad_text_in_an_unread_field_of_a_response_is_let_be() {
    #[derive(serde::Deserialize)]
    struct Paid {
        id: u64,
    }
    for bad in [&br"\ud83d"[..], b"\xe9"] {
        let signed = answer(200, replaced(APPROVED, "Ok", bad))
            .insert_header("gt-authentication", sha384(FULL));
        praxis_at(signed).await.1.find_transaction(77).await.unwrap();
        let body = replaced(r#"{"status":true,"id":1,"note":"?"}"#, "?", bad);
        let (_server, client) =
            gateway(answer(200, &body).insert_header("signature", hmac(&body))).await;
        assert_eq!(client.get::<Paid>("/", &[]).await.unwrap().id, 1);
    }
}

#[tokio::test]
async fn a_whole_number_may_be_written_with_a_fraction_of_zero() {
    for amount in ["2500.0", "2.5e3", "2500.000"] {
        notification("", NOTIFICATION.replace("2500", amount)).unwrap();
    }
    for (amount, read) in [("2500.0", Some(2500)), ("2500.5", None), ("100000000000001.0", None)] {
        let body = format!(
            r#"{{"status":"ok","data":{{"token":"t","status":"completed","amount":{amount}}}}}"#
        );
        let (_server, client) = lender(answer(200, body)).await;
        assert_eq!(
            client.status("t").await.ok().and_then(|found| found.amount),
            read.map(Pence::new)
        );
        #[derive(serde::Deserialize)]
        struct Own {
            amount: u64,
        }
        assert_eq!(client.get::<Own>("status", &[]).await.ok().map(|own| own.amount), read);
    }
}

#[tokio::test]
async fn text_around_the_json_is_dropped_or_named() {
    for (before, after) in [(WARNING, ""), ("", "<!-- 0.2 s -->"), (WARNING, "\n// cached")] {
        let stub = Stub::new(&format!("{before}{APPROVED}{after}"), FULL).await;
        stub.1.find_transaction(77).await.unwrap();
        let stub =
            Stub::new(&format!("{before}{}{after}", APPROVED.replace("2700", "1")), FULL).await;
        assert_matches!(stub.1.find_transaction(77).await, Err(Error::SignatureMismatch { .. }));
        notification("", format!("{before}{NOTIFICATION}{after}")).unwrap();

        let (_server, client) =
            lender(answer(200, format!(r#"{before}{{"status":"ok","data":1}}{after}"#))).await;
        assert_eq!(client.get::<Value>("account", &[]).await.unwrap(), 1);
        let body = r#"{"status":true}"#;
        let wrapped =
            answer(200, format!("{before}{body}{after}")).insert_header("signature", hmac(body));
        assert_matches!(
            call(bearer(), "/", wrapped).await,
            Err(Error::Malformed(Problem::Surrounded))
        );
    }
    let twice = Stub::new(&format!(r#"{APPROVED}{{"status":1}}"#), FULL).await;
    assert_matches!(
        twice.1.find_transaction(77).await,
        Err(Error::Malformed(Problem::Json { .. }))
    );
}

#[tokio::test]
async fn a_gzipped_message_is_verified_within_the_limit() {
    notification("", gzip(NOTIFICATION)).unwrap();
    humm(Inbound::post([("content-encoding", "gzip")], gzip(humm_form()))).unwrap();
    assert_matches!(
        notification("", gzip(NOTIFICATION.replace("o-1", "o-2"))),
        Err(Error::SignatureMismatch { .. })
    );
    assert_matches!(
        notification("", gzip(vec![b' '; 2 << 20])),
        Err(Error::TooLarge { limit: 1_048_576, .. })
    );
    assert_matches!(
        notification("", &gzip(NOTIFICATION)[..20]),
        Err(Error::Malformed(Problem::Compressed))
    );

    let response =
        call(bearer(), "/", answer(200, gzip("{}")).insert_header("signature", hmac("{}"))).await;
    assert_eq!(response.unwrap().text().await.unwrap(), "{}");
    let brotli = answer(200, b"\x8b\x00\x80")
        .insert_header("signature", hmac("{}"))
        .insert_header("content-encoding", "br");
    assert_matches!(call(bearer(), "/", brotli).await, Err(Error::Malformed(Problem::Compressed)));
    let reply = json!({"x_status": "Success", "x_code": "SPRA01", "signature": hmac("x_codeSPRA01x_statusSuccess")});
    let (_server, till) = oxipay_pos::till(answer(200, gzip(reply.to_string()))).await;
    assert_matches!(
        till.process_authorisation(&oxipay_pos::sale()).await,
        Ok(oxipay::Decision::Approved(_))
    );
}

#[test]
fn a_return_url_may_have_a_second_question_mark() {
    for own in ["order=7?", "?order=7?", "q=why?&order=7?", "order=7&amp;"] {
        assert_eq!(returned(own, "t").unwrap().as_deref(), Some("7"), "{own}");
        assert_matches!(returned(own, "u"), Err(Error::SignatureMismatch { .. }));
        assert_eq!(humm(Inbound::redirect(&format!("{own}{}", humm_form()))).unwrap(), "o?1");
    }
}

#[test]
fn a_webhook_that_became_a_get_says_so() {
    let get = Inbound::request("GET", "/hook?shop=1", [("content-type", "application/json")], "");
    for error in [
        get.verify::<px::Notification>(&px::Verifier::new("M", "A", secret())).unwrap_err(),
        get.verify::<bearer::Notification>(&bearer::Verifier::new(secret())).unwrap_err(),
        get.verify::<assist::Webhook>(&assist::Verifier::new(secret())).unwrap_err(),
        humm(Inbound::redirect("")).unwrap_err(),
    ] {
        assert_matches!(error, Error::Malformed(Problem::NoBody));
    }
}

#[cfg(feature = "axum")]
#[tokio::test]
async fn the_extractors_obey_axums_body_limit() {
    use axum::extract::{DefaultBodyLimit, FromRequest, Request};
    for (limit, size, refused_at) in [
        (Some(DefaultBodyLimit::max(10)), 11, Some(10)),
        (Some(DefaultBodyLimit::max(2 << 20)), 2 << 20, None),
        (Some(DefaultBodyLimit::disable()), 2 << 20, Some(1 << 20)),
        (None, (1 << 20) + 1, Some(1 << 20)),
    ] {
        let mut request = Request::post("/").body(vec![0; size].into()).unwrap();
        limit.into_iter().for_each(|limit| limit.apply(&mut request));
        match Inbound::from_request(request, &()).await {
            Err(Error::TooLarge { limit, .. }) => assert_eq!(Some(limit), refused_at),
            other => {
                assert_eq!((other.unwrap().payload().unwrap().len(), refused_at), (size, None))
            }
        }
    }
}

#[tokio::test]
async fn latin_1_in_a_signed_json_field_is_named() {
    let reply = answer(200, b"{\"x_a\":\"caf\xe9\",\"signature\":\"00\"}");
    assert_matches!(call(pos(), "/", reply).await, Err(Error::Malformed(Problem::Utf8 { .. })));
}

#[test]
fn a_multipart_result_is_named_as_the_cause() {
    let body = "--b\r\nContent-Disposition: form-data; name=\"x_result\"\r\n\r\nfailed\r\n--b--";
    let inbound = Inbound::post([("content-type", "multipart/form-data; boundary=b")], body);
    assert_matches!(humm(inbound), Err(Error::Malformed(Problem::ContentType { .. })));
}

#[test]
fn the_size_limit_covers_the_query_of_a_post() {
    let url = format!("/?{}", "a".repeat(1001));
    let inbound = Inbound::request("POST", &url, [("a", "b")], humm_form()).max_size(1000);
    assert_matches!(humm(inbound), Err(Error::TooLarge { limit: 1000, .. }));
}

#[test]
fn a_webhook_with_too_many_fields_is_refused() {
    let body = |count| gzip(humm_form() + &"&a".repeat(count));
    humm(Inbound::post([("a", "b")], body(9_994))).unwrap();
    for count in [9_995, 500_000] {
        let error = humm(Inbound::post([("a", "b")], body(count))).unwrap_err();
        assert!(error.to_string().contains("more than 10000 fields"), "{error}");
    }
}

#[test]
fn a_posted_form_may_begin_with_a_name_that_is_not_escaped() {
    use paysign::rule::{Algorithm, Encoding, Event, Place, Rule, Signature, Verifier};

    let post = |body: String| Inbound::post([("a", "b")], body);
    let whole = Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::field("sig"));
    let by_rule = Verifier::new(&Rule::new("r", whole), secret()).unwrap();
    let by_assist = assist::Verifier::new(secret());
    let returned = format!("token=t&status=success&signature={}", hmac("STATUS=success&TOKEN=t&"));
    for name in ["ns:id", "a/b", "a@b", "a,b", "f(x)", "first name", "a;b", "it's?", "http://x/y"] {
        assert_eq!(humm(post(format!("{name}=7&{}", humm_form()))).unwrap(), "o?1");
        let redirect = post(format!("{name}=7&{returned}")).verify::<assist::Redirect>(&by_assist);
        assert_eq!(redirect.unwrap().unsigned().text(name).unwrap(), "7");

        let form = format!(r#"{name}=7&a=1&note={{"a":2}}"#);
        let event = post(format!("{form}&sig={}", hmac(&form))).verify::<Event>(&by_rule).unwrap();
        assert_eq!([name, "a"].map(|name| event.field(name).unwrap()), ["7", "1"]);
    }
}
