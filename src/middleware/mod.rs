//! The reqwest middleware.

mod base;
mod credentials;
mod errors;
mod guard;
pub(crate) mod retry;
mod sign;
mod verify;

use std::time::Duration;

use http::Extensions;
use reqwest::Request;
use reqwest_middleware::{Middleware, Next};

pub(crate) use self::{
    base::{Base, is_loopback},
    guard::Guard,
    verify::Limits,
};
pub use self::{credentials::Credentials, retry::SafeRetries};
use crate::{Error, scheme::Scheme};

const TIMEOUT: Duration = Duration::from_secs(30);

/// A reqwest client set up for payments: it follows no redirect, allows 10 s to connect and 30 s
/// for a call, and sends a `User-Agent`.
///
/// reqwest follows redirects beneath all middleware, and would hand the signature and the body
/// to the new host. Start from this builder to add a proxy or a certificate.
pub fn http_client() -> reqwest::ClientBuilder {
    reqwest::Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(Duration::from_secs(10))
        .timeout(TIMEOUT)
        .user_agent(USER_AGENT)
}

pub(crate) const USER_AGENT: &str = concat!("paysign/", env!("CARGO_PKG_VERSION"));

/// Middleware that signs each request and verifies each response.
///
/// Add it last, so that nothing changes a request once it is signed. The response carries a
/// [`Verification`](crate::Verification) extension, and `Error::from` types a failure.
#[derive(Debug, Clone)]
pub struct Signing(pub(crate) Guard);

/// The half of [`Signing`] that signs requests. It lets every response through unchecked.
#[derive(Debug, Clone)]
pub struct SignRequests(Guard);

/// The half of [`Signing`] that verifies responses. It sends requests as they are.
#[derive(Debug, Clone)]
pub struct VerifyResponses(Guard);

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
                Ok(Self(Guard {
                    base: Base::parse(base_url)?,
                    credentials: None,
                    pass_others: false,
                    sign: $sign,
                    verify: $verify,
                    limits: Limits::default(),
                }))
            }

            /// Lets requests outside the base URL through, neither signed nor verified, where
            /// they would be refused.
            #[must_use]
            pub fn pass_other_urls_untouched(mut self) -> Self {
                self.0.pass_others = true;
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
            ) -> guard::Exchange<'call>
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
                self.0.limits.size = bytes;
                self
            }

            /// How long a body may take after its headers, also on a client with no time-out.
            /// The default is 30 s.
            #[must_use]
            pub fn body_timeout(mut self, limit: Duration) -> Self {
                self.0.limits.time = limit;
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
