//! The three middlewares for one provider, and their settings.

use std::{borrow::Cow, sync::Arc, time::Duration};

use async_trait::async_trait;
use http::Extensions;
use reqwest::{Request, Response};
use reqwest_middleware::{Error as MiddlewareError, Middleware, Next};

use super::{
    attempt::Pipeline,
    base::Base,
    errors::AttemptError,
    exchange::{Exchange, Hook},
    log::{AttemptLog, Likeness, ResendGuard},
    request::{ADDED_HEADERS, Credentials},
    response::Limits,
};
use crate::{Error, scheme::Scheme};

/// Middleware that signs each request to one provider, and verifies each response.
///
/// Each response has a [`Verification`](crate::Verification) extension. Convert a failure with
/// `Error::from` to get the typed error. [The manual](crate::manual::middleware) has the details.
///
/// ```
/// use paysign::{Providers, Secret, Signing, bearer::Bearer, reqwest_middleware::ClientBuilder};
///
/// # fn wrap(the_apps_client: paysign::reqwest::Client) -> Result<(), paysign::Error> {
/// let keys = Bearer::new("public-key", Secret::from_env("GATEWAY_SECRET")?)?;
/// let gateway = Signing::new("https://gateway.example", keys)?;
/// let http = ClientBuilder::new(the_apps_client).with(Providers::new().with(gateway)).build();
/// # Ok(()) }
/// ```
///
/// # Conditions
///
/// Put it into [`Providers`](crate::Providers), as above. **On its own, it sends a payment as often
/// as a retry layer asks**, unless you call [`never_pay_twice`](Self::never_pay_twice). That is one
/// of [its conditions](crate::manual::security#conditions-of-the-raw-middleware).
#[derive(Debug, Clone)]
pub struct Signing(SigningLayer);

/// The half of [`Signing`] that signs requests. It lets every response through unchecked.
///
/// It has the same [conditions](Signing#conditions).
#[derive(Debug, Clone)]
pub struct SignRequests(SigningLayer);

/// The half of [`Signing`] that verifies responses. It sends requests as they are.
#[derive(Debug, Clone)]
pub struct VerifyResponses(SigningLayer);

#[derive(Debug, Clone)]
pub(super) struct SigningLayer {
    pipeline: Pipeline,
    credentials: Option<Credentials>,
    pass_others: bool,
}

/// The verifying half keeps a log of its own. It can stand above or below the signing half, and
/// one attempt must not be counted twice.
#[derive(Clone, Default)]
struct VerifyingLog(AttemptLog);

impl Signing {
    /// The layer as [`Providers`](crate::Providers) runs it, under the guard of a typed call.
    pub(super) fn into_one_payment_per_call(self) -> SigningLayer {
        let mut layer = self.0;
        layer.pipeline.resend_guard = ResendGuard::WholeCall;
        layer
    }
}

impl SigningLayer {
    fn new(base_url: &str, signs: bool, verifies: bool) -> Result<Self, Error> {
        let pipeline = Pipeline {
            base: Base::parse(base_url)?,
            signs,
            verifies,
            resend_guard: ResendGuard::Off,
            limits: Limits::default(),
            hook: None,
        };
        Ok(Self { pipeline, credentials: None, pass_others: false })
    }

    pub(super) fn base(&self) -> &Base {
        &self.pipeline.base
    }

    pub(super) async fn handle(
        &self,
        mut request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> Result<Response, MiddlewareError> {
        let pipeline = &self.pipeline;
        if self.pass_others && pipeline.base.route(request.url()).is_none() {
            return next.run(request, extensions).await;
        }
        let credentials = match extensions.get::<Credentials>() {
            Some(tenant) => Some(Cow::Owned(tenant.clone())),
            None => self.credentials.as_ref().map(Cow::Borrowed),
        };
        let _else_it_grows_later = request.headers_mut().try_reserve(ADDED_HEADERS);
        let log = self.log_in(extensions);
        let mut attempt = pipeline
            .sign_and_record(&mut request, credentials, Likeness::Identical, log)
            .map_err(|error| AttemptError::Own(error).with_decision(log))?;

        let sent = pipeline.send_through(&attempt, request, extensions, next).await;
        let result = pipeline.receive(&mut attempt, sent).await;

        let log = self.log_in(extensions);
        pipeline.record_end(&attempt, &result, log);
        result.map_err(|error| error.with_decision(log))?.into_response(attempt, log)
    }

    fn log_in<'e>(&self, extensions: &'e mut Extensions) -> &'e mut AttemptLog {
        if self.pipeline.signs {
            extensions.get_or_insert_default()
        } else {
            &mut extensions.get_or_insert_default::<VerifyingLog>().0
        }
    }
}

