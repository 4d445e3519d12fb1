//! One typed call: its request, its attempts and its result.

use std::{fmt, sync::Arc};

use bytes::Bytes;
use http::{
    HeaderMap, HeaderValue, Method,
    header::{CONTENT_TYPE, USER_AGENT},
};
use reqwest::Request;
use reqwest_middleware::ClientWithMiddleware;
use tracing::Instrument;

use super::{
    expiry::Expiry, response::CheckedResponse, sender::Sender, stack::with_innermost,
    trace::TracedCall, transport::Transport,
};
use crate::{
    Clock, Credentials, Error, Failure, Problem,
    fields::Format,
    middleware::{
        self, Base, Pipeline, ResendGuard,
        decision::{LastResult, conclude},
    },
};

/// One provider's base URL and the pool that reaches it, shared by a client's clones and tenants.
#[derive(Clone)]
pub(crate) struct Channel(Arc<ChannelState>);

#[derive(Clone, Copy)]
pub(crate) struct ProviderPolicy {
    pub(crate) name: &'static str,
    /// Whether to send our `User-Agent` even on a caller's client, which may have none.
    pub(crate) needs_user_agent: bool,
    /// Whether the refusal of a retry also shows that no earlier attempt was booked.
    pub(crate) refusal_is_final: fn(&Method, &Failure) -> bool,
    /// Whether a refusal says that the provider has seen the request before.
    pub(crate) is_duplicate: fn(&Failure) -> bool,
    /// For a provider whose requests the client dates.
    pub(crate) expiry: Option<Expiry>,
}

impl ProviderPolicy {
    /// A provider for which only lookups are retried, so that no earlier attempt can have booked.
    pub(crate) const fn named(name: &'static str) -> Self {
        Self {
            name,
            needs_user_agent: false,
            refusal_is_final: |_, _| true,
            is_duplicate: |_| false,
            expiry: None,
        }
    }

    /// Sorts the `error` that was read from a response. A refusal is not final if it
    /// `is_contradicted` by the approval of another attempt.
    fn classify(
        &self,
        method: &Method,
        error: Error,
        is_contradicted: bool,
    ) -> (LastResult, Error) {
        let error = error.flag_duplicate_if(self.is_duplicate);
        let last = match &error {
            // "Seen before" is just what a retry meets when the first attempt was booked.
            Error::Refused(_) if error.is_duplicate() || is_contradicted => LastResult::Refusal,
            Error::Refused(failure) if (self.refusal_is_final)(method, failure) => {
                LastResult::FinalRefusal
            }
            Error::Refused(_) => LastResult::Refusal,
            _ => LastResult::Response,
        };
        (last, error)
    }
}

struct ChannelState {
    policy: ProviderPolicy,
    pipeline: Pipeline,
    transport: Transport,
    /// The transport's client, if it was given one, with the pipeline below its middleware.
    stack: Option<ClientWithMiddleware>,
}

pub(crate) struct Call<'a> {
    /// For the trace, so never a caller's text.
    pub(crate) operation: &'static str,
    pub(crate) method: Method,
    /// The path below the base URL, with its query.
    pub(crate) target: &'a str,
    /// What to label the body as. A GET's form is its query.
    pub(crate) format: Option<Format>,
    pub(crate) headers: Option<&'a HeaderMap>,
    pub(crate) credentials: &'a Credentials,
}

impl<'a> Call<'a> {
    /// A POST of JSON.
    pub(crate) fn post(
        operation: &'static str,
        target: &'a str,
        credentials: &'a Credentials,
    ) -> Self {
        Self {
            operation,
            method: Method::POST,
            target,
            format: Some(Format::Json),
            headers: None,
            credentials,
        }
    }
}

impl Channel {
    pub(crate) fn new(policy: ProviderPolicy, base_url: &str) -> Result<Self, Error> {
        Ok(Self::build(policy, Base::parse(base_url)?, Transport::new()))
    }

    pub(crate) fn with_transport(&self, transport: Transport) -> Self {
        Self::build(self.0.policy, self.0.pipeline.base.clone(), transport)
    }

    fn build(policy: ProviderPolicy, base: Base, transport: Transport) -> Self {
        let pipeline = Pipeline {
            base,
            signs: true,
            verifies: true,
            resend_guard: ResendGuard::WholeCall,
            limits: transport.limits,
            hook: transport.hook.clone(),
        };
        let stack = transport
            .http
            .clone()
            .map(|http| with_innermost(http, pipeline.clone(), policy.expiry));
        Self(Arc::new(ChannelState { policy, pipeline, transport, stack }))
    }

