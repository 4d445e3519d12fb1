//! What is kept of a call that fails, and what the command makes of it.

use std::sync::{Arc, Mutex};

use paysign::{
    Error, Exchange, Outcome, Secret, Signing, Transport, Verification, callback::Inbound,
};
use serde_json::{Value, json};

use crate::{
    client::{bearer::gateway, oxipay_pos, payment_assist::lender},
    support::*,
};

type Kept = Arc<Mutex<Vec<Exchange>>>;

fn keeping() -> (Kept, Transport) {
    let kept = Kept::default();
    let hook = kept.clone();
    (kept, eager().on_exchange(move |exchange| hook.lock().unwrap().push(exchange.clone())))
}

#[cfg(feature = "cli")]
fn last_text(kept: &Kept) -> String {
    kept.lock().unwrap().last().unwrap().to_http_text()
}

#[tokio::test]
async fn a_rejected_response_is_kept_and_never_printed() {
    for (signature, label) in [("00", "signature_mismatch"), ("", "signature_missing")] {
        let served = answer(200, "private-text").insert_header("signature", signature);
        let error = call(bearer(), "/", served).await.unwrap_err();
        let response = error.untrusted_response().unwrap();
        assert_eq!(
            (response.status().unwrap().as_u16(), response.body()),
            (200, &b"private-text"[..])
        );
        assert!(!everything_in(&error).contains("private"));
        assert_eq!((error.label(), error.outcome().label()), (label, "unknown"));
    }
    assert_eq!([Outcome::NotSent, Outcome::Refused].map(Outcome::label), ["not_sent", "refused"]);
}

