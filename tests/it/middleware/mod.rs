//! The middleware among others, with many tenants, and over TLS.

mod exchange_log;
mod limits;
mod requests;
mod responses;

use std::time::Duration;

use paysign::{
    Credentials, Error, Outcome, SafeRetries, Secret, SignRequests, Signing, Verification,
    VerifyResponses,
    bearer::Bearer,
    reqwest::{self, Certificate, Version},
    reqwest_middleware::{ClientBuilder, ClientWithMiddleware},
    scheme::Scheme,
};
use reqwest_retry::{RetryTransientMiddleware, policies::ExponentialBackoff};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use wiremock::{Request, ResponseTemplate};

use crate::support::*;

const SHORT: Duration = Duration::from_millis(400);

fn twice_more() -> ExponentialBackoff {
    let pause = Duration::from_millis(1);
    ExponentialBackoff::builder().retry_bounds(pause, pause).build_with_max_retries(2)
}

fn with_default_retries(url: &str) -> ClientWithMiddleware {
    ClientBuilder::new(plain())
        .with(reqwest_tracing::TracingMiddleware::default())
        .with(RetryTransientMiddleware::new_with_policy(twice_more()))
        .with(Signing::new(url, bearer()).unwrap())
        .build()
}

fn with_safe_retries(url: &str, scheme: impl Scheme) -> ClientWithMiddleware {
    ClientBuilder::new(plain())
        .with(RetryTransientMiddleware::new_with_policy_and_strategy(
            twice_more(),
            SafeRetries::new(),
        ))
        .with(Signing::new(url, scheme).unwrap())
        .build()
}

fn never() -> ResponseTemplate {
    answer(200, "").set_delay(Duration::from_secs(60))
}

#[tokio::test]
async fn the_response_keeps_its_url_version_headers_and_extensions() {
    let server = serve(bearer_answer(201, "{}").insert_header("X-Request-Id", "r-1")).await;
    let url = server.uri() + "/pay?a=1";
    let response =
        send(wrap(Signing::new(&server.uri(), bearer()).unwrap()).post(&url)).await.unwrap();
    assert_eq!(response.url().as_str(), url);
    assert_eq!((response.status().as_u16(), response.version()), (201, Version::HTTP_11));
    assert_eq!(response.headers()["x-request-id"], "r-1");
    assert_eq!(response.remote_addr(), Some(*server.address()));
    assert_eq!(response.content_length(), Some(2));
}

#[tokio::test]
async fn the_response_url_holds_no_credentials() {
    let server = serve(answer(404, "")).await;
    let url = server.uri() + "/status?token=t";
    let response =
        send(wrap(Signing::new(&server.uri(), assist()).unwrap()).get(&url)).await.unwrap();
    assert_eq!(response.url().as_str(), url);
    assert!(
        !everything_in(&Error::from(response.error_for_status().unwrap_err())).contains("token")
    );
}

#[tokio::test]
async fn each_half_works_alone_and_they_combine_in_either_order() {
    let server = serve(bearer_answer(200, "{}")).await;
    let sign = SignRequests::new(&server.uri(), bearer()).unwrap();
    let verify = VerifyResponses::new(&server.uri(), bearer()).unwrap();
    let start = || ClientBuilder::new(plain());
    for (http, signs, verifies) in [
        (start().with(sign.clone()), true, false),
        (start().with(verify.clone()), false, true),
        (start().with(sign.clone()).with(verify.clone()), true, true),
        (start().with(verify).with(sign), true, true),
    ] {
        let response = send(http.build().post(server.uri())).await.unwrap();
        assert_eq!(response.extensions().get::<Verification>().is_some(), verifies);
        assert_eq!(received(&server).await.pop().unwrap().headers.contains_key("signature"), signs);
    }
}

#[tokio::test]
async fn one_client_serves_many_tenants_each_with_its_own_key() {
    // Signs with the key of the tenant that the path names.
    let server = serve(|request: &Request| {
        answer(200, "{}").insert_header("Signature", hmac_with(&request.url.path()[1..], "{}"))
    })
    .await;
    let http = wrap(Signing::per_request(&server.uri()).unwrap());
    let call = |tenant: &str, answered_as: &str| {
        let scheme = Bearer::new(tenant, Secret::new(tenant).unwrap()).unwrap();
        send(
            http.post(format!("{}/{answered_as}", server.uri()))
                .with_extension(Credentials::new(scheme)),
        )
    };

    assert_matches!(send(http.post(server.uri())).await, Err(Error::MissingCredentials { .. }));
    assert!(received(&server).await.is_empty());

    let (a, b, crossed) = tokio::join!(call("a", "a"), call("b", "b"), call("a", "b"));
    assert!(a.is_ok() && b.is_ok());
    assert_matches!(crossed, Err(Error::SignatureMismatch { .. }));
    for request in received(&server).await {
        let tenant = &request.headers["authorization"].to_str().unwrap()["Bearer ".len()..];
        assert_eq!(request.headers["signature"], hmac_with(tenant, ""));
    }
}