    /// The transport's clock, if it has been given one.
    pub(crate) fn clock(&self) -> Option<&Clock> {
        self.0.transport.clock.as_ref()
    }

    /// Makes the call. `body` runs for each attempt, so that a timestamp is always fresh.
    pub(crate) async fn call<T, B: Into<Bytes>>(
        &self,
        call: Call<'_>,
        body: impl Fn() -> Result<B, Problem>,
        read: impl Fn(&CheckedResponse) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut traced = TracedCall::start(self.0.policy.name, call.operation);
        let span = traced.span.clone();
        let result = self.call_with_retries(&call, body, read, &mut traced).instrument(span).await;
        traced.result = Some(result.as_ref().map(drop).map_err(Error::outcome));
        result
    }

    async fn call_with_retries<T, B: Into<Bytes>>(
        &self,
        call: &Call<'_>,
        body: impl Fn() -> Result<B, Problem>,
        read: impl Fn(&CheckedResponse) -> Result<T, Error>,
        traced: &mut TracedCall,
    ) -> Result<T, Error> {
        let ChannelState { policy, pipeline, transport, stack } = &*self.0;
        let sender = match stack {
            Some(stack) => Sender::Stacked(stack),
            None => Sender::Direct(transport.pools.client_for(pipeline.base.url())?),
        };
        let mut retries = 0;
        let mut unread = Vec::new();
        loop {
            let sent = match self.request(call, &body) {
                Ok(request) => {
                    traced.span.record("attempts", u64::from(retries) + 1);
                    sender
                        .send(pipeline, request, call.credentials, &mut traced.log, &mut unread)
                        .await
                }
                Err(error) => Err((LastResult::Error, error)),
            };
            traced.record_response(sent.as_ref().map_err(|(_, error)| error));
            let (last, error) = match sent {
                Ok(response) => match read(&response) {
                    Ok(value) => return Ok(value),
                    Err(error) => {
                        let is_contradicted = has_an_approval(&unread, response.url.path(), &read);
                        policy.classify(&call.method, error, is_contradicted)
                    }
                },
                Err((last, error)) => (last, error.flag_duplicate_if(policy.is_duplicate)),
            };
            let retry_after = error.failure().and_then(Failure::retry_after);
            let (error, may_retry) = conclude(&traced.log, last, error);
            let Some(pause) = transport.pause(retries, retry_after).filter(|_| may_retry) else {
                return Err(error);
            };
            traced.log.record_retry(&error);
            Box::pin(tokio::time::sleep(pause)).await;
            retries += 1;
        }
    }

    fn request<B: Into<Bytes>>(
        &self,
        call: &Call<'_>,
        body: impl Fn() -> Result<B, Problem>,
    ) -> Result<Request, Error> {
        let mut url = self.0.pipeline.base.join(call.target)?;
        let bytes: Bytes = body().map_err(Error::InvalidRequest)?.into();
        let mut headers = HeaderMap::with_capacity(middleware::ADDED_HEADERS);
        if self.0.policy.needs_user_agent {
            headers.insert(USER_AGENT, HeaderValue::from_static(middleware::USER_AGENT));
        }
        let body = match call.format {
            Some(Format::Form) if call.method == Method::GET => {
                url.query_pairs_mut().extend_pairs(form_urlencoded::parse(&bytes));
                None
            }
            Some(format) => {
                headers.insert(CONTENT_TYPE, format.header());
                Some(bytes.into())
            }
            None if bytes.is_empty() => None,
            None => Some(bytes.into()),
        };
        // These come last, so that the caller can replace the content type.
        for (name, value) in call.headers.into_iter().flatten() {
            headers.insert(name, value.clone());
        }

        let mut request = Request::new(call.method.clone(), url);
        *request.headers_mut() = headers;
        *request.body_mut() = body;
        // Even to set it to `None`, reqwest would allocate the request's extensions.
        if let Some(limit) = self.0.transport.timeout {
            *request.timeout_mut() = Some(limit);
        }
        Ok(request)
    }
}

/// Whether one of the responses that middleware dropped is a success of the request to `path`.
fn has_an_approval<T>(
    unread: &[CheckedResponse],
    path: &str,
    read: impl Fn(&CheckedResponse) -> Result<T, Error>,
) -> bool {
    unread.iter().any(|response| response.url.path() == path && read(response).is_ok())
}

impl fmt::Debug for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Channel({})", self.0.pipeline.base.url())
    }
}
