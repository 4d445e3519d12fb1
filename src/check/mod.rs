//! `paysign check`: tries a merchant's settings, and this crate's unconfirmed field lists, against
//! their own sandboxes. It makes only calls that move no money.
//!
//! It needs only the feature `testing`, so that the example `sandbox_check` runs without `cli`.

mod calls;
pub(crate) mod config;
mod diagnosis;
mod field_lists;
mod production;
mod recorder;
mod report;

use std::{
    io::{self, Write},
    path::Path,
    process::ExitCode,
};

use self::{config::Config, report::Report};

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
    if !config.has_a_provider() {
        let tables = "[bearer], [praxis], [oxipay], [oxipay_pos] or [payment_assist]";
        return Err(format!("the config file has no provider; add {tables}"));
    }
    production::refuse(&config).map_err(|sign| format!("{sign}; this check is for sandboxes"))?;
    let mut report = Report::default();
    calls::all(config, &mut report).await.map_err(|error| error.to_string())?;
    Ok(report)
}
