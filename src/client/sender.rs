//! Takes one attempt of a typed call through the pipeline: directly, or below the caller's own
//! middleware.
//!
//! The caller's middleware can retry, hedge, rewrite the request, or return another call's result.
//! So nothing that it returns is believed. The innermost middleware keeps the attempt log and the
//! verified response in a [`SharedCall`], and the typed client reads them from there.

use std::{
    borrow::Cow,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use async_trait::async_trait;
use http::Extensions;
use reqwest::{Request, Response};
use reqwest_middleware::{
    ClientBuilder, ClientWithMiddleware, Error as MiddlewareError, Middleware, Next,
};

use super::{one_shot::prevent_resending, response::CheckedResponse, transport::Transport};
use crate::{
    Credentials, Error,
    middleware::{AttemptError, AttemptLog, Pipeline, connect, decision::LastResult},
};

pub(super) enum Sender {
    /// Our own client, which follows no redirects.
    Direct(reqwest::Client),
    Stacked(ClientWithMiddleware),
}

type Sent = Result<CheckedResponse, (LastResult, Error)>;

impl Sender {
    pub(super) fn new(pipeline: &Pipeline, transport: &Transport) -> Result<Self, Error> {
        Ok(match &transport.http {
            Some(stack) => {
                let innermost = Innermost(pipeline.clone());
                Self::Stacked(ClientBuilder::from_client(stack.clone()).with(innermost).build())
            }
            None => Self::Direct(transport.default_clients.for_url(pipeline.base.url())?),
        })
    }

    pub(super) async fn send(
        &self,
        pipeline: &Pipeline,
        request: Request,
        credentials: &Credentials,
        log: &mut AttemptLog,
    ) -> Sent {
        match self {
            Self::Direct(http) => send_directly(http, pipeline, request, credentials, log)
                .await
                .map_err(|error| (LastResult::Error, error)),
            // Boxed, so that the usual call's future does not grow by this one's size.
            Self::Stacked(http) => Box::pin(send_stacked(http, request, credentials, log)).await,
        }
    }
}

async fn send_directly(
    http: &reqwest::Client,
    pipeline: &Pipeline,
    mut request: Request,
    credentials: &Credentials,
    log: &mut AttemptLog,
) -> Result<CheckedResponse, Error> {
    let credentials = Some(Cow::Borrowed(credentials));
    let mut attempt = pipeline.sign_and_record(&mut request, credentials, log)?;
    let timeout = request.timeout().copied();
    let (sent, _was_connecting) = connect::observe(http.execute(request), timeout).await;
    let sent = sent.map_err(|error| {
        // This client follows no redirects, so its word is enough.
        let never_connected = error.is_connect();
        attempt.http_error(error, never_connected)
    });
    let result = pipeline.receive(&mut attempt, sent).await;
    pipeline.record_end(&attempt, &result, log);
    let mut accepted = result.map_err(AttemptError::into_error)?;
    let headers = std::mem::take(accepted.head.headers_mut());
    CheckedResponse::new(&accepted, headers, attempt.url)
}

async fn send_stacked(
    http: &ClientWithMiddleware,
    mut request: Request,
    credentials: &Credentials,
    log: &mut AttemptLog,
) -> Sent {
    let state =
        CallState { credentials: credentials.clone(), log: std::mem::take(log), response: None };
    let call = SharedCall(Arc::new(Mutex::new(state)));
    let _lent = LentLog { call: &call, owner: log };

    // Through the builder, so that the caller's request initialisers run.
    let mut builder = http.request(request.method().clone(), request.url().clone());
    builder = builder.headers(std::mem::take(request.headers_mut())).with_extension(call.clone());
    if let Some(body) = request.body_mut().take() {
        builder = builder.body(body);
    }
    if let Some(limit) = request.timeout() {
        builder = builder.timeout(*limit);
    }
    let returned = builder.send().await;

    let mut state = call.lock();
    match (returned, state.response.take()) {
        (Err(error), _) => Err((LastResult::Error, error.into())),
        (Ok(_), Some(verified)) => Ok(verified),
        // Middleware that answers by itself, such as a cache, has bypassed verification.
        (Ok(other), None) => Err((LastResult::Response, Error::unsigned(Some(other.status())))),
    }
}

/// A request extension. Its clones share one state, so that hedged attempts share one log.
#[derive(Clone)]
struct SharedCall(Arc<Mutex<CallState>>);

struct CallState {
    credentials: Credentials,
    log: AttemptLog,
    /// The response to the latest attempt.
    response: Option<CheckedResponse>,
}

impl SharedCall {
    fn lock(&self) -> MutexGuard<'_, CallState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Gives the log back to the typed call, also if the call's future is dropped.
struct LentLog<'a> {
    call: &'a SharedCall,
    owner: &'a mut AttemptLog,
}

impl Drop for LentLog<'_> {
    fn drop(&mut self) {
        self.owner.clone_from(&self.call.lock().log);
    }
}

struct Innermost(Pipeline);

#[async_trait]
impl Middleware for Innermost {
    async fn handle(
        &self,
        mut request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> Result<Response, MiddlewareError> {
        let Self(pipeline) = self;
        let Some(call) = extensions.get::<SharedCall>().cloned() else {
            let remedy = "your middleware must pass on the request's extensions";
            return Err(MiddlewareError::middleware(Error::MissingCredentials { remedy }));
        };
        let mut attempt = {
            let CallState { credentials, log, response } = &mut *call.lock();
            let attempt = pipeline
                .sign_and_record(&mut request, Some(Cow::Owned(credentials.clone())), log)
                .map_err(|error| AttemptError::Own(error).with_verdict(log))?;
            *response = None;
            attempt
        };
        // An idempotent payment too: the log must count its attempts to know what a refusal proves.
        if !attempt.is_lookup_by_get() {
            prevent_resending(&mut request);
        }

        let sent = pipeline.send_through(&attempt, request, extensions, next).await;
        let result = pipeline.receive(&mut attempt, sent).await;

        let CallState { log, response, .. } = &mut *call.lock();
        pipeline.record_end(&attempt, &result, log);
        let accepted = result.map_err(|error| error.with_verdict(log))?;
        *response =
            CheckedResponse::new(&accepted, accepted.head.headers().clone(), attempt.url.clone())
                .ok();
        accepted.into_response(attempt, log)
    }
}
