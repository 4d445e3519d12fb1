//! Failures that come before the provider's API: the connection, and a web page in its place.

use super::{command, praxis_config};
use crate::support::*;

/// The report on Praxis at `url`, with no environment but `variables`.
async fn report(url: &str, variables: &[(&str, &str)]) -> String {
    let (mut command, _folder) = command(praxis_config(url));
    let output = command.env_clear().envs(variables.iter().copied()).output().await.unwrap();
    assert_eq!(output.status.code(), Some(1), "{output:?}");
    text(&output.stdout).to_owned()
}

#[tokio::test]
#[cfg_attr(not(target_os = "linux"), ignore = "the system has its own store, and no SSL_CERT_FILE")]
async fn each_failure_to_connect_has_its_own_cause() {
    let ((trusted, authority), (stranger, _)) = (serve_tls().await, serve_tls().await);
    let (file, empty) =
        (tempfile::NamedTempFile::new().unwrap(), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&file, authority).unwrap();
    let trust = ("SSL_CERT_FILE", file.path().to_str().unwrap());
    let no_roots = ("SSL_CERT_FILE", empty.path().to_str().unwrap());
    let (plain_http, (_socket, closed)) = (serve(answer(403, "")).await, closed_port());
    let proxy = plain_http.uri();
    // With this, the resolver fails and sends no query.
    let no_dns = ("RES_OPTIONS", "attempts:0");
    let too_long = format!("https://{}.invalid", "a".repeat(64));

    for (url, variables, cause, detail) in [
        (stranger, vec![trust], "the certificate", "invalid peer certificate"),
        (
            trusted.replace("localhost", "127.0.0.1"),
            vec![trust],
            "the certificate",
            "not valid for name",
        ),
        (proxy.replace("http:", "https:"), vec![trust], "TLS", "the TLS handshake failed"),
        (closed.clone(), vec![], "nothing listens", "refused"),
        ("https://shop.invalid".into(), vec![trust, no_dns], "the host's name", "did not resolve"),
        (too_long, vec![trust, no_dns], "the host's name", "invalid dns name"),
        (trusted.clone(), vec![trust, ("https_proxy", &closed)], "the proxy", "refused"),
        (trusted.clone(), vec![trust, ("https_proxy", &proxy)], "the proxy", "tunnel"),
        (trusted, vec![no_roots], "this server's settings", "certificates"),
    ] {
        let text = report(&url, &variables).await;
        assert_eq!(text.matches(&format!("likely cause: {cause}")).count(), 3, "{text}");
        assert!(text.contains(detail) && !text.contains("firewall"), "{text}");
    }
}

#[tokio::test]
async fn a_maintenance_page_is_a_web_page_for_every_provider() {
    let page = "<!DOCTYPE html>\n<style>body { margin: 0 }</style><h1>Back soon</h1>";
    for response in [
        answer(200, "").set_body_raw(page, "text/html"),
        answer(200, "Down for maintenance"),
        answer(503, page),
    ] {
        let server = serve(response).await;
        let config = super::config(&server.uri()).map(|(_, section)| section).join("\n");
        let (passed, text, _) = super::check(config).await;
        assert!(!passed && text.contains("0 passed, 7 failed"), "{text}");
        assert_eq!(text.matches("likely cause: a web page").count(), 7, "{text}");
    }

    // PHP labels its JSON as HTML unless it is told otherwise.
    let unsigned = serve(answer(200, "").set_body_raw(r#"{"status":0}"#, "text/html")).await;
    assert!(report(&unsigned.uri(), &[]).await.contains("whether signing is switched on"));
}
