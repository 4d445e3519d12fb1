//! Sends a typed call below the caller's own middleware.
//!
//! That middleware can retry, hedge, rewrite the request, or return another call's result. So no
//! response that it returns is believed. The innermost middleware keeps the attempt log and the
//! verified responses in a [`SharedCall`], and the typed client reads them from there.

use std::{
    borrow::Cow,
    mem::take,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use async_trait::async_trait;
use http::Extensions;
use reqwest::{Request, Response};
use reqwest_middleware::{
    ClientBuilder, ClientWithMiddleware, Error as MiddlewareError, Middleware, Next,
};

use super::{
    expiry::Expiry,
    own_response::{OwnRequest, disown_lookups, find_own, marked},
    response::CheckedResponse,
    sender::Sent,
};
use crate::{
    Cause, Credentials, Error,
    middleware::{AttemptError, AttemptLog, Pipeline, SignedBelow, decision::LastResult},
};

/// The caller's client, with `pipeline` below its middleware.
pub(super) fn with_innermost(
    http: ClientWithMiddleware,
    pipeline: Pipeline,
    expiry: Option<Expiry>,
) -> ClientWithMiddleware {
    ClientBuilder::from_client(http).with(Innermost { pipeline, expiry }).build()
}

/// Adds to `unread` each verified response that it does not give back.
pub(super) async fn send_stacked(
    http: &ClientWithMiddleware,
    pipeline: &Pipeline,
    request: Request,
    credentials: &Credentials,
    log: &mut AttemptLog,
    unread: &mut Vec<CheckedResponse>,
) -> Sent {
    let (request, mut extensions) =
        initialise(http, request).map_err(|error| (LastResult::Error, error.into()))?;
    let mut request = marked(request);
    let own = OwnRequest::new(&request);
    let is_idempotent = pipeline.is_idempotent(&mut request, &own.url, credentials);
    let call = SharedCall(Arc::new(Mutex::new(CallState {
        credentials: credentials.clone(),
        own,
        is_idempotent,
        first_attempt: log.records.len(),
        log: take(log),
        responses: Vec::new(),
    })));
    let _lent = LentLog { call: &call, owner: log };
    extensions.insert(call.clone());
    extensions.insert(SignedBelow);

    let sent = match http.execute_with_extensions(request, &mut extensions).await {
        Ok(returned) => {
            call.own_response(returned).await.map_err(|error| (LastResult::Response, error))
        }
        Err(error) => Err((LastResult::Error, error.into())),
    };
    unread.extend(call.lock().responses.drain(..).map(|(_, response)| response));
    sent
}

/// Builds `request` again on the caller's client, so that its request initialisers run.
fn initialise(
    http: &ClientWithMiddleware,
    mut request: Request,
) -> reqwest::Result<(Request, Extensions)> {
    let mut builder = http.request(request.method().clone(), request.url().clone());
    let extensions = take(builder.extensions());
    let mut built = builder.build()?;
    // The call's own headers, body and time-out replace theirs.
    let headers = take(request.headers_mut());
    if built.headers().is_empty() {
        *built.headers_mut() = headers;
    } else {
        built.headers_mut().extend(headers);
    }
    if let Some(body) = request.body_mut().take() {
        *built.body_mut() = Some(body);
    }
    if let Some(limit) = request.timeout() {
        *built.timeout_mut() = Some(*limit);
    }
    Ok((built, extensions))
}

/// A request extension. Its clones share one state, so that hedged attempts share one log.
#[derive(Clone)]
struct SharedCall(Arc<Mutex<CallState>>);

struct CallState {
    credentials: Credentials,
    own: OwnRequest,
    /// Whether the call's request was idempotent before middleware saw it.
    is_idempotent: bool,
    /// The records before this index are from before the typed client's latest retry.
    first_attempt: usize,
    log: AttemptLog,
    /// The verified responses, each with the index of its attempt.
    responses: Vec<(usize, CheckedResponse)>,
}

/// A response extension: the index of the attempt that the response answers.
#[derive(Clone, Copy)]
struct AnswersAttempt(usize);

impl CallState {
    /// `returned` is the attempt whose response the middleware has handed back.
    fn take_own_response(&mut self, returned: Option<usize>) -> Option<CheckedResponse> {
        let first = self.first_attempt;
        let attempts = self.log.records.get_mut(first..)?;
        let returned = returned.and_then(|index| index.checked_sub(first));
        let own = find_own(attempts, self.is_idempotent, returned)?;
        disown_lookups(attempts, own);
        let mut found = self.responses.extract_if(.., |(index, _)| *index == first + own);
        found.next().map(|(_, response)| response)
    }
}

impl SharedCall {
    fn lock(&self) -> MutexGuard<'_, CallState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The response to the call's request. `returned` is what the middleware has handed back.
    async fn own_response(&self, mut returned: Response) -> Result<CheckedResponse, Error> {
        let answered = self.attempt_answered_by(&mut returned).await;
        match self.lock().take_own_response(answered) {
            Some(verified) => Ok(verified),
            None if answered.is_some() => {
                let reason = "middleware returned the response to a request other than the call's";
                Err(Error::Transport { source: Cause::new(reason) })
            }
            // Middleware that answers by itself, such as a cache, has bypassed verification.
            None => Err(Error::unsigned(Some(returned.status()))),
        }
    }

    async fn attempt_answered_by(&self, returned: &mut Response) -> Option<usize> {
        if let Some(AnswersAttempt(index)) = returned.extensions().get() {
            return Some(*index);
        }
        // Middleware that reads a body has to build a new response, and may leave the extensions
        // out. Such a body is in memory and in one piece, so there is nothing to wait for.
        let piece = tokio::time::timeout(Duration::ZERO, returned.chunk()).await.ok()?.ok()?;
        let body = piece.unwrap_or_default();
        let state = self.lock();
        let original = state.responses.iter().rfind(|(_, verified)| {
            verified.status == returned.status() && verified.raw_body == body
        });
        original.map(|(index, _)| *index)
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

struct Innermost {
    pipeline: Pipeline,
    expiry: Option<Expiry>,
}

#[async_trait]
impl Middleware for Innermost {
    async fn handle(
        &self,
        mut request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> Result<Response, MiddlewareError> {
        let Self { pipeline, expiry } = self;
        let Some(call) = extensions.get::<SharedCall>().cloned() else {
            let remedy = "your middleware must pass on the request's extensions";
            return Err(MiddlewareError::middleware(Error::MissingCredentials { remedy }));
        };
        let (mut attempt, expired) = {
            let CallState { credentials, own, log, .. } = &mut *call.lock();
            let (credentials, likeness) =
                (Cow::Owned(credentials.clone()), own.likeness_of(&request));
            let attempt = pipeline
                .sign_and_record(&mut request, Some(credentials), likeness, log)
                .map_err(|error| AttemptError::Own(error).with_decision(log))?;
            (attempt, expiry.filter(|expiry| expiry.has_passed(own, &request)))
        };

        let sent = match expired {
            Some(expiry) => Err(Error::InvalidRequest(expiry.problem()).into()),
            None => pipeline.send_through(&attempt, request, extensions, next).await,
        };
        let result = pipeline.receive(&mut attempt, sent).await;

        let CallState { log, responses, .. } = &mut *call.lock();
        pipeline.record_end(&attempt, &result, log);
        let mut accepted = result.map_err(|error| error.with_decision(log))?;
        let headers = accepted.head.headers().clone();
        let verified = CheckedResponse::new(&accepted, headers, attempt.url.clone());
        responses.extend(verified.map(|verified| (attempt.index, verified)));
        accepted.head.extensions_mut().insert(AnswersAttempt(attempt.index));
        accepted.into_response(attempt, log)
    }
}
