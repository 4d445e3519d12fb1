//! What only a real browser can show.

#[cfg(all(feature = "testing", feature = "axum", unix))]
pub mod tab;

use std::{path::Path, process::Stdio, time::Duration};

use aws_lc_rs::digest::{SHA256, digest};
use base64::{Engine, engine::general_purpose::STANDARD};
use paysign::rule::{Algorithm, CheckoutForm, Encoding, Place, Rule, Signature, Signer};
use tokio::{process::Command, sync::mpsc};
use wiremock::Request;

use crate::support::*;

/// Only a test that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// A Chromium that can reach nothing but loopback. It still needs a URL.
fn chromium(profile: &Path) -> Command {
    let mut chromium = Command::new(std::env::var("CHROMIUM").unwrap_or("chromium".into()));
    chromium
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
        .args([
            "--no-proxy-server",
            "--disable-background-networking",
            "--disable-component-update",
        ])
        .arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
        .arg(format!("--user-data-dir={}", profile.display()))
        .stdin(Stdio::null())
        .kill_on_drop(true);
    // Chromium will not run as root inside its sandbox.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&profile.metadata().unwrap()) == 0 {
        chromium.arg("--no-sandbox");
    }
    chromium
}

/// The page that Chromium ends on, after any scripts and redirects.
#[cfg(all(feature = "testing", any(feature = "axum", feature = "cli")))]
pub async fn final_page(url: &str) -> String {
    let profile = tempfile::tempdir().unwrap();
    let mut chromium = chromium(profile.path());
    chromium.args(["--virtual-time-budget=10000", "--dump-dom", url]);
    let output = tokio::time::timeout(PATIENCE, chromium.output()).await.unwrap().unwrap();
    assert!(output.status.success(), "{output:?}");
    text(&output.stdout).to_owned()
}

fn form(action: &str) -> CheckoutForm {
    let signature = Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::field("sig"));
    let signer = Signer::new(&Rule::new("r", signature), secret()).unwrap();
    signer.form(action, &[("order", "7")]).unwrap()
}

/// The manual's source expression for the inline script.
fn documented_script_source() -> &'static str {
    let manual = include_str!("../../../docs/add-a-provider.md");
    manual.split('`').find(|code| code.starts_with("'sha256-")).unwrap()
}

#[test]
fn the_manual_has_the_hash_of_the_checkout_pages_script() {
    let page = form("https://pay.example/").to_html();
    let script = page.split_once("<script>").unwrap().1.split_once("</script>").unwrap().0;
    let hash = STANDARD.encode(digest(&SHA256, script.as_bytes()));
    assert_eq!(documented_script_source(), format!("'sha256-{hash}'"));
}

/// Opens the checkout page under `script-src` and `form-action`. `hosts` gets the origin of the
/// form's action and the one that it redirects to. Gives `arrived`, or the browser's report.
async fn check_out(script: &str, hosts: fn(&str, &str) -> String) -> String {
    let (events, mut results) = mpsc::unbounded_channel();
    let last = serve(move |request: &Request| {
        let is_report = request.url.path() == "/report";
        let _too_late =
            events.send(if is_report { text(&request.body) } else { "arrived" }.to_owned());
        answer(200, "")
    })
    .await;
    let first = serve(answer(303, "").insert_header("location", last.uri())).await;
    let hosts = hosts(&first.uri(), &last.uri());
    let policy =
        format!("script-src {script}; form-action {hosts}; report-uri {}/report", last.uri());
    let page = answer(200, "").set_body_raw(form(&first.uri()).to_html(), "text/html");
    let shop = serve(page.insert_header("content-security-policy", policy)).await;

    let profile = tempfile::tempdir().unwrap();
    let mut browser =
        chromium(profile.path()).arg(shop.uri()).stderr(Stdio::null()).spawn().unwrap();
    let result = tokio::time::timeout(PATIENCE, results.recv()).await;
    browser.kill().await.unwrap();
    result.unwrap().unwrap()
}

#[tokio::test]
#[ignore = "needs Chromium: `chromium` on the PATH, or its path in CHROMIUM"]
async fn a_content_security_policy_must_allow_the_script_and_each_host_of_the_checkout() {
    let script = documented_script_source();
    let both = |first: &str, last: &str| format!("{first} {last}");
    assert_eq!(check_out(script, both).await, "arrived");
    for (report, directive) in [
        (check_out("'self'", both).await, "script-src"),
        (check_out(script, |_, _| "'self'".into()).await, "form-action"),
        (check_out(script, |first, _| first.into()).await, "form-action"),
    ] {
        assert!(report.contains(&format!(r#""violated-directive":"{directive}"#)), "{report}");
    }
}
