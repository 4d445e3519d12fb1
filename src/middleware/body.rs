//! Takes a response's body out within limits, and puts it back.

use std::{future::poll_fn, pin::pin, task::Poll, time::Duration};

use bytes::Bytes;
use reqwest::{Response, ResponseBuilderExt};
use reqwest_middleware::Error as MiddlewareError;
use url::Url;

use super::http::TIMEOUT;
use crate::{Cause, Error, common::body::Collector};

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

pub(super) async fn read(
    response: &mut Response,
    limits: &Limits,
) -> Result<Bytes, MiddlewareError> {
    let mut body = Collector::new(limits.size, response.content_length())
        .map_err(MiddlewareError::middleware)?;
    // Most bodies are there with their headers, and never need the timer.
    let mut timer = None;
    loop {
        let mut next = pin!(response.chunk());
        let piece = poll_fn(|context| {
            if let Poll::Ready(piece) = next.as_mut().poll(context) {
                return Poll::Ready(piece.map_err(MiddlewareError::from));
            }
            let timer = timer.get_or_insert_with(|| Box::pin(tokio::time::sleep(limits.time)));
            timer.as_mut().poll(context).map(|()| {
                let reason = format!("the body took longer than the limit of {:?}", limits.time);
                Err(MiddlewareError::middleware(Error::Timeout { source: Cause::new(reason) }))
            })
        });
        match piece.await? {
            Some(piece) => body.push(piece).map_err(MiddlewareError::middleware)?,
            None => return Ok(body.finish()),
        }
    }
}

/// `drained` with its body put back, under the URL that the caller asked for: reqwest quotes it
/// in `Debug` and in errors, where a signed query must not be.
pub(super) fn put_back(
    mut drained: Response,
    url: Url,
    body: Bytes,
) -> Result<Response, MiddlewareError> {
    let mut builder = http::Response::builder().status(drained.status()).version(drained.version());
    if let Some(extensions) = builder.extensions_mut() {
        std::mem::swap(extensions, drained.extensions_mut());
    }
    let mut response = builder.url(url).body(body).map_err(MiddlewareError::middleware)?;
    std::mem::swap(response.headers_mut(), drained.headers_mut());
    Ok(response.into())
}

/// The same for a response whose body is still to come.
pub(super) fn under(url: Url, response: Response) -> Result<Response, MiddlewareError> {
    let mut with_url =
        http::Response::builder().url(url).body(()).map_err(MiddlewareError::middleware)?;
    let mut response = http::Response::from(response);
    response.extensions_mut().extend(std::mem::take(with_url.extensions_mut()));
    Ok(response.into())
}