#[tokio::test]
async fn a_mismatch_keeps_its_type_behind_reqwest_retry() {
    let forged = || answer(200, "{}").insert_header("Signature", hmac("other"));
    let at_once = serve(forged()).await;
    let after_a_retry = serve(forged()).await;
    wiremock::Mock::given(wiremock::matchers::any())
        .respond_with(bearer_answer(503, "{}"))
        .up_to_n_times(1)
        .with_priority(1)
        .mount(&after_a_retry)
        .await;
    for (server, attempts) in [(at_once, 1), (after_a_retry, 2)] {
        let error = with_default_retries(&server.uri()).get(server.uri()).send().await.unwrap_err();
        let mut chain =
            std::iter::successors(Some(&error as &dyn std::error::Error), |e| e.source());
        assert!(chain.any(|link| link.is::<Error>()));
        assert_matches!(Error::from(error), Error::SignatureMismatch { .. });
        assert_eq!(received(&server).await.len(), attempts);
    }
}

#[tokio::test]
async fn a_time_out_is_told_behind_reqwest_retry() {
    let server = serve(never()).await;
    let request = with_default_retries(&server.uri()).get(server.uri()).timeout(SHORT);
    let error = send(request).await.unwrap_err();
    assert!(error.is_timeout());
    assert_eq!(error.outcome(), Outcome::Unknown);
}

#[tokio::test]
async fn a_connection_that_is_refused_each_time_is_not_sent() {
    let (_socket, url) = closed_port();
    let direct = send(wrap(Signing::new(&url, bearer()).unwrap()).post(&url)).await.unwrap_err();
    assert_eq!(direct.outcome(), Outcome::NotSent);
    let retried = with_safe_retries(&url, bearer()).post(&url).send().await.unwrap_err();
    assert!(retried.to_string().contains("after 2 retries"));
    assert_eq!(Error::from(retried).outcome(), Outcome::NotSent);
}

#[tokio::test]
async fn safe_retries_repeat_a_lookup_and_never_a_payment() {
    let signed_503 =
        answer(503, r#"{"status":-1}"#).insert_header("Gt-Authentication", sha384("-1"));
    let forged = answer(503, "{}").insert_header("Gt-Authentication", "00");
    let cases = [
        (never(), 3),
        (answer(502, ""), 3),
        (answer(429, ""), 3),
        (signed_503, 3),
        (answer(403, ""), 1),
        (forged, 1),
    ];
    for (case, (answer, lookups)) in cases.into_iter().enumerate() {
        let timeout = if case == 0 { SHORT } else { SHORT * 100 };
        for (path, attempts) in [("/agent/find-order", lookups), ("/direct/refund", 1)] {
            let server = serve(answer.clone()).await;
            let http = with_safe_retries(&server.uri(), praxis());
            let _failed = http.post(server.uri() + path).body("{}").timeout(timeout).send().await;
            assert_eq!(received(&server).await.len(), attempts, "{path} {answer:?}");
        }
    }
}

#[tokio::test]
async fn a_redirect_delivers_nothing_to_its_target() {
    let target = serve(bearer_answer(200, "{}")).await;
    let result =
        call(bearer(), "/pay", answer(307, "").insert_header("Location", target.uri())).await;
    assert_matches!(result, Err(Error::Unauthenticated(ref failure)) if failure.status() == 307);
    assert!(received(&target).await.is_empty());
}

#[tokio::test]
async fn a_redirect_that_the_callers_own_client_follows_is_an_error() {
    let target = serve(bearer_answer(200, "{}")).await;
    for location in [target.uri(), target.uri().replace("http", "ftp")] {
        let server = serve(answer(307, "").insert_header("Location", location)).await;
        let own = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
        let http =
            ClientBuilder::new(own).with(Signing::new(&server.uri(), bearer()).unwrap()).build();
        let error = send(http.post(server.uri()).body("{}")).await.unwrap_err();
        assert_eq!(error.outcome(), Outcome::Unknown);
        assert_matches!(error, Error::Redirected { .. });
    }
}

#[tokio::test]
async fn a_chunked_round_trip_works_over_tls() {
    let (acceptor, certificate) = tls_acceptor("127.0.0.1");
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    let server = tokio::spawn(async move {
        let (socket, _) = listener.accept().await.unwrap();
        let mut tls = acceptor.accept(socket).await.unwrap();
        let mut request = Vec::new();
        while !request.ends_with(b"ping") {
            assert_ne!(tls.read_buf(&mut request).await.unwrap(), 0);
        }
        let head =
            format!("HTTP/1.1 200 OK\r\nSignature: {}\r\nTransfer-Encoding: chunked", hmac("pong"));
        tls.write_all(format!("{head}\r\n\r\n1\r\np\r\n2\r\non\r\n1\r\ng\r\n0\r\n\r\n").as_bytes())
            .await
            .unwrap();
        tls.shutdown().await.unwrap();
        request
    });

    let trusting =
        builder().tls_certs_only([Certificate::from_pem(certificate.as_bytes()).unwrap()]);
    let http =
        ClientBuilder::new(trusting.build().unwrap()).with(Signing::new(&url, bearer()).unwrap());
    let response = send(http.build().post(&url).body("ping")).await.unwrap();
    assert_eq!(response.text().await.unwrap(), "pong");
    assert!(text(&server.await.unwrap()).contains(&format!("signature: {}", hmac("ping"))));
}