#[tokio::test]
async fn the_hook_sees_each_attempt_with_its_verdict() {
    let (kept, transport) = keeping();
    let (_server, client) =
        gateway(in_turn([answer(502, "down"), bearer_answer(200, r#"{"status":true}"#)])).await;
    client.with_transport(transport).get::<Value>("/a", &[]).await.unwrap();
    let [first, second] = kept.lock().unwrap().clone().try_into().unwrap();
    assert_matches!(first.verdict(), Some(Err(Error::Unauthenticated(_))));
    assert_eq!(first.response().unwrap().body(), b"down");
    assert_matches!(second.verdict(), Some(Ok(Verification::Verified)));
    assert_eq!(second.request().headers()["signature"], hmac(""));

    let ((_port, dead), hook) = (closed_port(), kept.clone());
    let signing = Signing::new(&dead, bearer())
        .unwrap()
        .on_exchange(move |e| hook.lock().unwrap().push(e.clone()));
    send(wrap(signing).post(&dead)).await.unwrap_err();
    let third = kept.lock().unwrap().pop().unwrap();
    assert_matches!((third.response(), third.verdict()), (None, Some(Err(Error::Connect { .. }))));
}

#[tokio::test]
async fn http_text_has_no_credential_card_or_device_key() {
    let (kept, transport) = keeping();
    let (_server, client) = gateway(answer(200, "").insert_header("set-cookie", "s=hidden")).await;
    let body = json!({"pay": {"CVV": 737, "card": {"n": "hidden"}}, "note": "4111 1111 1111 1111", "n": 5555555555554444_u64, "amount": 2500});
    client.with_transport(transport.clone()).post::<_, Value>("/pay", &body).await.unwrap_err();
    let (_server, client) = lender(answer(500, "")).await;
    client.with_transport(transport.clone().max_retries(0)).status("t").await.unwrap_err();
    let (_server, till) = oxipay_pos::till(answer(
        200,
        "Warning: \"x\n{\"x\\u005fkey\": \"hidden\",\"x_key\":\"hidden, and cut",
    ))
    .await;
    till.with_transport(transport)
        .create_key(&Secret::new("hidden").unwrap(), "Acme")
        .await
        .unwrap_err();

    let mut text: String = kept.lock().unwrap().iter().map(Exchange::to_http_text).collect();
    text +=
        &Inbound::post([("X-Api-Key", "hidden")], "card%5Fnumber=hidden&order=7").to_http_text();
    for secret in ["hidden", "public-key", "key-1", ":737", "1111 1111", "55555555"] {
        assert!(!text.contains(secret), "{secret} in {text}");
    }
    for shown in [
        "POST /v1/pay HTTP/1.1\r\n",
        "HTTP/1.1 200 OK\r\n",
        r#""amount":2500"#,
        &hmac("TOKEN=t&"),
        "&order=7",
    ] {
        assert!(text.contains(shown), "no {shown} in {text}");
    }
}

#[tokio::test]
async fn the_middleware_and_the_callback_checks_trace_their_verdicts() {
    let (traces, _guard) = Traces::start();
    call(bearer(), "/private", answer(200, "private").insert_header("signature", "00"))
        .await
        .unwrap_err();
    let inbound = Inbound::post([("signature", hmac("private"))], "private");
    inbound
        .verify::<paysign::bearer::Notification>(&paysign::bearer::Verifier::new(secret()))
        .unwrap();
    let traces = traces.text();
    let of = |target| traces.lines().find(|line| line.contains(target)).unwrap();
    assert!(
        of("paysign::middleware").contains("signature_mismatch")
            && of("paysign::callback").contains("verified")
    );
    assert!(!traces.contains("private"));
}

#[cfg(feature = "cli")]
mod command {
    use super::*;
    use crate::{cli::run, providers::verdicts::approved};

    #[test]
    fn it_reads_what_curl_prints() {
        let (body, signature) = ("{\"a\": 1}\n", hmac("{\"a\": 1}\n"));
        for (head, body) in [
            ("HTTP/1.1 200 OK\ncontent-length: 9", format!("{body}\n\n")),
            ("HTTP/2 200 \ncontent-length: 4\ncontent-encoding: gzip", body.into()),
            (
                "HTTP/1.1 200 Connection established\n\nHTTP/1.1 100 Continue\n\nHTTP/2 200",
                body.into(),
            ),
            ("HTTP/1.1 200 OK\nTransfer-Encoding: chunked", body.into()),
            ("HTTP/1.1 200 OK\nTransfer-Encoding: chunked", format!("9\r\n{body}\r\n0\r\n\r\n")),
            ("POST /hook HTTP/2\nhost: shop.example", body.into()),
        ] {
            for line_end in ["\n", "\r\n"] {
                let text =
                    format!("{head}\nSignature: {signature}\n\n").replace('\n', line_end) + &body;
                assert_eq!(run("verify bearer", &text).out, "match\n", "{text}");
                assert_eq!(run("verify bearer", text.replace("\": 1", "\": 2")).code, 1, "{text}");
            }
        }
    }

    #[test]
    fn a_body_that_looks_like_http_can_be_given_as_it_is() {
        let body = "HTTP/1.1 200 OK\n\n{}";
        assert_eq!(run("sign bearer", body).out, hmac(body) + "\n");
        for flag in ["", " --raw"] {
            assert_eq!(
                run(&format!("verify bearer --signature {}{flag}", hmac(body)), body).code,
                0
            );
        }
        assert_eq!(run(&format!("verify bearer --raw --signature {}", hmac("{}")), body).code, 1);
    }

    #[tokio::test]
    async fn it_reads_an_inbound_and_either_half_of_an_exchange() {
        let body = json!({"merchant_id": "M", "timestamp": 9, "session": {"order_id": "o"}});
        let inbound = Inbound::post([("gt-authentication", sha384("M9o"))], body.to_string());
        assert_eq!(run("verify praxis", inbound.to_http_text()).out, "match\n");
        let redirect = Inbound::redirect(&format!(
            "own=1&token=t&status=failed&signature={}",
            hmac("STATUS=failed&TOKEN=t&")
        ));
        assert_eq!(run("verify payment-assist", redirect.to_http_text()).out, "match\n");

        let (kept, transport) = keeping();
        let (_server, till) = oxipay_pos::till(oxipay_pos::reply("Failed", "FPRA01")).await;
        till.with_transport(transport)
            .process_authorisation(&oxipay_pos::sale())
            .await
            .unwrap_err();
        assert!(run("explain oxipay-pos", last_text(&kept)).out.contains("x_codeFPRA01"));
        let request = run("explain oxipay-pos --request", last_text(&kept));
        assert!(request.code == 0 && request.out.contains("x_device_idtill"));
    }

    #[tokio::test]
    async fn its_advice_on_another_praxis_list_makes_the_call_succeed() {
        for list in [
            FULL_LIST.replace("customer.customer_token", ""),
            FULL_LIST.replace("status timestamp", "timestamp status"),
            FULL_LIST.replace("transaction.tid", "session.order_id transaction.tid")
                + " transaction.amount",
            FULL_LIST.replace("transaction.tid", "").replace("timestamp", "timestamp description"),
            FULL_LIST.replace("transaction.tid", "").replace("customer.customer_token", "")
                + " transaction.tid customer.customer_token",
        ] {
            let served = answer(200, approved().to_string())
                .insert_header("gt-authentication", praxis_digest(&approved(), &list));
            let ((kept, transport), (_server, client)) = (keeping(), praxis_at(served).await);
            let client = client.with_transport(transport);
            assert_matches!(client.find_order("o-1").await, Err(Error::SignatureMismatch { .. }));

            let out = run("explain praxis", last_text(&kept)).out;
            let (_, advice) = out.split_once("cause:").expect(&out);
            assert!(
                advice.contains(&list.split_whitespace().collect::<Vec<_>>().join(",")),
                "{advice}"
            );
            let arguments = advice
                .split_once(".with_endpoint(")
                .unwrap()
                .1
                .split_once(')')
                .unwrap()
                .0
                .replace('&', "");
            let arguments = format!("[{arguments}]");
            let (path, request, response): (&str, Vec<&str>, Vec<&str>) =
                serde_json::from_str(&arguments).unwrap();
            client.with_endpoint(path, &request, &response).find_order("o-1").await.unwrap();
        }
    }
}
