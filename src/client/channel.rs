//! One typed call: its attempts, their record and its span.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use bytes::Bytes;
use http::{
    HeaderMap, HeaderValue, Method,
    header::{CONTENT_TYPE, USER_AGENT},
};
use reqwest::Request;
use tracing::{Instrument, Span, field::Empty};

use super::{response::CheckedResponse, sender::Sender, transport::Transport};
use crate::{
    Clock, Credentials, Error, Failure, Outcome, Problem,
    fields::Format,
    middleware::{self, AttemptLog, Base, Pipeline, retry::is_passing},
};

/// One provider's base URL and the pool that reaches it, shared by a client's clones and tenants.
#[derive(Clone)]
pub(crate) struct Channel(Arc<ChannelState>);

#[derive(Clone, Copy)]
pub(crate) struct ProviderPolicy {
    pub(crate) name: &'static str,
    /// Whether to send our `User-Agent` even on a caller's client, which may have none.
    pub(crate) needs_user_agent: bool,
    /// Whether the refusal of a resend also shows that an earlier attempt booked nothing.
    pub(crate) refusal_is_final: fn(&Method, &Failure) -> bool,
    /// Whether a refusal says that the provider has seen the request before.
    pub(crate) is_duplicate: fn(&Failure) -> bool,
}

impl ProviderPolicy {
    /// A provider of which only lookups are resent, so that there is nothing to doubt.
    pub(crate) const fn named(name: &'static str) -> Self {
        Self {
            name,
            needs_user_agent: false,
            refusal_is_final: |_, _| true,
            is_duplicate: |_| false,
        }
    }
}

struct ChannelState {
    policy: ProviderPolicy,
    pipeline: Pipeline,
    transport: Transport,
    /// Built on first use, as a client that gets another transport never needs the default one.
    sender: OnceLock<Result<Sender, Error>>,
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
            sign: true,
            verify: true,
            once: true,
            limits: transport.limits,
            hook: transport.hook.clone(),
        };
        Self(Arc::new(ChannelState { policy, pipeline, transport, sender: OnceLock::new() }))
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
        let span = tracing::info_span!(
            target: "paysign::client",
            "paysign.call",
            policy = self.0.policy.name,
            operation = call.operation,
            status = Empty,
            verification = Empty,
            attempts = Empty,
            outcome = Empty,
        );
        if span.is_disabled() {
            return self.repeat(&call, body, read, None).await;
        }
        let result = self.repeat(&call, body, read, Some(&span)).instrument(span.clone()).await;
        let outcome = match result.as_ref().map_err(Error::outcome) {
            Ok(_) => "ok",
            Err(Outcome::NotSent) => "not sent",
            Err(Outcome::Refused) => "refused",
            Err(Outcome::Unknown) => "unknown",
        };
        span.record("outcome", outcome);
        result
    }

    async fn repeat<T, B: Into<Bytes>>(
        &self,
        call: &Call<'_>,
        body: impl Fn() -> Result<B, Problem>,
        read: impl Fn(&CheckedResponse) -> Result<T, Error>,
        span: Option<&Span>,
    ) -> Result<T, Error> {
        let ChannelState { policy, pipeline, transport, sender } = &*self.0;
        let sender = sender.get_or_init(|| Sender::new(pipeline, transport.http.as_ref()));
        let sender = sender.as_ref().map_err(Error::clone)?;
        let record = AttemptLog::default();
        let mut retries = 0;
        loop {
            let request = self.request(call, &body).map_err(|error| record.judge(error))?;
            span.map(|span| span.record("attempts", u64::from(retries) + 1));
            let answer = sender.send(pipeline, request, call.credentials, &record).await;
            span.inspect(|span| trace(span, &answer));
            let (answered, error) =
                match answer.map(|answer| answer.read(pipeline.limits.size, &read)) {
                    Ok(Ok(value)) => return Ok(value),
                    Ok(Err(error)) => (true, error),
                    Err(error) => (false, error),
                };
            let asked = error.failure().and_then(Failure::retry_after);
            let again = is_passing(&error) && record.may_repeat();
            let error = match error {
                error if !answered => record.judge(error),
                // A resend that is turned away at the door says nothing of the first attempt.
                Error::Refused(failure)
                    if record.left() > 1
                        && (again || !(policy.refusal_is_final)(&call.method, &failure)) =>
                {
                    Error::Inconclusive(failure)
                }
                error => error,
            };
            let Some(pause) = transport.pause(retries, asked).filter(|_| again) else {
                return Err(error.flag_duplicate_if(policy.is_duplicate));
            };
            record.doubt(&error);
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
        let (mut body, mut format): (Bytes, _) =
            (body().map_err(Error::InvalidRequest)?.into(), call.format);
        if call.method == Method::GET && format.take_if(|format| *format == Format::Form).is_some()
        {
            url.query_pairs_mut().extend_pairs(form_urlencoded::parse(&std::mem::take(&mut body)));
        }
        let mut request = Request::new(call.method.clone(), url);
        let headers = request.headers_mut();
        headers.reserve(8);
        if self.0.policy.needs_user_agent {
            headers.insert(USER_AGENT, HeaderValue::from_static(middleware::USER_AGENT));
        }
        if let Some(format) = format {
            headers.insert(CONTENT_TYPE, format.header());
        }
        for (name, value) in call.headers.into_iter().flatten() {
            headers.insert(name, value.clone());
        }
        if format.is_some() || !body.is_empty() {
            *request.body_mut() = Some(body.into());
        }
        *request.timeout_mut() = self.0.transport.timeout;
        Ok(request)
    }
}

impl fmt::Debug for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Channel({})", self.0.pipeline.base.url())
    }
}

fn trace(span: &Span, answer: &Result<CheckedResponse, Error>) {
    let (status, verification) = match answer {
        Ok(answer) => (Some(answer.status), answer.verification.label()),
        Err(Error::SignatureMismatch { status, .. }) => (*status, "mismatch"),
        Err(Error::SignatureMissing { status, .. }) => (*status, "missing"),
        Err(Error::Unauthenticated(failure)) => (Some(failure.status()), "unauthenticated"),
        Err(Error::Malformed(_)) => (None, "malformed"),
        Err(_) => (None, "none"),
    };
    span.record("status", status.map(|status| status.as_u16()));
    span.record("verification", verification);
}
