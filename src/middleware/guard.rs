use http::Extensions;
use reqwest::{Request, Response};
use reqwest_middleware::{Error as Carried, Next};
use reqwest_retry::RetryError;

use super::{
    Base, Credentials, Limits,
    base::same_origin,
    errors::{carry, scrub},
    retry::{REPEATABLE, Repeatable},
    sign, verify,
};
use crate::Error;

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

impl Guard {
    pub(super) async fn run(
        &self,
        mut request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> reqwest_middleware::Result<Response> {
        let url = request.url().clone();
        let route = match self.base.route(&url) {
            Some(route) => route,
            None if self.pass_others => return next.run(request, extensions).await,
            None => return Err(carry(self.base.outside(&url))),
        };
        // Held across the call, so the response meets the keys that signed its request.
        let Some(Credentials(scheme)) = extensions.get().or(self.credentials.as_ref()).cloned()
        else {
            let remedy = "add `.with_extension(Credentials::new(scheme))` to the request";
            return Err(carry(Error::MissingCredentials { remedy }));
        };

        let repeatable = sign::is_repeatable(&*scheme, &mut request, route);
        if self.sign {
            sign::sign(&*scheme, &mut request, route)
                .map_err(|problem| carry(Error::InvalidRequest(problem)))?;
        }
        let exchange = async {
            let mut response = next.run(request, extensions).await?;
            if !same_origin(response.url(), &url) || response.url().path() != url.path() {
                return Err(carry(Error::Redirected {}));
            }
            if repeatable {
                response.extensions_mut().insert(Repeatable);
            }
            if !self.verify {
                return Ok(response);
            }
            verify::verify(&*scheme, response, route, self.limits, repeatable).await
        };
        exchange.await.map_err(|error| match error {
            Carried::Reqwest(error) => {
                let mut url = url.clone();
                scrub(&mut url);
                url.set_fragment(repeatable.then_some(REPEATABLE));
                Carried::Reqwest(error.with_url(url))
            }
            // A retry layer beneath this one has wrapped an error that quotes the signed URL.
            Carried::Middleware(ref inner) if inner.is::<RetryError>() => carry(error.into()),
            other => other,
        })
    }
}
