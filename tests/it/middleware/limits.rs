//! Responses that would exhaust memory, time or the stack.

use std::{io::Write, time::Duration};

use paysign::{Error, Outcome, Problem, Signing};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::support::*;

/// Answers one request with `head`, then with `piece` until the client hangs up.
async fn stream(head: &'static str, piece: Vec<u8>, pause: Duration) -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        let (mut socket, _) = listener.accept().await?;
        socket.read_buf(&mut Vec::with_capacity(4096)).await?;
        socket.write_all(format!("HTTP/1.1 200 OK\r\n{head}\r\n\r\n").as_bytes()).await?;
        for _ in 0..10_000 {
            socket.write_all(&piece).await?;
            tokio::time::sleep(pause).await;
        }
        std::io::Result::Ok(())
    });
    url
}

#[tokio::test]
async fn an_endless_response_is_cut_off_at_the_limit() {
    let url = stream("Connection: close", vec![b' '; 1 << 16], Duration::ZERO).await;
    let error = send(wrap(Signing::new(&url, assist()).unwrap()).get(&url)).await.unwrap_err();
    assert!(error.to_string().contains("8388608") && error.outcome() == Outcome::Unknown);
    assert_matches!(error, Error::TooLarge { .. });
}

#[tokio::test]
async fn an_announced_excess_is_refused_before_it_is_read() {
    let url = stream("Content-Length: 9000000", vec![b' '], Duration::from_secs(60)).await;
    let result = send(wrap(Signing::new(&url, bearer()).unwrap()).get(&url)).await;
    assert_matches!(result, Err(Error::TooLarge { .. }));
}

#[tokio::test]
async fn a_dripping_response_times_out_by_either_limit() {
    let short = Duration::from_millis(300);
    for (body, call) in [(short, short * 200), (short * 200, short)] {
        let url = stream("Connection: close", vec![b' '], Duration::from_millis(20)).await;
        let http = wrap(Signing::new(&url, bearer()).unwrap().body_timeout(body));
        let error = send(http.get(&url).timeout(call)).await.unwrap_err();
        assert_eq!(everything_in(&error).contains("300ms"), body == short);
        assert_matches!(error, Error::Timeout { .. });
    }
}

#[tokio::test]
async fn the_limit_counts_after_decompression() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&vec![b' '; 9 << 20]).unwrap();
    let small = answer(200, gzip.finish().unwrap()).insert_header("Content-Encoding", "gzip");
    assert_matches!(call(bearer(), "/", small).await, Err(Error::TooLarge { .. }));
}

#[tokio::test]
async fn the_limit_is_settable_and_exact() {
    let server = serve(bearer_answer(200, "12345")).await;
    let signing = Signing::new(&server.uri(), bearer()).unwrap();
    send(wrap(signing.clone().max_response_size(5)).get(server.uri())).await.unwrap();
    let over = send(wrap(signing.max_response_size(4)).get(server.uri())).await;
    assert_matches!(over, Err(Error::TooLarge { limit: 4, .. }));
}

#[tokio::test]
async fn json_may_be_64_levels_deep_and_no_more() {
    for (levels, allowed) in [(64, true), (65, false), (1_000_000, false)] {
        let deep = "[".repeat(levels - 1) + &"]".repeat(levels - 1);
        let body = format!(r#"{{"a":{deep},"signature":"{}"}}"#, hmac(""));
        let answer = answer(200, body).insert_header("Gt-Authentication", sha384(""));
        for result in
            [call(pos(), "/", answer.clone()).await, call(praxis(), "/direct/apm", answer).await]
        {
            match result {
                Ok(_) => assert!(allowed),
                Err(Error::Malformed(Problem::TooDeep { limit: 64, .. })) => assert!(!allowed),
                Err(other) => panic!("{other:?}"),
            }
        }
    }
}

#[tokio::test]
async fn an_announced_length_reserves_no_memory() {
    let url =
        stream("Content-Length: 1125899906842624", vec![b' '], Duration::from_millis(20)).await;
    let signing = Signing::new(&url, bearer()).unwrap().max_response_size(usize::MAX);
    let http = wrap(signing.body_timeout(Duration::from_millis(500)));
    assert_matches!(send(http.get(&url)).await, Err(Error::Timeout { .. }));
}
