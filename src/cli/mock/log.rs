//! Prints a line for each request. For a wrong signature it looks for the cause, as `explain` does.

use std::{
    io::{self, Write},
    sync::mpsc::Receiver,
};

use super::providers::Provider;
use crate::{
    Secret,
    check::config::Config,
    cli::{mismatch_causes::diagnose, reading::Capture, signatures::SchemeName},
    common::saved_text::escaped,
    praxis::scheme::CustomLists,
    scheme::Route,
    testing::{Received, options::LogEntry},
};

pub(super) struct Log {
    scheme: SchemeName,
    praxis_lists: CustomLists,
}

impl Log {
    pub(super) fn new(provider: Provider, config: Option<&Config>) -> Self {
        let scheme = match provider {
            Provider::Bearer => SchemeName::Bearer,
            Provider::Praxis => SchemeName::Praxis,
            // It reads the POS API's signature field too.
            Provider::Oxipay => SchemeName::OxipayOnline,
            Provider::PaymentAssist => SchemeName::PaymentAssist,
        };
        let praxis = config.and_then(|config| config.praxis.as_ref());
        Self { scheme, praxis_lists: praxis.map(|ours| ours.scheme().custom).unwrap_or_default() }
    }

    /// Prints `greeting` and then each entry, until the mock stops or standard output is closed.
    pub(super) fn print(&self, greeting: &str, entries: Receiver<LogEntry>) {
        let lines = entries.into_iter().map(|entry| self.line(entry));
        let mut all = [greeting.to_owned()].into_iter().chain(lines);
        let _reader_is_gone = all.try_for_each(|line| writeln!(io::stdout(), "{line}"));
    }

    fn line(&self, LogEntry { mut line, mismatch }: LogEntry) -> String {
        let cause = mismatch.and_then(|(request, secret)| self.cause(&request, &secret));
        line.extend(cause.map(|cause| format!("; {cause}")));
        escaped(&line)
    }

    fn cause(&self, request: &Received, secret: &Secret) -> Option<String> {
        let (format, parameters) = request.parameters();
        let (bytes, fields) = match self.scheme {
            SchemeName::Bearer => (request.body(), None),
            SchemeName::Praxis => {
                (parameters, self.praxis_lists.request_list(Route::new(request.path())).ok())
            }
            _ => (parameters, None),
        };
        let capture = Capture {
            bytes: bytes.to_vec(),
            format,
            from_url: false,
            headers: request.headers().clone(),
            path: None,
            is_response: false,
            message: None,
            fields,
        };
        let message = self.scheme.read(&capture).ok()?;
        let claimed = message.signature().ok()??;
        // The lines after the first are advice for one who receives the message.
        let diagnosis = diagnose(self.scheme, &capture, &*message, secret, &claimed);
        diagnosis.lines().next().map(str::to_owned)
    }
}
