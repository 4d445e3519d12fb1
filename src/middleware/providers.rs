//! Several providers on an app's own client: which one, if any, a request belongs to.

use std::cmp::Reverse;

use async_trait::async_trait;
use http::Extensions;
use reqwest::{Request, Response};
use reqwest_middleware::{Error as MiddlewareError, Middleware, Next};
use url::Url;

use super::{
    errors::AttemptError,
    log::AttemptLog,
    signing::{Signing, SigningLayer},
};
use crate::Error;

/// Middleware that puts your providers on the reqwest client that your app already has.
///
/// It signs their requests, verifies their responses, and sends a payment at most once. Calls to
/// other hosts pass untouched. Add it **last**, and see its other
/// [conditions](crate::manual::security#conditions-of-the-raw-middleware).
///
/// ```
/// use paysign::reqwest_middleware::ClientBuilder;
/// use paysign::reqwest_retry::{RetryTransientMiddleware, policies::ExponentialBackoff};
/// use paysign::{Providers, Secret, Signing, bearer::Bearer, praxis::Praxis};
///
/// # fn wrap(the_apps_client: paysign::reqwest::Client) -> Result<(), paysign::Error> {
/// let bearer = Bearer::new("public-key", Secret::from_env("GATEWAY_SECRET")?)?;
/// let praxis = Praxis::new(Secret::from_env("PRAXIS_SECRET")?);
/// let providers = Providers::new()
///     .with(Signing::new("https://gateway.example", bearer)?)
///     .with(Signing::new("https://praxis.example", praxis)?);
///
/// let policy = ExponentialBackoff::builder().build_with_max_retries(2);
/// let http = ClientBuilder::new(the_apps_client)
///     .with(RetryTransientMiddleware::new_with_policy(policy))
///     .with(providers)
///     .build();
/// # Ok(()) }
/// ```
///
/// [The manual](crate::manual::middleware#where-a-request-goes) says what becomes of each request.
#[doc(alias = "router", alias = "shared client")]
#[derive(Debug, Clone, Default)]
pub struct Providers {
    /// The longest base path comes first.
    layers: Vec<SigningLayer>,
}

/// A request extension. The call is a typed client's, which signs or refuses each of its requests
/// below all middleware.
#[derive(Clone, Copy)]
pub(crate) struct SignedBelow;

impl Providers {
    /// Middleware with no provider yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a provider, with its credentials, limits and hook. Its `never_pay_twice` and
    /// `pass_other_urls_untouched` make no difference here.
    ///
    /// The longest base URL wins, in any order of adding. If two are equal, their requests are
    /// refused with [`Error::InvalidSetting`]. For two accounts at one provider, use
    /// [`Signing::per_request`].
    #[must_use]
    pub fn with(mut self, provider: Signing) -> Self {
        self.layers.push(provider.into_one_payment_per_call());
        self.layers.sort_by_key(|layer| Reverse(layer.base().path().len()));
        self
    }

    /// The layer that signs for `url`, or `None` if no provider has its origin.
    fn layer_for(&self, url: &Url) -> Result<Option<&SigningLayer>, Error> {
        let mut matching = self.layers.iter().filter(|layer| layer.base().route(url).is_some());
        let Some(longest) = matching.next() else {
            // Most likely the path is mistyped. If it passed, an unsigned call would return `Ok`.
            return match self.layers.iter().find(|layer| layer.base().has_origin_of(url)) {
                Some(layer) => Err(layer.base().outside(url)),
                None => Ok(None),
            };
        };
        // To choose either could move money on the wrong account.
        if matching.next().is_some_and(|next| next.base().path() == longest.base().path()) {
            let reason = format!(
                "`Providers` has {} twice; for several accounts, use `Signing::per_request`",
                longest.base().url()
            );
            return Err(Error::setting("base URL", reason));
        }
        Ok(Some(longest))
    }
}

#[async_trait]
impl Middleware for Providers {
    async fn handle(
        &self,
        request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> Result<Response, MiddlewareError> {
        if extensions.get::<SignedBelow>().is_some() {
            return next.run(request, extensions).await;
        }
        let layer = self.layer_for(request.url()).map_err(|error| {
            // An earlier attempt of the call may have been sent.
            AttemptError::Own(error).with_decision(extensions.get_or_insert_default::<AttemptLog>())
        })?;
        match layer {
            Some(layer) => layer.handle(request, extensions, next).await,
            None => next.run(request, extensions).await,
        }
    }
}
