//! The response's side of an attempt: takes its body out within limits, verifies it, and puts it
//! back.

use std::time::Duration;

use bytes::Bytes;
use http::header::{CONTENT_ENCODING, CONTENT_LENGTH};
use reqwest::{Response, ResponseBuilderExt};
use reqwest_middleware::Error as MiddlewareError;
use url::{Position, Url};

use super::{
    attempt::Attempt,
    decision::{self, LastResult},
    errors::{AttemptError, MayRetry},
    http::TIMEOUT,
    log::AttemptLog,
    retry::retry_after,
};
use crate::{
    Cause, Error, HttpMessage, Outcome, Verification,
    common::body::Collector,
    scheme::{Checked, Incoming, Route, receive},
};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) size: usize,
    pub(crate) time: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self { size: 8 << 20, time: TIMEOUT }
    }
}

/// A response that the pipeline lets through.
pub(crate) struct Accepted {
    pub(crate) head: Response,
    /// `None` if the pipeline does not verify. The body is then still in `head`.
    pub(crate) body: Option<Checked<Verification>>,
}

/// Lets a response through if it is from the URL that was called, and verifies where that is asked.
pub(super) async fn accept(
    attempt: &mut Attempt<'_>,
    mut head: Response,
    verifies: bool,
    limits: Limits,
) -> Result<Accepted, AttemptError> {
    attempt.observer.saw_head(&head, limits.size);
    if !attempt.is_answered_by(&head) {
        return Err(Error::Redirected {}.into());
    }
    if !verifies {
        return Ok(Accepted { head, body: None });
    }
    let received = read_body(attempt, &mut head, limits).await?;
    attempt.observer.saw_body(&received);

    let checked = receive(
        head.headers(),
        &received,
        limits.size,
        |body| verify(attempt, &head, body),
        |verification| *verification == Verification::Verified,
    );
    let checked = checked.map_err(|error| {
        error.with_response(|| {
            let redaction = attempt.credentials.0.redaction();
            HttpMessage::response(&head, received.clone(), redaction, limits.size)
        })
    })?;
    if checked.body.len() != received.len() {
        head.headers_mut().remove(CONTENT_LENGTH);
        head.headers_mut().remove(CONTENT_ENCODING);
    }
    Ok(Accepted { head, body: Some(checked) })
}

async fn read_body(
    attempt: &Attempt<'_>,
    response: &mut Response,
    limits: Limits,
) -> Result<Bytes, AttemptError> {
    let read_all = async {
        let mut body = Collector::new(limits.size, response.content_length())?;
        while let Some(piece) =
            response.chunk().await.map_err(|error| attempt.http_error(error, false))?
        {
            body.push(piece)?;
        }
        Ok(body.finish())
    };
    tokio::time::timeout(limits.time, read_all).await.unwrap_or_else(|_elapsed| {
        let reason = format!("the body took longer than the limit of {:?}", limits.time);
        Err(Error::Timeout { source: Cause::new(reason) }.into())
    })
}

fn verify(attempt: &Attempt<'_>, head: &Response, body: &[u8]) -> Result<Verification, Error> {
    let path = attempt.url.path();
    let response = Incoming {
        method: &attempt.method,
        origin: &attempt.url[..Position::BeforePath],
        route: Route { path, below_base: path.get(attempt.base_length..).unwrap_or(path) },
        query: attempt.sent_query().unwrap_or_default(),
        status: head.status(),
        headers: head.headers(),
        body,
    };
    attempt.credentials.0.verify(&response).map_err(|error| match error {
        Error::Unauthenticated(mut failure) => {
            failure.retry_after = retry_after(head.headers());
            Error::Unauthenticated(failure)
        }
        // The request was sent, whatever a scheme from another crate may say.
        error if error.outcome() == Outcome::NotSent => error.into_unknown(),
        error => error,
    })
}

impl Accepted {
    /// The response for the middleware above. A failing one says whether it may be retried.
    pub(crate) fn into_response(
        self,
        attempt: Attempt<'_>,
        log: &AttemptLog,
    ) -> Result<Response, MiddlewareError> {
        let Self { mut head, body } = self;
        if !head.status().is_success() {
            let is_transient = decision::is_transient_status(head.status());
            let decision = decision::decide(log, LastResult::Response, is_transient);
            head.extensions_mut().insert(MayRetry(decision.may_retry));
        }
        match body {
            Some(Checked { result, body, .. }) => {
                head.extensions_mut().insert(result);
                put_back(head, attempt.url, body)
            }
            None if attempt.signed_query.is_some() => with_url(head, attempt.url),
            None => Ok(head),
        }
    }
}

/// `drained` with its body put back, under the URL that the caller asked for: reqwest quotes it
/// in `Debug` and in errors, where a signed query must not be.
fn put_back(mut drained: Response, url: Url, body: Bytes) -> Result<Response, MiddlewareError> {
    let mut builder = http::Response::builder().status(drained.status()).version(drained.version());
    if let Some(extensions) = builder.extensions_mut() {
        std::mem::swap(extensions, drained.extensions_mut());
    }
    let mut response = builder.url(url).body(body).map_err(MiddlewareError::middleware)?;
    std::mem::swap(response.headers_mut(), drained.headers_mut());
    Ok(response.into())
}

/// The same for a response whose body is still to come.
fn with_url(response: Response, url: Url) -> Result<Response, MiddlewareError> {
    let mut with_url =
        http::Response::builder().url(url).body(()).map_err(MiddlewareError::middleware)?;
    let mut response = http::Response::from(response);
    response.extensions_mut().extend(std::mem::take(with_url.extensions_mut()));
    Ok(response.into())
}
