//! The three middlewares and their settings.

use std::{borrow::Cow, sync::Arc, time::Duration};

use http::Extensions;
use reqwest::Request;
use reqwest_middleware::{Middleware, Next};

use super::{
    base::Base,
    body::Limits,
    credentials::Credentials,
    exchange::{Exchange, Hook},
    log::AttemptLog,
    pipeline::{Pending, Pipeline},
};
use crate::{Error, scheme::Scheme};

/// Middleware that signs each request and verifies each response.
///
/// Add it last, so that nothing changes a request once it is signed. The response carries a
/// [`Verification`](crate::Verification) extension, and `Error::from` types a failure.
#[derive(Debug, Clone)]
pub struct Signing(SigningLayer);

/// The half of [`Signing`] that signs requests. It lets every response through unchecked.
#[derive(Debug, Clone)]
pub struct SignRequests(SigningLayer);

/// The half of [`Signing`] that verifies responses. It sends requests as they are.
#[derive(Debug, Clone)]
pub struct VerifyResponses(SigningLayer);

#[derive(Debug, Clone)]
struct SigningLayer {
    pipeline: Pipeline,
    credentials: Option<Credentials>,
    pass_others: bool,
}

impl SigningLayer {
    fn run<'a>(
        &'a self,
        request: Request,
        extensions: &'a mut Extensions,
        next: Next<'a>,
    ) -> Pending<'a> {
        if self.pass_others && self.pipeline.base.route(request.url()).is_none() {
            return next.run(request, extensions);
        }
        let own = || self.credentials.as_ref().map(Cow::Borrowed);
        let credentials = extensions.get().cloned().map(Cow::Owned).or_else(own);
        let record = extensions.get_or_insert_default::<AttemptLog>().clone();
        self.pipeline.run((credentials, record), request, extensions, next)
    }
}

macro_rules! middleware {
    ($name:ident { sign: $sign:literal, verify: $verify:literal }) => {
        impl $name {
            /// For the URLs below `base_url`, with `scheme` unless a request has [`Credentials`].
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

            /// For many tenants on one pool. A request without [`Credentials`] is refused.
            ///
            /// # Errors
            ///
            /// As for [`new`](Self::new).
            pub fn per_request(base_url: &str) -> Result<Self, Error> {
                let (base, limits) = (Base::parse(base_url)?, Limits::default());
                let pipeline = Pipeline {
                    base,
                    sign: $sign,
                    verify: $verify,
                    once: false,
                    limits,
                    hook: None,
                };
                Ok(Self(SigningLayer { pipeline, credentials: None, pass_others: false }))
            }

            /// Lets requests outside the base URL through, neither signed nor verified, where
            /// they would be refused.
            #[must_use]
            pub fn pass_other_urls_untouched(mut self) -> Self {
                self.0.pass_others = true;
                self
            }

            /// Shows each attempt to `hook` as it ends, to keep as evidence. It must not block.
            #[must_use]
            pub fn on_exchange(mut self, hook: impl Fn(&Exchange) + Send + Sync + 'static) -> Self {
                self.0.pipeline.hook = Some(Hook(Arc::new(hook)));
                self
            }
        }

        // The signature that `async_trait` would write, with no second box around the future.
        impl Middleware for $name {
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
                self.0.run(request, extensions, next)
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
            /// Stops a second pass of a request that may have left, whichever middleware starts
            /// it, unless the scheme calls it [repeatable](Scheme::is_repeatable). The call then
            /// ends with the first attempt's failure, whose outcome is unknown.
            ///
            /// A call is known by its extensions: with `execute_with_extensions`, give each
            /// payment new ones.
            #[must_use]
            pub fn never_pay_twice(mut self) -> Self {
                self.0.pipeline.once = true;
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
