//! One line for each call, and the saved exchange of each call that failed.

use std::{
    fmt, fs, io,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, PoisonError},
};

use crate::{Error, Exchange, Transport, Verification};

use super::diagnosis::{clock_skew, likely_cause};

pub(super) struct Report {
    folder: PathBuf,
    last_exchange: Arc<Mutex<Option<Exchange>>>,
    lines: Vec<String>,
    not_checked: Vec<&'static str>,
    passed: usize,
    failed: usize,
}

impl Report {
    pub(super) fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            last_exchange: Arc::default(),
            lines: Vec::new(),
            not_checked: Vec::new(),
            passed: 0,
            failed: 0,
        }
    }

    /// A check that made no call has not passed.
    pub(super) fn all_passed(&self) -> bool {
        self.failed == 0 && self.passed > 0
    }

    /// A transport that shows this report each exchange. It does not retry, so that no fault is
    /// hidden.
    pub(super) fn transport(&self) -> Transport {
        let last = self.last_exchange.clone();
        Transport::new().max_retries(0).on_exchange(move |exchange| {
            *last.lock().unwrap_or_else(PoisonError::into_inner) = Some(exchange.clone());
        })
    }

    /// Adds the call that has just ended, and tells whether it passed. `Ok` can name a field list
    /// that its verified response confirms.
    pub(super) fn add(
        &mut self,
        provider: &str,
        call: &str,
        result: Result<Option<&str>, Error>,
    ) -> bool {
        let exchange = self.last_exchange.lock().unwrap_or_else(PoisonError::into_inner).take();
        let mut facts = vec![signature_of(exchange.as_ref()).to_owned()];
        if let Ok(Some(list)) = result {
            facts.push(format!("confirms {list}"));
        }
        facts.push(match exchange.as_ref().and_then(Exchange::response).and_then(clock_skew) {
            Some(seconds) => format!("clock skew {seconds:+} s"),
            None => "clock skew not known".to_owned(),
        });
        let verdict = if result.is_ok() { "passed" } else { "FAILED" };
        self.lines.push(format!("{verdict}  {provider} {call}: {}", facts.join("; ")));

        let Err(error) = result else {
            self.passed += 1;
            return true;
        };
        self.failed += 1;
        self.lines.push(format!("        error: {error}"));
        self.lines.push(format!("        likely cause: {}", likely_cause(provider, &error)));
        if let Some(exchange) = exchange {
            let advice = self.save(provider, call, &exchange);
            let advice =
                advice.unwrap_or_else(|error| format!("the exchange was not saved: {error}"));
            self.lines.push(format!("        {advice}"));
        }
        false
    }

    pub(super) fn not_checked(&mut self, what: &'static str) {
        self.not_checked.push(what);
    }

    /// Saves the redacted exchange, and gives the command to run on it.
    fn save(&self, provider: &str, call: &str, exchange: &Exchange) -> io::Result<String> {
        let file = self.folder.join(format!("{provider}-{call}.http"));
        fs::create_dir_all(&self.folder)?;
        fs::write(&file, exchange.to_http_text())?;
        // Unless the response's own signature is wrong, it is the request that was rejected.
        let is_mismatch = matches!(exchange.verdict(), Some(Err(Error::SignatureMismatch { .. })));
        let half = if is_mismatch { "" } else { " --request" };
        Ok(format!(
            "with PAYSIGN_SECRET set, run: paysign explain {provider}{half} {}",
            file.display()
        ))
    }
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

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        self.not_checked.iter().try_for_each(|what| writeln!(f, "not checked  {what}"))?;
        writeln!(f, "\n{} passed, {} failed", self.passed, self.failed)
    }
}
