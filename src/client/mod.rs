//! The one transport behind all typed clients: time-outs, safe retries, tracing and decoding.

mod answer;
pub(crate) mod params;
mod transport;

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use http::{
    Method,
    header::{CONTENT_TYPE, USER_AGENT},
};
use reqwest_middleware::{ClientBuilder, ClientWithMiddleware};
use tracing::{Instrument, Span, field::Empty};
use url::Url;

pub(crate) use self::answer::Answer;
pub use self::transport::{Environment, Transport};
use crate::{
    Clock, Credentials, Error, Outcome, Problem, Signing, Verification,
    fields::Format,
    middleware::{self, Base, retry},
    scheme::Outgoing,
};

/// One provider's base URL and the pool that reaches it, shared by a client's clones and tenants.
#[derive(Clone)]
pub(crate) struct Channel(Arc<Shared>);

#[derive(Clone, Copy)]
pub(crate) struct Provider {
    pub(crate) name: &'static str,
    /// Whether to send our `User-Agent` even on a caller's client, which may have none.
    pub(crate) needs_user_agent: bool,
}

impl Provider {
    pub(crate) const fn named(name: &'static str) -> Self {
        Self { name, needs_user_agent: false }
    }
}

struct Shared {
    provider: Provider,
    base: Base,
    transport: Transport,
    /// Built on first use, as a client that gets another transport never needs the default one.
    http: OnceLock<Result<ClientWithMiddleware, Error>>,
}

pub(crate) struct Call<'a> {
    /// For the trace, so never a caller's text.
    pub(crate) operation: &'static str,
    /// The path below the base URL, with its query.
    pub(crate) target: &'a str,
    /// The format of a POST's body; `None` for a GET.
    pub(crate) format: Option<Format>,
    pub(crate) credentials: &'a Credentials,
}

impl Channel {
    pub(crate) fn new(provider: Provider, base_url: &str) -> Result<Self, Error> {
        Ok(Self::build(provider, Base::parse(base_url)?, Transport::new()))
    }

    pub(crate) fn with_transport(&self, transport: Transport) -> Self {
        Self::build(self.0.provider, self.0.base.clone(), transport)
    }

    fn build(provider: Provider, base: Base, transport: Transport) -> Self {
        Self(Arc::new(Shared { provider, base, transport, http: OnceLock::new() }))
    }

    pub(crate) fn clock(&self) -> &Clock {
        &self.0.transport.clock
    }

    /// Makes the call. `body` runs for each attempt, so that a timestamp is always fresh.
    pub(crate) async fn call<T>(
        &self,
        call: Call<'_>,
        body: impl Fn() -> Result<Vec<u8>, Problem>,
        read: impl Fn(&Answer) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let span = tracing::info_span!(
            "paysign.call",
            provider = self.0.provider.name,
            operation = call.operation,
            status = Empty,
            verification = Empty,
            attempts = Empty,
            outcome = Empty,
        );
        let result = self.repeat(&call, body, read, &span).instrument(span.clone()).await;
        let outcome = match result.as_ref().map_err(Error::outcome) {
            Ok(_) => "ok",
            Err(Outcome::NotSent) => "not sent",
            Err(Outcome::Refused) => "refused",
            Err(Outcome::Unknown) => "unknown",
        };
        span.record("outcome", outcome);
        result
    }

