//! The size limit in both directions, and webhooks over TLS.

use std::io::Write;

use serde_json::json;
use tokio::{io::AsyncWriteExt, net::TcpStream};

use super::{calls::*, start_with_account};
use crate::{mocks::control::control, support::*};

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
