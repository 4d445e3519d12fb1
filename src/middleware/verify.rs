use std::{future::poll_fn, pin::pin, task::Poll, time::Duration};

use bytes::Bytes;
use reqwest::{Response, ResponseBuilderExt};
use reqwest_middleware::Error as Carried;
use url::Url;

use super::{errors::carry, guard::Sent, retry::retry_after};
use crate::{
    Cause, Error, Outcome, Verification,
    body::Collector,
    scheme::{Incoming, Route},
};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) size: usize,
    pub(crate) time: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self { size: 8 << 20, time: super::TIMEOUT }
    }
}

pub(super) async fn read_body(response: &mut Response, limits: &Limits) -> Result<Bytes, Carried> {
    let mut body = Collector::new(limits.size, response.content_length()).map_err(carry)?;
    // Most bodies are there with their headers, and never need the timer.
    let mut timer = None;
    loop {
        let mut next = pin!(response.chunk());
        let piece = poll_fn(|context| {
            if let Poll::Ready(piece) = next.as_mut().poll(context) {
                return Poll::Ready(piece.map_err(Carried::from));
            }
            let timer = timer.get_or_insert_with(|| Box::pin(tokio::time::sleep(limits.time)));
            timer.as_mut().poll(context).map(|()| {
                let reason = format!("the body took longer than the limit of {:?}", limits.time);
                Err(carry(Error::Timeout { source: Cause::new(reason) }))
            })
        });
        match piece.await? {
            Some(piece) => body.push(piece).map_err(carry)?,
            None => return Ok(body.finish()),
        }
    }
}

pub(super) fn check(
    sent: &Sent<'_>,
    route: Route<'_>,
    response: &Response,
    body: &[u8],
) -> Result<Verification, Error> {
    let incoming = Incoming { route, status: response.status(), headers: response.headers(), body };
    sent.credentials.0.verify(&incoming).map_err(|error| match error {
        Error::Unauthenticated(mut failure) => {
            failure.retry_after = retry_after(response.headers());
            failure.repeatable = sent.repeatable;
            Error::Unauthenticated(failure)
        }
        // The request has left, whatever a scheme from another crate may say.
        error if error.outcome() == Outcome::NotSent => {
            Error::Transport { source: Cause::new(error) }
        }
        error => error,
    })
}

/// `drained` with its body put back, under the URL that the caller asked for: reqwest quotes it
/// in `Debug` and in errors, where a signed query must not be.
pub(super) fn rebuild(mut drained: Response, url: Url, body: Bytes) -> Result<Response, Carried> {
    let mut builder = http::Response::builder().status(drained.status()).version(drained.version());
    if let Some(extensions) = builder.extensions_mut() {
        std::mem::swap(extensions, drained.extensions_mut());
    }
    let mut response = builder.url(url).body(body).map_err(Carried::middleware)?;
    std::mem::swap(response.headers_mut(), drained.headers_mut());
    Ok(response.into())
}
