//! `paysign check`: tries a merchant's settings, and this crate's unconfirmed field lists, against
//! their own sandboxes. It makes only calls that move no money.
//!
//! It needs only the feature `testing`, so that the example `sandbox_check` runs without `cli`.

mod calls;
pub(crate) mod config;
mod diagnosis;
mod field_lists;
mod recorder;
mod report;

use std::{
    io::{self, Write},
    path::Path,
    process::ExitCode,
};

use url::Url;

use self::{config::Config, report::Report};
use crate::Environment;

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

/// Runs the check and prints its report. This is for the command and the example; it is no API.
///
/// The exit code is 0 if every call passed, 1 if one failed, and 2 if the file cannot be used.
pub async fn sandbox_check(config: &Path) -> ExitCode {
    match run(config).await {
        Ok(report) => {
            let _reader_is_gone = write!(io::stdout(), "{report}");
            ExitCode::from(u8::from(!report.all_passed()))
        }
        Err(reason) => {
            let _reader_is_gone = writeln!(io::stderr(), "{reason}");
            ExitCode::from(2)
        }
    }
}

async fn run(config: &Path) -> Result<Report, String> {
    let config = Config::load(config)?;
    let environments = [
        config.praxis.as_ref().map(|praxis| &praxis.environment),
        config.payment_assist.as_ref().map(|assist| &assist.environment),
        config.oxipay.as_ref().map(|oxipay| &oxipay.environment),
        config.oxipay_pos.as_ref().map(|pos| &pos.environment),
    ];
    if environments.into_iter().flatten().any(is_live) {
        return Err("the config file names a live environment; this check is for sandboxes".into());
    }
    let mut report = Report::default();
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