    async fn repeat<T>(
        &self,
        call: &Call<'_>,
        body: impl Fn() -> Result<Vec<u8>, Problem>,
        read: impl Fn(&Answer) -> Result<T, Error>,
        span: &Span,
    ) -> Result<T, Error> {
        let url = self.0.base.join(call.target)?;
        let route = self.0.base.route(&url).ok_or_else(|| self.0.base.outside(&url))?;
        let mut outline = Outgoing::new(call.method(), url.path(), b"");
        outline.route = route;
        let repeatable = call.credentials.0.is_repeatable(&outline);

        let mut doubt = None;
        let mut retries = 0;
        loop {
            let body = body().map_err(Error::InvalidRequest)?;
            span.record("attempts", u64::from(retries) + 1);
            let answer = self.attempt(call, url.clone(), body).await;
            record(span, &answer);
            let error = match answer.and_then(|answer| read(&answer)) {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            let asked = error.failure().and_then(|failure| failure.retry_after());
            let again = retry::may_repeat(&error, repeatable);
            // An attempt that never left, or was turned away at the door, does not settle an
            // earlier one that may have arrived.
            let error = match (error.outcome(), doubt) {
                (Outcome::NotSent, Some(earlier)) => earlier,
                (Outcome::Refused, Some(earlier)) if again => earlier,
                _ => error,
            };
            let Some(pause) = self.0.transport.pause(retries, asked).filter(|_| again) else {
                return Err(error);
            };
            doubt = Some(error).filter(|error| error.outcome() == Outcome::Unknown);
            tokio::time::sleep(pause).await;
            retries += 1;
        }
    }

    async fn attempt(&self, call: &Call<'_>, url: Url, body: Vec<u8>) -> Result<Answer, Error> {
        let http = self.0.http.get_or_init(|| self.0.connect()).as_ref().map_err(Error::clone)?;
        let mut request = http.request(call.method(), url).with_extension(call.credentials.clone());
        if self.0.provider.needs_user_agent {
            request = request.header(USER_AGENT, middleware::USER_AGENT);
        }
        if let Some(format) = call.format {
            request = request.header(CONTENT_TYPE, format.header()).body(body);
        }
        if let Some(timeout) = self.0.transport.timeout {
            request = request.timeout(timeout);
        }
        let response = request.send().await?;
        // Middleware that answers by itself, a cache for instance, has gone around the check.
        let Some(&verification) = response.extensions().get() else {
            return Err(Error::SignatureMissing { status: Some(response.status()) });
        };
        Ok(Answer {
            status: response.status(),
            retry_after: retry::retry_after(response.headers()),
            verification,
            body: response.bytes().await?,
        })
    }
}

impl fmt::Debug for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Channel({})", self.0.base.url())
    }
}

impl Call<'_> {
    fn method(&self) -> Method {
        if self.format.is_some() { Method::POST } else { Method::GET }
    }
}

impl Shared {
    fn connect(&self) -> Result<ClientWithMiddleware, Error> {
        let http = match &self.transport.http {
            Some(own) => own.clone(),
            None if self.base.url().scheme() == "http" => loopback_client()?.into(),
            None => crate::http_client().build()?.into(),
        };
        let mut signing = Signing::per_request(self.base.url().as_str())?;
        signing.0.limits = self.transport.limits;
        Ok(ClientBuilder::from_client(http).with(signing).build())
    }
}

/// Plain HTTP must not leave the machine through a proxy, and needs no root certificates.
pub(crate) fn loopback_client() -> reqwest::Result<reqwest::Client> {
    crate::http_client().no_proxy().tls_certs_only([]).build()
}

fn record(span: &Span, answer: &Result<Answer, Error>) {
    let (status, verification) = match answer {
        Ok(Answer { status, verification, .. }) => match verification {
            Verification::Verified => (Some(*status), "verified"),
            Verification::Unsigned => (Some(*status), "unsigned"),
            Verification::Waived => (Some(*status), "waived"),
        },
        Err(Error::SignatureMismatch { status }) => (*status, "mismatch"),
        Err(Error::SignatureMissing { status }) => (*status, "missing"),
        Err(Error::Unauthenticated(failure)) => (Some(failure.status()), "unauthenticated"),
        Err(Error::Malformed(_)) => (None, "malformed"),
        Err(_) => (None, "none"),
    };
    span.record("status", status.map(|status| status.as_u16()));
    span.record("verification", verification);
}
