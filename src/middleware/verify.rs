use std::time::Duration;

use reqwest::{Body, Response, ResponseBuilderExt};

use super::{errors::carry, retry::retry_after};
use crate::{
    Cause, Error, Outcome,
    body::read_limited,
    scheme::{Incoming, Route, Scheme},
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

/// Reads the body, checks it, and puts the response together again.
pub(super) async fn verify(
    scheme: &dyn Scheme,
    response: Response,
    route: Route<'_>,
    limits: Limits,
    repeatable: bool,
) -> reqwest_middleware::Result<Response> {
    let url = response.url().clone();
    let (mut parts, body) = http::Response::<Body>::from(response).into_parts();
    let body = tokio::time::timeout(limits.time, read_limited(body, limits.size))
        .await
        .map_err(|_| {
            let reason = format!("the body took longer than the limit of {:?}", limits.time);
            carry(Error::Timeout { source: Cause::new(reason) })
        })??
        .map_err(carry)?;

    let incoming = Incoming { route, status: parts.status, headers: &parts.headers, body: &body };
    let verification = scheme.verify(&incoming).map_err(|error| {
        carry(match error {
            Error::Unauthenticated(mut failure) => {
                failure.retry_after = retry_after(&parts.headers);
                failure.repeatable = repeatable;
                Error::Unauthenticated(failure)
            }
            // The request has left, whatever a scheme from another crate may say.
            error if error.outcome() == Outcome::NotSent => {
                Error::Transport { source: Cause::new(error) }
            }
            error => error,
        })
    })?;

    // reqwest keeps the URL in an extension that only its builder can make.
    let mut with_url = http::Response::builder();
    if let Some(extensions) = with_url.extensions_mut() {
        *extensions = std::mem::take(&mut parts.extensions);
    }
    if let Some(extensions) = with_url.url(url).extensions_mut() {
        parts.extensions = std::mem::take(extensions);
    }
    parts.extensions.insert(verification);
    Ok(http::Response::from_parts(parts, body).into())
}
