//! What `paysign mock` sets, and a Rust test leaves as it is.

use std::sync::mpsc::Sender;

use url::Host;

use super::{
    Delivery, HttpResponse, Received, RefusalCause, ReplySignature, webhooks::DeliveryResult,
};
use crate::{Secret, scheme::Target};

#[derive(Default)]
pub(crate) struct Options {
    /// The origin of the buyer's pages, if it is not the server's own.
    pub(crate) public_url: Option<String>,
    /// Where webhooks may go besides loopback.
    pub(crate) webhook_hosts: Vec<Host>,
    /// It is a channel, so that a slow reader never holds a response up.
    pub(crate) log: Option<Sender<LogEntry>>,
}

impl Options {
    pub(super) fn log(&self, entry: impl FnOnce() -> LogEntry) {
        if let Some(log) = &self.log {
            let _reader_is_gone = log.send(entry());
        }
    }
}

/// A request or a webhook, and its result.
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command reads the log"))]
pub(crate) struct LogEntry {
    pub(crate) line: String,
    /// A request whose signature is wrong, and the secret that it should have been made with.
    pub(crate) mismatch: Option<(Received, Secret)>,
}

// A query can hold credentials, so a line has only the path.
impl LogEntry {
    pub(super) fn of_request(request: Received, response: &HttpResponse) -> Self {
        let line = Self::line_of(&request, response);
        let mismatch = match &response.cause {
            Some(RefusalCause::Mismatch(secret)) => Some((request, secret.clone())),
            _ => None,
        };
        Self { line, mismatch }
    }

    pub(super) fn line_of(request: &Received, response: &HttpResponse) -> String {
        let mut line =
            format!("{} {} -> {}", request.method(), request.path(), response.status.as_u16());
        if !response.summary.is_empty() {
            line += &format!(", {}", response.summary.trim_start());
        }
        line.extend(response.cause.iter().map(|cause| format!("; refused: {cause}")));
        line
    }

    /// A line for the delivery, and another if the reply's signature is not valid.
    pub(super) fn of_webhook(webhook: &Delivery, result: &DeliveryResult) -> Vec<Self> {
        let url = webhook.url();
        let Target { origin, path, .. } = Target::split(&url);
        // Without any user name and password.
        let host = origin.rsplit(['/', '@']).next().unwrap_or_default();
        let endings = [
            result.status.map(|status| format!(" -> {status}")),
            result.error.as_ref().map(|error| format!(" -> not delivered: {error}")),
            match result.reply_signature {
                Some(ReplySignature::Wrong) => Some(": the reply's signature is wrong".to_owned()),
                Some(ReplySignature::Missing) => {
                    Some(": the reply's signature is missing".to_owned())
                }
                Some(ReplySignature::Valid) | None => None,
            },
        ];
        let lines =
            endings.into_iter().flatten().map(|ending| format!("webhook to {host}{path}{ending}"));
        lines.map(|line| Self { line, mismatch: None }).collect()
    }
}
