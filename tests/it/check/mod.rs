//! The sandbox check's diagnoses, against servers on loopback.

mod connections;
mod field_lists;
#[allow(dead_code, clippy::duplicate_mod, reason = "only the shop's mocks are used here")]
#[path = "../../../examples/shop/config.rs"]
mod shop_config;

use std::{
    process::Output,
    time::{Duration, SystemTime},
};

use paysign::Clock;
use serde_json::json;
use tempfile::TempDir;
use tokio::process::Command;
use wiremock::Request;

use self::shop_config::Mocks;
use crate::support::*;

/// `paysign check`, in a folder of its own.
fn command(config: impl AsRef<[u8]>) -> (Command, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("config.toml"), config).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_paysign"));
    command.args(["check", "config.toml"]).current_dir(&folder);
    (command, folder)
}

async fn run(config: impl AsRef<[u8]>) -> (Output, TempDir) {
    let (mut command, folder) = command(config);
    (command.output().await.unwrap(), folder)
}

/// Whether all calls passed, what was printed, and the folder that it ran in.
pub async fn check(config: impl AsRef<[u8]>) -> (bool, String, TempDir) {
    let (output, folder) = run(config).await;
    assert_matches!(output.status.code(), Some(0 | 1) if output.stderr.is_empty());
    (output.status.success(), text(&output.stdout).to_owned(), folder)
}

/// Why the file cannot be used.
async fn unusable(config: impl AsRef<[u8]>) -> String {
    let (output, _) = run(config).await;
    assert!(output.status.code() == Some(2) && output.stdout.is_empty(), "{output:?}");
    text(&output.stderr).to_owned()
}