macro_rules! middleware {
    ($name:ident { sign: $sign:literal, verify: $verify:literal }) => {
        impl $name {
            /// Middleware for the URLs below `base_url`. It uses `scheme`, unless a request has its
            /// own [`Credentials`].
            ///
            /// # Errors
            ///
            /// [`Error::InvalidSetting`] unless the URL is `https://`, or `http://` to loopback,
            /// with no user name, query or fragment.
            pub fn new(base_url: &str, scheme: impl Scheme) -> Result<Self, Error> {
                let mut middleware = Self::per_request(base_url)?;
                middleware.0.credentials = Some(Credentials::new(scheme));
                Ok(middleware)
            }

            /// Middleware for many tenants on one connection pool. A request without
            /// [`Credentials`] is refused.
            ///
            /// # Errors
            ///
            /// As for [`new`](Self::new).
            pub fn per_request(base_url: &str) -> Result<Self, Error> {
                SigningLayer::new(base_url, $sign, $verify).map(Self)
            }

            /// Sends requests outside the base URL as they are, neither signed nor verified. By
            /// default they are refused.
            ///
            /// A mistyped path then goes out unsigned too. To share a client with other hosts, use
            /// [`Providers`](crate::Providers).
            #[must_use]
            pub fn pass_other_urls_untouched(mut self) -> Self {
                self.0.pass_others = true;
                self
            }

            /// Calls `hook` with the request and the response of each attempt, for your exchange
            /// log. The hook must not block.
            #[must_use]
            pub fn on_exchange(mut self, hook: impl Fn(&Exchange) + Send + Sync + 'static) -> Self {
                self.0.pipeline.hook = Some(Hook(Arc::new(hook)));
                self
            }
        }

        #[async_trait]
        impl Middleware for $name {
            async fn handle(
                &self,
                request: Request,
                extensions: &mut Extensions,
                next: Next<'_>,
            ) -> Result<Response, MiddlewareError> {
                self.0.handle(request, extensions, next).await
            }
        }
    };
}

macro_rules! limits {
    ($name:ident) => {
        impl $name {
            /// The most bytes that a response may have once decompressed. The default is 8 MiB.
            #[must_use]
            pub fn max_response_size(mut self, bytes: usize) -> Self {
                self.0.pipeline.limits.size = bytes;
                self
            }

            /// How long a body may take after its headers, also on a client with no time-out.
            /// The default is 30 s.
            #[must_use]
            pub fn body_timeout(mut self, limit: Duration) -> Self {
                self.0.pipeline.limits.time = limit;
                self
            }
        }
    };
}

macro_rules! once {
    ($name:ident) => {
        impl $name {
            /// Stops any retry of a request that may have reached the provider, unless the scheme
            /// calls it [idempotent](Scheme::is_repeatable). The call then ends with the first
            /// attempt's error, whose outcome is unknown.
            ///
            /// It stops a fallback to another path too, but not after a 2xx, even one whose body
            /// reports an error. [`Providers`](crate::Providers) stops that as well. See the other
            /// [conditions](crate::manual::security#conditions-of-the-raw-middleware).
            #[must_use]
            pub fn never_pay_twice(mut self) -> Self {
                self.0.pipeline.resend_guard = ResendGuard::SamePayment;
                self
            }
        }
    };
}

middleware!(Signing { sign: true, verify: true });
middleware!(SignRequests { sign: true, verify: false });
middleware!(VerifyResponses { sign: false, verify: true });
limits!(Signing);
limits!(VerifyResponses);
once!(Signing);
once!(SignRequests);
