//! Takes a response's body out within limits, and puts it back.

use std::time::Duration;

use bytes::Bytes;
use reqwest::{Response, ResponseBuilderExt};
use reqwest_middleware::Error as MiddlewareError;
use url::Url;

use super::{attempt::Attempt, errors::AttemptError, http::TIMEOUT};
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
pub(super) fn with_url(response: Response, url: Url) -> Result<Response, MiddlewareError> {
    let mut with_url =
        http::Response::builder().url(url).body(()).map_err(MiddlewareError::middleware)?;
    let mut response = http::Response::from(response);
    response.extensions_mut().extend(std::mem::take(with_url.extensions_mut()));
    Ok(response.into())
}
