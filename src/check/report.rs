//! One line for each call, and the saved exchange of each call that failed.

use std::{fmt, fs, io, path::PathBuf};

use super::{
    diagnosis::{accepts_account, explain_can_help, likely_cause, providers_message},
    recorder::Call,
};
use crate::{Error, Exchange, Verification, testing::connect_failure::ConnectFailure};

/// Where the exchanges that fail are saved.
const FOLDER: &str = "sandbox-check";

#[derive(Default)]
pub(super) struct Report {
    lines: Vec<String>,
    not_checked: Vec<String>,
    passed: usize,
    failed: usize,
}

impl Report {
    /// A check that made no call has not passed.
    pub(super) fn all_passed(&self) -> bool {
        self.failed == 0 && self.passed > 0
    }

    /// Adds all calls of one provider.
    pub(super) fn add(&mut self, provider: &str, calls: &[Call]) {
        let accepts_account = accepts_account(provider, calls);
        for call in calls {
            self.lines.push(headline(provider, call));
            let Err(error) = &call.result else {
                self.passed += 1;
                continue;
            };
            self.failed += 1;
            let details = [
                Some(format!("error: {}", described(error))),
                error
                    .failure()
                    .and_then(providers_message)
                    .map(|message| format!("the provider's message: {message}")),
                Some(format!(
                    "likely cause: {}",
                    likely_cause(provider, call, error, accepts_account)
                )),
                call.exchange.as_ref().map(|exchange| save_and_advise(provider, call, exchange)),
            ];
            self.lines.extend(details.into_iter().flatten().map(|line| format!("        {line}")));
        }
    }

    pub(super) fn add_findings(&mut self, findings: Vec<String>) {
        self.lines.extend(findings);
    }

    pub(super) fn not_checked(&mut self, what: impl Into<String>) {
        self.not_checked.push(what.into());
    }
}

fn headline(provider: &str, call: &Call) -> String {
    let mut facts = vec![signature_of(call.exchange.as_ref()).to_owned()];
    if let Ok(Some(list)) = call.result {
        facts.push(format!("confirms {list}"));
    }
    facts.push(match call.clock_skew {
        Some(seconds) => format!("clock skew {seconds:+} s"),
        None => "clock skew not known".to_owned(),
    });
    let result = if call.result.is_ok() { "passed" } else { "FAILED" };
    format!("{result}  {provider} {}: {}", call.name, facts.join("; "))
}

fn signature_of(exchange: Option<&Exchange>) -> &'static str {
    match exchange.and_then(Exchange::verdict) {
        Some(Ok(Verification::Verified)) => "signature verified",
        Some(Ok(_)) => "this response is never signed",
        Some(Err(Error::SignatureMismatch { .. })) => "signature wrong",
        Some(Err(Error::SignatureMissing { .. } | Error::Unauthenticated(_))) => {
            "signature missing"
        }
        _ => "no response to verify",
    }
}

/// An error's own text points a programmer to its source or to `message()`. The report shows those
/// itself.
fn described(error: &Error) -> String {
    if let Some(failure) = ConnectFailure::of(error) {
        return format!("the request was not sent: {failure}");
    }
    let mut error = error.clone();
    if let Error::Unauthenticated(failure)
    | Error::Refused(failure)
    | Error::Inconclusive(failure)
    | Error::Decode { response: failure, .. } = &mut error
    {
        failure.message = None;
    }
    error.to_string()
}

fn save_and_advise(provider: &str, call: &Call, exchange: &Exchange) -> String {
    match save(&format!("{provider}-{}.http", call.name), exchange) {
        Ok(file) if explain_can_help(provider, call) => {
            format!("with PAYSIGN_SECRET set, run: paysign explain {provider} {}", file.display())
        }
        Ok(file) => format!("the redacted exchange is in {}", file.display()),
        Err(error) => format!("the exchange was not saved: {error}"),
    }
}

fn save(name: &str, exchange: &Exchange) -> io::Result<PathBuf> {
    let file = PathBuf::from(FOLDER).join(name);
    fs::create_dir_all(FOLDER)?;
    fs::write(&file, exchange.to_http_text())?;
    Ok(file)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        self.not_checked.iter().try_for_each(|what| writeln!(f, "not checked  {what}"))?;
        writeln!(f, "\n{} passed, {} failed", self.passed, self.failed)
    }
}
