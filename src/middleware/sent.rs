//! An attempt that is out, and the account of how it ends.

use std::borrow::Cow;

use bytes::Bytes;
use http::Method;
use reqwest::{Request, Response};
use reqwest_middleware::Error as MiddlewareError;
use reqwest_retry::RetryError;
use url::Url;

use super::{
    base::same_path,
    connect,
    credentials::Credentials,
    errors::scrub,
    exchange::{Exchange, Hook},
    log::{AttemptLog, Payment},
    notes::{self, Note, carry},
    retry::is_passing,
};
use crate::{Cause, Error, HttpMessage, Redaction, Verification, common::message::Start};

pub(crate) struct Sent<'a> {
    pub(super) method: Method,
    /// As the caller wrote it.
    pub(super) url: Url,
    /// How much of its path is the base URL's.
    pub(super) base_length: usize,
    /// The query that left, if the scheme changed it.
    pub(super) signed_query: Option<String>,
    /// The response meets the keys that signed its request.
    pub(super) credentials: Cow<'a, Credentials>,
    pub(super) record: AttemptLog,
    /// The verifying half reads the record, and leaves its keeping to the signing one.
    pub(super) signs: bool,
    pub(super) payment: Option<Payment>,
    pub(super) repeatable: bool,
    pub(super) witness: Option<Box<Witness>>,
}

/// A hook, and the copy of the request that is kept for it.
pub(super) struct Witness(Hook, HttpMessage);

impl Witness {
    pub(super) fn of(hook: &Hook, request: &Request) -> Box<Self> {
        let start = Start::Request(request.method().clone(), request.url().to_string());
        let body = Bytes::copy_from_slice(
            request.body().and_then(|body| body.as_bytes()).unwrap_or_default(),
        );
        Box::new(Self(
            hook.clone(),
            HttpMessage {
                start,
                headers: request.headers().clone(),
                body,
                redaction: Redaction::new(),
            },
        ))
    }
}

pub(super) fn received(head: &Response, body: &Bytes) -> HttpMessage {
    HttpMessage {
        start: Start::Response(head.status()),
        headers: head.headers().clone(),
        body: body.clone(),
        redaction: Redaction::new(),
    }
}

impl Sent<'_> {
    /// The query that left.
    pub(super) fn query(&self) -> Option<&str> {
        self.signed_query.as_deref().or(self.url.query())
    }

    /// Waits for the response's status and headers.
    pub(crate) async fn head(
        &self,
        pending: impl Future<Output = Result<Response, MiddlewareError>> + Unpin,
    ) -> Result<Response, MiddlewareError> {
        let (result, dialling) = connect::watch(pending).await;
        let response = result.map_err(|error| self.broke(error, dialling, None))?;
        let as_sent = response.url().query() == self.query();
        match same_path(response.url(), &self.url) && as_sent {
            true => Ok(response),
            false => Err(self.failed(Error::Redirected {}, Some((&response, &Bytes::new())))),
        }
    }

    /// Enters an error from beneath in the record, and notes the verdict on it.
    pub(super) fn broke(
        &self,
        error: MiddlewareError,
        dialling: bool,
        head: Option<&Response>,
    ) -> MiddlewareError {
        let unread = Bytes::new();
        let response = head.map(|head| (head, &unread));
        let error = match error {
            MiddlewareError::Reqwest(error) => error,
            // It may come from a second request of middleware beneath, or hide earlier attempts.
            MiddlewareError::Middleware(ref inner)
                if inner.is::<RetryError>() || inner.chain().any(|link| link.is::<Error>()) =>
            {
                let ours = Error::from(error);
                return self.failed(if self.signs { ours.into_unknown() } else { ours }, response);
            }
            other => {
                self.report(
                    response,
                    Some(Err(&Error::Transport { source: Cause::new("other middleware failed") })),
                );
                return other;
            }
        };
        if error.url().is_some_and(|url| !same_path(url, &self.url)) {
            // reqwest calls a redirect to an odd scheme a builder error, as if nothing had left.
            let ours = match error.is_builder() || error.is_redirect() {
                true => Error::Redirected {},
                false => Error::from(MiddlewareError::Reqwest(error)).into_unknown(),
            };
            return self.failed(ours, response);
        }
        let mut url = self.url.clone();
        scrub(&mut url);
        let error = error.with_url(url);

        let (never_left, timed_out) = (dialling && error.is_connect(), error.is_timeout());
        let source = Cause::new(error.to_string());
        let account = match (never_left, timed_out) {
            (true, _) => Error::Connect { timed_out, source },
            (false, true) => Error::Timeout { source },
            (false, false) => Error::Transport { source },
        };
        if never_left && self.signs {
            self.record.never_left(self.payment);
        }
        self.record.doubt(&account);
        self.report(response, Some(Err(&account)));
        let all_unsent = self.record.all_unsent().filter(|_| never_left);
        notes::attach(&error, Note { again: never_left || self.repeatable, all_unsent });
        MiddlewareError::Reqwest(error)
    }

    pub(super) fn failed(
        &self,
        error: Error,
        response: Option<(&Response, &Bytes)>,
    ) -> MiddlewareError {
        self.record.doubt(&error);
        self.report(response, Some(Err(&error)));
        let again = self.repeatable && is_passing(&error);
        carry(error, again)
    }

    /// Tells the trace, and the hook if there is one, how the attempt has ended.
    pub(super) fn report(
        &self,
        response: Option<(&Response, &Bytes)>,
        verdict: Option<Result<Verification, &Error>>,
    ) {
        let (host, status) =
            (self.url.host_str(), response.map(|(head, _)| head.status().as_u16()));
        match verdict {
            Some(Ok(passed)) => {
                tracing::debug!(target: "paysign::middleware", host, status, verdict = passed.label())
            }
            Some(Err(error)) => {
                tracing::warn!(target: "paysign::middleware", host, status, verdict = error.label())
            }
            None => {}
        }
        if let Some(Witness(hook, request)) = self.witness.as_deref() {
            hook.0(&Exchange {
                request: request.clone(),
                response: response.map(|(head, body)| received(head, body)),
                verdict: verdict.map(|verdict| verdict.map_err(Error::clone)),
            });
        }
    }
}
