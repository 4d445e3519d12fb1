use paysign::{
    Credentials, Error, Secret, Signing, bearer::Bearer, oxipay::Oxipay,
    payment_assist::PaymentAssist, praxis::Praxis, reqwest_middleware::ClientBuilder,
};
use reqwest_retry::{RetryTransientMiddleware, policies::ExponentialBackoff};

use crate::support::*;

#[test]
fn a_bad_secret_or_key_is_refused_with_its_reason() {
    for (text, reason) in
        [("", "empty"), (" a", "white space"), ("a\n", "white space"), ("\u{feff}a", "byte-order")]
    {
        assert!(Secret::new(text).unwrap_err().to_string().contains(reason), "{text:?}");
    }
    assert!(Secret::from_env("PAYSIGN_UNSET").unwrap_err().to_string().contains("PAYSIGN_UNSET"));
    for key in ["", "a b", "a\n", "é"] {
        assert_matches!(Bearer::new(key, secret()), Err(Error::InvalidSetting { .. }));
    }
}

#[test]
fn a_secret_file_loses_its_bom_and_line_end() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let saved: [&[u8]; 4] =
        [b"k\xc3\xa9", b"k\xc3\xa9\n", b"\xef\xbb\xbfk\xc3\xa9\r\n", b"\xff\xfek\0\xe9\0\r\0\n\0"];
    for bytes in saved {
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(Secret::from_file(&file).unwrap().expose(), "ké");
    }
    std::fs::write(&file, b"k\xe9").unwrap();
    assert_matches!(Secret::from_file(&file), Err(Error::InvalidSecret { .. }));
}

#[tokio::test]
async fn a_planted_secret_appears_in_no_error_debug_output_or_trace() {
    let (traces, _guard) = Traces::start();
    let secret = || Secret::new("canary-secret").unwrap();
    let bearer = Bearer::new("canary-key", secret()).unwrap();
    let (praxis, oxipay) = (Praxis::new(secret()), Oxipay::pos(secret()));
    let assist = PaymentAssist::new("canary-key", secret());
    let mut shown = format!("{:?} {bearer:?} {praxis:?} {oxipay:?} {assist:?}", secret());
    shown += &everything_in(&Secret::new("canary ").unwrap_err());

    let forged = answer(200, r#"{"x_a":"canary","signature":"00"}"#)
        .insert_header("Signature", "00")
        .insert_header("Gt-Authentication", "00");
    let servers = [serve(forged).await, serve(answer(502, "canary")).await];
    let (_socket, closed) = closed_port();
    let mut errors = 0;
    for url in [servers[0].uri(), servers[1].uri(), closed] {
        let signing = Signing::per_request(&url).unwrap();
        let policy = ExponentialBackoff::builder().build_with_max_retries(0);
        let retry = || RetryTransientMiddleware::new_with_policy(policy);
        let traced =
            || ClientBuilder::new(plain()).with(reqwest_tracing::TracingMiddleware::default());
        for http in
            [traced().with(retry()).with(signing.clone()), traced().with(signing).with(retry())]
        {
            let (http, url) = (http.build(), format!("{url}/direct/apm?token=canary"));
            let post = || http.post(&url).body(r#"{"cid":"canary","x_a":"canary"}"#);
            for request in [
                post().with_extension(Credentials::new(bearer.clone())),
                post().with_extension(Credentials::new(praxis.clone())),
                post().with_extension(Credentials::new(oxipay.clone())),
                http.get(&url).with_extension(Credentials::new(assist.clone())),
            ] {
                if let Err(error) = request.send().await {
                    shown += &everything_in(&error);
                    shown += &everything_in(&Error::from(error));
                    errors += 1;
                }
            }
        }
    }
    assert_eq!(errors, 20);
    assert!(traces.text().contains("HTTP request"));
    shown += &traces.text();
    assert!(!shown.contains("canary") && !shown.contains("signature="), "{shown}");
}
