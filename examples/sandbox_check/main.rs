//! Checks your settings, and this crate's unconfirmed field lists, against your own sandboxes.
//!
//!     cargo run --example sandbox_check --features testing [-- config.toml]
//!
//! It takes the shop's config file, and makes only calls that move no money. With no file it runs
//! against the mocks, which shows how it works and confirms nothing.
//!
//! The exit code is 0 if every call passed, 1 if one failed, and 2 if the file cannot be used.

mod calls;
// Some settings are only for the shop.
#[allow(dead_code)]
#[path = "../shop/config.rs"]
pub(crate) mod config;
mod diagnosis;
mod report;

use std::{path::Path, process::ExitCode};

use paysign::{Environment, reqwest::Url};

use self::config::{Config, Mocks};
use self::report::Report;

/// Production hosts, without the country's ending, which a `base_url` could name too.
const LIVE_HOSTS: [&str; 9] = [
    "gw.praxisgate.",
    "gateway.praxispay.",
    "api.v1.payment-assist.",
    "pos.shophumm.",
    "cart.shophumm.",
    "buyerapi.shophumm.",
    "pos.oxipay.",
    "secure.oxipay.",
    "portals.oxipay.",
];

/// Runs each configured provider's calls. The exchanges that fail are saved in `folder`.
pub(crate) async fn run(config: Config, folder: &Path) -> Result<Report, String> {
    let environments = [
        config.praxis.as_ref().map(|praxis| &praxis.environment),
        config.payment_assist.as_ref().map(|assist| &assist.environment),
        config.oxipay.as_ref().map(|oxipay| &oxipay.environment),
        config.oxipay_pos.as_ref().map(|pos| &pos.environment),
    ];
    if environments.into_iter().flatten().any(is_live) {
        return Err("the config file names a live environment; this check is for sandboxes".into());
    }
    let mut report = Report::new(folder);
    calls::all(config, &mut report).await.map_err(|error| error.to_string())?;
    Ok(report)
}

fn is_live(environment: &Environment) -> bool {
    match environment {
        Environment::Sandbox => false,
        Environment::BaseUrl(url) => Url::parse(url).is_ok_and(|url| {
            LIVE_HOSTS.iter().any(|live| url.host_str().unwrap_or_default().starts_with(live))
        }),
        _ => true,
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    let mocks = Mocks::start().await;
    let config = match std::env::args_os().nth(1) {
        Some(path) => Config::load(path.as_ref()),
        None => {
            println!("No config file was given. These are mocks, so nothing below is evidence.\n");
            Config::parse(&mocks.config())
        }
    };
    let report = match config {
        Ok(config) => run(config, "sandbox-check".as_ref()).await,
        Err(reason) => Err(reason),
    };
    match report {
        Ok(report) => {
            print!("{report}");
            ExitCode::from(u8::from(!report.all_passed()))
        }
        Err(reason) => {
            eprintln!("{reason}");
            ExitCode::from(2)
        }
    }
}
