//! The exchange log: what the trace and an `on_exchange` hook learn of each attempt.

use std::{fmt, sync::Arc};

use bytes::Bytes;
use http::StatusCode;
use reqwest::{Request, Response};
use url::Url;

use super::{request::body_of, response::Limits};
use crate::{Cause, Error, HttpMessage, Redaction, Verification, redaction::Start, scheme::Scheme};

/// One attempt as an `on_exchange` hook sees it: the request, the response, and the result of
/// checking its signature. A signed decline counts as verified here.
#[derive(Debug, Clone)]
pub struct Exchange {
    request: HttpMessage,
    response: Option<HttpMessage>,
    verdict: Option<Result<Verification, Error>>,
}

impl Exchange {
    /// The request as it was signed.
    pub fn request(&self) -> &HttpMessage {
        &self.request
    }

    /// The response as it was received, trustworthy or not. Its body is empty if it was not read
    /// to its end.
    pub fn response(&self) -> Option<&HttpMessage> {
        self.response.as_ref()
    }

    /// Why the response was accepted, or what went wrong. `None` if a response came to
    /// [`SignRequests`](crate::SignRequests), which does not check responses.
    pub fn verdict(&self) -> Option<Result<Verification, &Error>> {
        self.verdict.as_ref().map(|verdict| verdict.as_ref().copied())
    }

    /// Both messages, one after the other, redacted as by [`HttpMessage::to_http_text`].
    pub fn to_http_text(&self) -> String {
        self.to_http_text_with(&Redaction::new())
    }

    /// [`to_http_text`](Self::to_http_text), with your own names redacted too.
    pub fn to_http_text_with(&self, redaction: &Redaction) -> String {
        let messages = [&self.request].into_iter().chain(&self.response);
        messages.map(|message| message.to_http_text_with(redaction) + "\r\n\r\n").collect()
    }
}

#[derive(Clone)]
pub(crate) struct Hook(pub(crate) Arc<dyn Fn(&Exchange) + Send + Sync>);

impl fmt::Debug for Hook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Hook(..)")
    }
}

pub(super) fn warn_of_a_resend(url: &Url) {
    tracing::warn!(
        target: "paysign::middleware",
        host = url.host_str(),
        "sending a payment again, although an earlier attempt may have been booked; use \
         `Providers` or `never_pay_twice` to stop that",
    );
}

/// Follows one attempt. It copies the messages only if there is a hook.
pub(super) struct Observer {
    status: Option<StatusCode>,
    unreported: Option<Box<(Hook, Exchange)>>,
}

impl Observer {
    pub(super) fn new(hook: Option<&Hook>, request: &Request, scheme: &dyn Scheme) -> Self {
        let unreported = hook.map(|hook| {
            let request = HttpMessage::request(request, scheme.redaction());
            Box::new((hook.clone(), Exchange { request, response: None, verdict: None }))
        });
        Self { status: None, unreported }
    }

    pub(super) fn saw_head(&mut self, head: &Response, max_size: usize) {
        self.status = Some(head.status());
        if let Some((_, exchange)) = self.unreported.as_deref_mut() {
            let redaction = exchange.request.redaction.clone();
            exchange.response =
                Some(HttpMessage::response(head, Bytes::new(), redaction, max_size));
        }
    }

    pub(super) fn saw_body(&mut self, body: &Bytes) {
        if let Some((_, Exchange { response: Some(response), .. })) = self.unreported.as_deref_mut()
        {
            response.body = body.clone();
        }
    }

    pub(super) fn finish(&mut self, url: &Url, verdict: Option<Result<Verification, &Error>>) {
        let (host, status) = (url.host_str(), self.status.map(|status| status.as_u16()));
        match &verdict {
            Some(Ok(passed)) => {
                tracing::debug!(target: "paysign::middleware", host, status, verdict = passed.label());
            }
            Some(Err(error)) => {
                tracing::warn!(target: "paysign::middleware", host, status, verdict = error.label());
            }
            None => {}
        }
        self.call_hook(verdict);
    }

    fn call_hook(&mut self, verdict: Option<Result<Verification, &Error>>) {
        if let Some(unreported) = self.unreported.take() {
            let (Hook(hook), exchange) = *unreported;
            let verdict = verdict.map(|verdict| verdict.map_err(Error::clone));
            hook(&Exchange { verdict, ..exchange });
        }
    }
}

/// A dropped future ends an attempt too, and its request may have reached the provider.
impl Drop for Observer {
    fn drop(&mut self) {
        // A hook that panics during another panic would abort the process.
        if self.unreported.is_some() && !std::thread::panicking() {
            let source = Cause::new("the call was dropped before its response was read");
            self.call_hook(Some(Err(&Error::Transport { source })));
        }
    }
}

impl HttpMessage {
    fn request(request: &Request, redaction: Redaction) -> Self {
        let body = body_of(request);
        Self {
            start: Start::Request(request.method().clone(), request.url().to_string()),
            headers: request.headers().clone(),
            body: Bytes::copy_from_slice(body),
            redaction,
            // Our own request has no limit, but one that is compressed is not expanded without end.
            max_size: body.len().max(Limits::default().size),
        }
    }

    pub(super) fn response(
        head: &Response,
        body: Bytes,
        redaction: Redaction,
        max_size: usize,
    ) -> Self {
        Self {
            start: Start::Response(head.status()),
            headers: head.headers().clone(),
            body,
            redaction,
            max_size,
        }
    }
}
