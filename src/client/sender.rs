//! Takes one attempt through the guard: directly, or beneath the caller's own middleware.

use std::{borrow::Cow, pin::pin};

use http::Extensions;
use reqwest::Request;
use reqwest_middleware::{ClientBuilder, ClientWithMiddleware, Middleware, Next};

use super::response::CheckedResponse;
use crate::{
    Cause, Credentials, Error, Outcome,
    middleware::{AttemptLog, Pending, Pipeline, http_client, loopback_client},
};

pub(super) enum Sender {
    Direct(reqwest::Client),
    Stacked(ClientWithMiddleware),
}

impl Sender {
    pub(super) fn new(
        pipeline: &Pipeline,
        own: Option<&ClientWithMiddleware>,
    ) -> Result<Self, Error> {
        Ok(match own {
            Some(own) => Self::Stacked(
                ClientBuilder::from_client(own.clone()).with(Innermost(pipeline.clone())).build(),
            ),
            None if pipeline.base.url().scheme() == "http" => Self::Direct(loopback_client()?),
            None => Self::Direct(http_client().build()?),
        })
    }

    pub(super) async fn send(
        &self,
        pipeline: &Pipeline,
        mut request: Request,
        credentials: &Credentials,
        record: &AttemptLog,
    ) -> Result<CheckedResponse, Error> {
        match self {
            Self::Direct(http) => {
                let sent = pipeline.depart(
                    &mut request,
                    Some(Cow::Borrowed(credentials)),
                    record.clone(),
                )?;
                let pending = http.execute(request);
                let mut response = sent.head(pin!(async { Ok(pending.await?) })).await?;
                let (body, verification) = pipeline.verified_body(&sent, &mut response).await?;
                Ok(CheckedResponse::new(&mut response, body, verification))
            }
            Self::Stacked(http) => {
                let call = TypedCall(credentials.clone(), record.clone());
                Box::pin(through(http, request, call)).await
            }
        }
    }
}

async fn through(
    http: &ClientWithMiddleware,
    mut request: Request,
    call: TypedCall,
) -> Result<CheckedResponse, Error> {
    let record = call.1.clone();
    // Through the builder, so that the caller's request initialisers run.
    let mut builder = http.request(request.method().clone(), request.url().clone());
    builder = builder.headers(std::mem::take(request.headers_mut())).with_extension(call);
    if let Some(body) = request.body_mut().take() {
        builder = builder.body(body);
    }
    if let Some(limit) = request.timeout() {
        builder = builder.timeout(*limit);
    }
    let mut response = builder.send().await.map_err(|error| match record.left() {
        0 => unsent(error.into()),
        _ => error.into(),
    })?;
    // Middleware that answers by itself, a cache for instance, has gone around the check.
    let Some(&verification) = response.extensions().get() else {
        return Err(Error::unsigned(Some(response.status())));
    };
    let mut answer = CheckedResponse::new(&mut response, Default::default(), verification);
    answer.body = response.bytes().await?;
    Ok(answer)
}

/// `error`, in a call of which the guard has let nothing leave.
fn unsent(error: Error) -> Error {
    match error {
        Error::Timeout { ref source } | Error::Transport { ref source } => {
            let (timed_out, source) = (error.is_timeout(), source.clone());
            match source.downcast_ref().is_some_and(reqwest::Error::is_connect) {
                true => Error::Connect { timed_out, source },
                false => Error::Stopped { source },
            }
        }
        error if error.outcome() == Outcome::NotSent => error,
        error => Error::Stopped { source: Cause::new(error) },
    }
}

/// A type of its own, so that a `Signing` of the caller's keeps another record.
#[derive(Clone)]
struct TypedCall(Credentials, AttemptLog);

struct Innermost(Pipeline);

impl Middleware for Innermost {
    fn handle<'a, 'b, 'c, 'call>(
        &'a self,
        request: Request,
        extensions: &'b mut Extensions,
        next: Next<'c>,
    ) -> Pending<'call>
    where
        'a: 'call,
        'b: 'call,
        'c: 'call,
    {
        let call = match extensions.get().cloned() {
            Some(TypedCall(credentials, record)) => (Some(Cow::Owned(credentials)), record),
            None => (None, AttemptLog::default()),
        };
        self.0.run(call, request, extensions, next)
    }
}
