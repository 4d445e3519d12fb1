//! The size limit in both directions, and webhooks over TLS.

use std::io::Write;

use serde_json::json;
use tokio::{io::AsyncWriteExt, net::TcpStream};

use super::{
    calls::*,
    config,
    process::{MockProcess, command},
    start_with_account,
};
use crate::{support::*, testing::control::control};

const LIMIT: usize = 16 << 20;

#[tokio::test]
async fn a_request_over_the_limit_gets_a_413() {
    let mut mock = start_with_account("bearer", "").await;
    control(&mock.url, "faults", Some(r#"{"fault": "bad_gateway"}"#)).await;
    let head = "POST /payments HTTP/1.1\r\nhost: mock\r\n";
    let chunks = format!("100000\r\n{}\r\n", "a".repeat(1 << 20)).repeat(40);
    // The first client sends no body, and the others send all of theirs before they read.
    for rest in [
        format!("content-length: {}\r\nexpect: 100-continue\r\n\r\n", 1_u64 << 40),
        format!("content-length: {}\r\n\r\n{}", LIMIT + 1, "a".repeat(LIMIT + 1)),
        format!("transfer-encoding: chunked\r\n\r\n{chunks}0\r\n\r\n"),
    ] {
        let mut socket =
            TcpStream::connect(mock.url.strip_prefix("http://").unwrap()).await.unwrap();
        socket.write_all(format!("{head}{rest}").as_bytes()).await.unwrap();
        let response = read_message(&mut socket).await.unwrap();
        assert!(response.starts_with("HTTP/1.1 413") && response.contains("16 MiB"), "{response}");
        assert!(mock.line_of("POST /payments -> 413").await.contains("limit of 16 MiB"));
    }
    assert_eq!(control(&mock.url, "requests", None).await.1, json!([]));
    let at_the_limit = plain().post(mock.url.clone() + "/payments").body("a".repeat(LIMIT));
    assert_eq!(at_the_limit.send().await.unwrap().status(), 502);
}

#[tokio::test]
async fn a_reply_over_the_limit_is_refused_also_if_it_is_compressed() {
    let mock = start_with_account("praxis", "").await;
    let large = vec![b'a'; LIMIT + 1];
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&large).unwrap();
    let compressed = answer(200, gzip.finish().unwrap()).insert_header("content-encoding", "gzip");
    for (id, reply) in [("plain", answer(200, large)), ("compressed", compressed)] {
        let app = serve(reply).await;
        open_cashier(&mock.url, cashier(id, &app.uri())).await;
        let (status, json) = control(&mock.url, &format!("orders/{id}/approve"), Some("")).await;
        assert_eq!(status, 502);
        assert!(json["error"].as_str().unwrap().contains("limit of 16 MiB"), "{json}");
    }
}

#[tokio::test]
#[cfg_attr(not(target_os = "linux"), ignore = "the system has its own store, and no SSL_CERT_FILE")]
async fn a_webhook_goes_over_tls_to_a_trusted_app_and_a_failure_of_tls_says_so() {
    let ((trusted, authority), (stranger, _)) = (serve_tls().await, serve_tls().await);
    let (plain_http, file) =
        (serve(answer(200, "")).await, tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&file, authority).unwrap();
    let mut trusting = command("bearer");
    trusting.env("SSL_CERT_FILE", file.path());
    let mut mock =
        MockProcess::with_config(trusting, &config("https://sandbox.example")[0].1).await;

    for (index, (url, result)) in [
        (trusted.clone(), "-> 200"),
        (stranger, "the TLS certificate was not accepted"),
        (trusted.replace("localhost", "127.0.0.1"), "the TLS certificate was not accepted"),
        (plain_http.uri().replace("http:", "https:"), "the TLS handshake failed"),
    ]
    .into_iter()
    .enumerate()
    {
        let order = json!({"order_id": index, "amount": 1, "return_url": "r", "callback_url": url});
        bearer_call(&mock.url, "/payments", order).await;
        let (status, json) = control(&mock.url, &format!("orders/{index}/approve"), Some("")).await;
        assert_eq!(status, if index == 0 { 200 } else { 502 }, "{json}");
        let line = mock.line_of("webhook to").await;
        assert!(line.contains(result) && !line.contains("listens"), "{line}");
    }
}