/// An account for each provider, whose secret is [`SECRET`].
pub fn config(url: &str) -> [(&'static str, String); 4] {
    let environment = |path| format!("environment = {{ base_url = '{url}{path}' }}");
    let (base, pos) = (environment(""), environment("/webapi/v1/"));
    [
        (
            "bearer",
            format!(
                "[bearer]\nbase_url = '{url}'\nread_only_paths = ['/payments?order_id=1']\n\
            account = {{ merchant_id = 'm', public_key = 'k', secret = '{SECRET}' }}"
            ),
        ),
        (
            "praxis",
            format!(
                "[praxis]\n{base}\naccount = {{ merchant_id = 'M', application_key = 'A', secret = '{SECRET}' }}"
            ),
        ),
        (
            "oxipay",
            format!(
                "[oxipay]\n{base}\nmarket = 'humm_au'\naccount = {{ merchant_number = 2, api_key = '{SECRET}' }}\n\
            [oxipay_pos]\n{pos}\nmarket = 'humm_au'\n\
            terminal = {{ merchant_id = 2, device_id = 't', operator_id = 1, firmware_version = 1, key = '{SECRET}' }}"
            ),
        ),
        (
            "payment-assist",
            format!(
                "[payment_assist]\n{base}\naccount = {{ api_key = 'key-1', secret = '{SECRET}' }}"
            ),
        ),
    ]
}

fn praxis_config(url: &str) -> String {
    format!(
        "[praxis]\nenvironment = {{ base_url = '{url}' }}\npaid_order_id = 'o-1'\n\
         account = {{ merchant_id = 'M', application_key = 'A', secret = '{SECRET}' }}"
    )
}

#[tokio::test]
async fn it_passes_on_the_mocks_and_moves_no_money() {
    let mocks = Mocks::start().await;
    let (passed, text, _) = check(&mocks.config()).await;
    assert!(passed && text.contains("10 passed, 0 failed"), "{text}");
    for line in [
        "praxis find-order: signature verified; confirms find-order's response list, except",
        "payment-assist expire: this response is never signed; clock skew",
        "not checked  oxipay online",
        "not checked  bearer base_url: whether it is a sandbox or production cannot be checked",
    ] {
        assert!(text.contains(line), "{text}");
    }
    let servers = [&*mocks.bearer, &mocks.praxis, &mocks.oxipay, &mocks.payment_assist];
    assert_eq!(servers.map(|mock| mock.payments_booked()), [0; 4]);
}

#[tokio::test]
async fn a_wrong_secret_is_blamed_on_the_credentials() {
    let mocks = Mocks::start().await;
    let (passed, text, folder) = check(&mocks.config().replace("mock-secret", "canary")).await;
    assert!(!passed && text.contains("0 passed, 7 failed"), "{text}");
    assert_eq!(text.matches("likely cause: the credentials").count(), 7, "{text}");
    assert!(!text.contains("paysign explain"), "{text}");

    let saved =
        std::fs::read_to_string(folder.path().join("sandbox-check/payment-assist-account.http"))
            .unwrap();
    assert!(saved.starts_with("GET /account?api_key=***") && !(saved + &text).contains("canary"));
}

#[tokio::test]
async fn a_skewed_clock_is_measured_and_blamed_once_it_is_too_large() {
    let mocks = Mocks::start().await;
    mocks.praxis.set_clock(Clock::new(|| SystemTime::now() + Duration::from_secs(40)));
    let (passed, text, _) = check(&mocks.config()).await;
    let skew = text.lines().next().unwrap().rsplit(' ').nth(1).unwrap().parse::<i64>().unwrap();
    assert!(passed && (-40..-20).contains(&skew), "{text}");

    let hour = Duration::from_secs(3600);
    for clock in
        [Clock::new(move || SystemTime::now() + hour), Clock::new(move || SystemTime::now() - hour)]
    {
        mocks.praxis.set_clock(clock);
        let (passed, text, _) = check(&mocks.config()).await;
        assert!(!passed && text.matches("likely cause: the clock").count() == 2, "{text}");
        assert!(!text.contains("paysign explain"), "{text}");
    }
}

#[tokio::test]
async fn a_refused_lookup_after_a_verified_cashier_call_is_not_blamed_on_the_credentials() {
    let signature_error = json!({"merchant_id": ["Invalid signature"]});
    // From Praxis's lists of errors, and a recording of a lookup with a wrong signature.
    for (refusal, cause, message) in [
        (
            json!({"status": 1, "description": "Validation Error", "errors": signature_error}),
            "the request's field list",
            "Invalid signature",
        ),
        (
            json!({"status": 400, "description": "Invalid signature."}),
            "the request's field list",
            "Invalid signature.",
        ),
        (
            json!({"status": 401, "description": "Account not found"}),
            "access to this API, or",
            "Account not found",
        ),
        (
            json!({"status": 403, "description": "Agent API\nis off"}),
            "the Agent API",
            "Agent API\\nis off",
        ),
        (json!({"status": 406, "description": "No permission"}), "a permission", "No permission"),
    ] {
        let server = serve(move |request: &Request| {
            if request.url.path() != "/cashier/cashier" {
                return answer(200, refusal.to_string());
            }
            let opened =
                json!({"status": 0, "timestamp": 9, "redirect_url": "https://pay.example"});
            answer(200, opened.to_string())
                .insert_header("gt-authentication", sha384("09https://pay.example"))
        })
        .await;
        let (passed, text, _) = check(praxis_config(&server.uri())).await;
        assert!(!passed && text.matches(&format!("likely cause: {cause}")).count() == 3, "{text}");
        let shown = text.lines().find(|line| line.contains("provider's message")).expect(&text);
        assert!(shown.contains(message), "{text}");
        for unwanted in ["credentials", "message()", "paysign explain"] {
            assert!(!text.contains(unwanted), "{text}");
        }
    }
}

#[tokio::test]
async fn a_later_call_that_passes_clears_the_credentials_too() {
    let mocks = Mocks::start().await;
    let _same_mock =
        mocks.praxis.orders_of("any").with_endpoint("/cashier/cashier", &["cid"], &["status"]);
    mocks
        .payment_assist
        .answer("/account", |_| json!({"status": "error", "msg": "Invalid signature"}));
    let (_, text, _) = check(mocks.config()).await;
    assert!(text.contains("2 failed") && !text.contains("credentials"), "{text}");
}

#[tokio::test]
async fn explain_is_suggested_where_it_finds_the_cause() {
    // The gateway accepts the request, and a proxy re-spaces its response.
    let response =
        answer(200, r#"{"status": true}"#).insert_header("signature", hmac(r#"{"status":true}"#));
    let server = serve(response).await;
    let (passed, text, folder) = check(format!(
        "[bearer]\nbase_url = '{}'\nread_only_paths = ['/a']\n\
         account = {{ merchant_id = 'm', public_key = 'k', secret = '{SECRET}' }}",
        server.uri()
    ))
    .await;
    let command = text.split_once("run: paysign ").expect(&text).1.lines().next().unwrap();
    let (words, file) = command.rsplit_once(' ').unwrap();
    let explained = crate::cli::run(words, std::fs::read(folder.path().join(file)).unwrap());
    assert!(!passed && explained.out.contains("re-spaced"), "{}", explained.out);
}

#[tokio::test]
async fn a_403_is_blamed_on_the_allow_list() {
    let server = serve(answer(403, "Forbidden")).await;
    let (passed, text, _) = check(&praxis_config(&server.uri())).await;
    assert!(!passed && text.contains("likely cause: the IP allow-list"), "{text}");
}

#[tokio::test]
async fn a_live_environment_is_refused() {
    // The other provider's server shows that nothing at all is called.
    let server = serve(answer(500, "")).await;
    let live = "[oxipay]\nmarket = 'humm_au'\naccount = { merchant_number = 1, api_key = 'k' }";
    for environment in ["'live'", "{ base_url = 'https://cart.shophumm.com.au' }"] {
        let text = format!("{}\n{live}\nenvironment = {environment}", praxis_config(&server.uri()));
        assert!(unusable(text).await.contains("live"));
    }
    assert!(received(&server).await.is_empty());
}

#[tokio::test]
async fn a_file_with_no_provider_is_unusable() {
    for config in ["", "# [praxis]", "public_url = 'https://shop.example'"] {
        assert!(unusable(config).await.contains("has no provider"));
    }
}

#[tokio::test]
async fn a_production_secret_is_refused_whatever_the_base_url() {
    let server = serve(answer(500, "")).await;
    let all = config(&server.uri()).map(|(_, section)| section).join("\n");
    let reason = unusable(all.replace(SECRET, "prod_canary")).await;
    assert!(reason.contains("begins with prod_") && !reason.contains("canary"), "{reason}");
    assert!(received(&server).await.is_empty());

    // The prefix is Payment Assist's alone, and its other prefixes are not production's.
    assert!(!check(praxis_config(&server.uri()).replace(SECRET, "prod_1")).await.0);
    assert!(!check(all.replace(SECRET, "demo_prod_1")).await.0);
}

#[tokio::test]
async fn the_file_is_read_as_editors_save_it() {
    let mocks = Mocks::start().await;
    let config = format!("\u{feff}{}", mocks.config().replace('\n', "\r\n"));
    let utf16: Vec<_> = config.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(check(config).await.0 && check(utf16).await.0);
}

#[tokio::test]
async fn a_faulty_file_shows_its_line_and_no_secret() {
    for account in [
        r#"{ api_key = "k", secret = "canary }"#,
        r#"{ api_key = "k", secret = "canary", x = 1 }"#,
        r#""k:canary""#,
        r#"{ api_key = 7007, secret = "s" }"#,
    ] {
        let reason =
            unusable(format!("[payment_assist]\nenvironment = 'sandbox'\naccount = {account}"))
                .await;
        assert!(
            reason.contains("line 3") && !reason.contains("canary") && !reason.contains("7007"),
            "{reason}"
        );
    }
    assert!(unusable(b"\xe9").await.contains("UTF-8"));
}
