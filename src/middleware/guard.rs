use std::{borrow::Cow, pin::Pin};

use http::Extensions;
use reqwest::{Request, Response};
use reqwest_middleware::{Error as Carried, Next};
use reqwest_retry::RetryError;
use url::Url;

use super::{
    Base, Credentials, Limits,
    base::same_origin,
    errors::{carry, scrub},
    retry::{REPEATABLE, Repeatable},
    sign, verify,
};
use crate::{Error, scheme::Route};

pub(super) type Exchange<'a> = Pin<Box<dyn Future<Output = Result<Response, Carried>> + Send + 'a>>;

/// The work of all three middlewares.
#[derive(Debug, Clone)]
pub(crate) struct Guard {
    pub(crate) base: Base,
    pub(crate) credentials: Option<Credentials>,
    pub(crate) pass_others: bool,
    pub(crate) sign: bool,
    pub(crate) verify: bool,
    pub(crate) limits: Limits,
}

/// What is kept of a request while it is out.
pub(super) struct Sent<'a> {
    url: Url,
    /// The response meets the keys that signed its request.
    pub(super) credentials: Cow<'a, Credentials>,
    pub(super) repeatable: bool,
}

impl Guard {
    /// Not an `async fn`, whose future would carry the whole request for as long as it is out.
    pub(super) fn run<'a>(
        &'a self,
        mut request: Request,
        extensions: &'a mut Extensions,
        next: Next<'a>,
    ) -> Exchange<'a> {
        match self.prepare(&mut request, extensions) {
            Ok(Some(sent)) => Box::pin(self.receive(sent, next.run(request, extensions))),
            Ok(None) => next.run(request, extensions),
            Err(error) => Box::pin(std::future::ready(Err(carry(error)))),
        }
    }

    /// Signs the request. `None` lets it pass untouched.
    fn prepare(
        &self,
        request: &mut Request,
        extensions: &Extensions,
    ) -> Result<Option<Sent<'_>>, Error> {
        let url = request.url().clone();
        let route = match self.base.route(&url) {
            Some(route) => route,
            None if self.pass_others => return Ok(None),
            None => return Err(self.base.outside(&url)),
        };
        let own = || self.credentials.as_ref().map(Cow::Borrowed);
        let Some(credentials) = extensions.get().cloned().map(Cow::Owned).or_else(own) else {
            let remedy = "add `.with_extension(Credentials::new(scheme))` to the request";
            return Err(Error::MissingCredentials { remedy });
        };
        if self.sign {
            sign::sign(&*credentials.0, request, route).map_err(Error::InvalidRequest)?;
        }
        let repeatable = sign::is_repeatable(&*credentials.0, request, route);
        Ok(Some(Sent { url, credentials, repeatable }))
    }

    async fn receive(&self, sent: Sent<'_>, exchange: Exchange<'_>) -> Result<Response, Carried> {
        let mut response = exchange.await.map_err(|error| sent.scrubbed(error))?;
        if !same_origin(response.url(), &sent.url) || response.url().path() != sent.url.path() {
            return Err(carry(Error::Redirected {}));
        }
        if sent.repeatable && !response.status().is_success() {
            response.extensions_mut().insert(Repeatable);
        }
        if !self.verify {
            return Ok(response);
        }
        let body = verify::read_body(&mut response, &self.limits).await;
        let body = body.map_err(|error| sent.scrubbed(error))?;
        let route = self.base.route(&sent.url).unwrap_or(Route::new(sent.url.path()));
        let verification = verify::check(&sent, route, &response, &body).map_err(carry)?;
        let mut response = verify::rebuild(response, sent.url, body)?;
        response.extensions_mut().insert(verification);
        Ok(response)
    }
}

impl Sent<'_> {
    fn scrubbed(&self, error: Carried) -> Carried {
        match error {
            // reqwest calls a redirect to an odd scheme a builder error, as if nothing had left.
            Carried::Reqwest(error)
                if error.url().is_some_and(|url| !same_origin(url, &self.url)) =>
            {
                carry(Error::Redirected {})
            }
            Carried::Reqwest(error) => {
                let mut url = self.url.clone();
                scrub(&mut url);
                url.set_fragment(self.repeatable.then_some(REPEATABLE));
                Carried::Reqwest(error.with_url(url))
            }
            // A retry layer beneath this one has wrapped an error that quotes the signed URL.
            Carried::Middleware(ref inner) if inner.is::<RetryError>() => carry(error.into()),
            other => other,
        }
    }
}
