//! The sandbox check's diagnoses, against servers on loopback.

#[expect(dead_code, reason = "its `main`")]
#[allow(clippy::duplicate_mod, reason = "it shares the shop's config module")]
#[path = "../../examples/sandbox_check/main.rs"]
mod example;

use std::time::{Duration, SystemTime};

use paysign::Clock;
use serde_json::json;
use wiremock::Request;

use self::example::config::{Config, Mocks};
use crate::{support::*, verdicts::approved};

/// Whether all calls passed, what was printed, and the folder of saved exchanges.
async fn check(config: &str) -> (bool, String, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let report = example::run(Config::parse(config).unwrap(), folder.path()).await.unwrap();
    (report.all_passed(), report.to_string(), folder)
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

    let saved = std::fs::read_to_string(folder.path().join("payment-assist-account.http")).unwrap();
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
    }
}

#[tokio::test]
async fn another_response_list_is_blamed_on_the_field_list() {
    for (list, expected) in [
        (FULL_LIST.to_owned(), "confirms find-order's whole response list"),
        (FULL_LIST.replace("customer.customer_token", ""), "likely cause: the field list"),
    ] {
        let server = serve(move |request: &Request| {
            let opened =
                json!({"status": 0, "timestamp": 9, "redirect_url": "https://pay.example"});
            let (body, list) = match request.url.path() {
                "/agent/find-order" => (approved(), &*list),
                "/cashier/cashier" => (opened, "status timestamp redirect_url"),
                _ => (opened, "status timestamp"),
            };
            answer(200, body.to_string())
                .insert_header("gt-authentication", praxis_digest(&body, list))
        })
        .await;
        let (passed, text, _folder) = check(&praxis_config(&server.uri())).await;
        assert!(text.contains(expected) && passed == expected.starts_with("confirms"), "{text}");

        #[cfg(feature = "cli")]
        if let Some((_, command)) = text.split_once("run: paysign ") {
            let explained = crate::cli::run(command.lines().next().unwrap(), "");
            assert!(
                explained.out.contains("with_endpoint(\"/agent/find-order\""),
                "{}",
                explained.out
            );
        }
    }
}

#[tokio::test]
async fn a_403_is_blamed_on_the_allow_list() {
    let server = serve(answer(403, "Forbidden")).await;
    let (passed, text, _) = check(&praxis_config(&server.uri())).await;
    assert!(!passed && text.contains("likely cause: the IP allow-list"), "{text}");
}

#[tokio::test]
async fn a_live_environment_is_refused_and_an_empty_file_does_not_pass() {
    // The other provider's server shows that nothing at all is called.
    let server = serve(answer(500, "")).await;
    let live = "[oxipay]\nmarket = 'humm_au'\naccount = { merchant_number = 1, api_key = 'k' }";
    for environment in ["'live'", "{ base_url = 'https://cart.shophumm.com.au' }"] {
        let text = format!("{}\n{live}\nenvironment = {environment}", praxis_config(&server.uri()));
        let refusal =
            example::run(Config::parse(&text).unwrap(), "unused".as_ref()).await.unwrap_err();
        assert!(refusal.contains("live"));
    }
    assert!(received(&server).await.is_empty() && !check("").await.0);
}
