//! One attempt: signed, recorded, sent and checked.

use std::{borrow::Cow, pin::Pin};

use bytes::Bytes;
use http::{
    Extensions,
    header::{CONTENT_ENCODING, CONTENT_LENGTH},
};
use reqwest::{Request, Response};
use reqwest_middleware::{Error as MiddlewareError, Next};
use url::Position;

use super::{
    base::Base,
    body::{self, Limits},
    credentials::Credentials,
    exchange::Hook,
    log::{AttemptLog, Payment},
    notes::carry,
    retry::{Repeatable, retry_after},
    sent::{Sent, Witness, received},
    sign,
};
use crate::{
    Error, Failure, Outcome, Verification,
    scheme::{Checked, Incoming, Route, receive},
};

pub(crate) type Pending<'a> =
    Pin<Box<dyn Future<Output = Result<Response, MiddlewareError>> + Send + 'a>>;

/// The work of all the middlewares, and of the typed clients' transport.
#[derive(Debug, Clone)]
pub(crate) struct Pipeline {
    pub(crate) base: Base,
    pub(crate) sign: bool,
    pub(crate) verify: bool,
    /// Whether to stop a second pass of a payment that may have left.
    pub(crate) once: bool,
    pub(crate) limits: Limits,
    pub(crate) hook: Option<Hook>,
}

impl Pipeline {
    /// Not an `async fn`, whose future would carry the whole request for as long as it is out.
    pub(crate) fn run<'a>(
        &'a self,
        (credentials, record): (Option<Cow<'a, Credentials>>, AttemptLog),
        mut request: Request,
        extensions: &'a mut Extensions,
        next: Next<'a>,
    ) -> Pending<'a> {
        match self.depart(&mut request, credentials, record) {
            Ok(sent) => Box::pin(self.pass_on(sent, next.run(request, extensions))),
            Err(error) => Box::pin(std::future::ready(Err(carry(error, false)))),
        }
    }

    async fn pass_on(
        &self,
        sent: Sent<'_>,
        pending: Pending<'_>,
    ) -> Result<Response, MiddlewareError> {
        let mut response = sent.head(pending).await?;
        if sent.repeatable && !response.status().is_success() {
            response.extensions_mut().insert(Repeatable);
        }
        if !self.verify {
            sent.report(Some((&response, &Bytes::new())), None);
            return match sent.signed_query {
                Some(_) => body::under(sent.url, response),
                None => Ok(response),
            };
        }
        let (bytes, verification) = self.verified_body(&sent, &mut response).await?;
        response.extensions_mut().insert(verification);
        body::put_back(response, sent.url, bytes)
    }

    /// Signs the request and enters it in the record.
    pub(crate) fn depart<'a>(
        &self,
        request: &mut Request,
        credentials: Option<Cow<'a, Credentials>>,
        record: AttemptLog,
    ) -> Result<Sent<'a>, Error> {
        // The verifying half may stand beneath the signing one, whose attempt has not left yet.
        let unsent = |error| if self.sign { record.judge(error) } else { error };
        let url = request.url().clone();
        let route = self.base.route(&url).ok_or_else(|| unsent(self.base.outside(&url)))?;
        let remedy = "add `.with_extension(Credentials::new(scheme))` to the request";
        let credentials =
            credentials.ok_or_else(|| unsent(Error::MissingCredentials { remedy }))?;
        let repeatable = match self.sign {
            true => sign::sign(&*credentials.0, request, route)
                .map_err(|problem| unsent(Error::InvalidRequest(problem)))?,
            false => sign::is_repeatable(&*credentials.0, request, route),
        };
        let payment = (self.once && !repeatable).then(|| Payment::to(url.path()));
        if self.sign {
            record.depart(payment)?;
        }
        let signed_query = request.url().query().filter(|query| url.query() != Some(query));
        Ok(Sent {
            base_length: route.path.len() - route.below_base.len(),
            method: request.method().clone(),
            signed_query: signed_query.map(str::to_owned),
            url,
            credentials,
            record,
            signs: self.sign,
            payment,
            repeatable,
            witness: self.hook.as_ref().map(|hook| Witness::of(hook, request)),
        })
    }

    pub(crate) async fn verified_body(
        &self,
        sent: &Sent<'_>,
        response: &mut Response,
    ) -> Result<(Bytes, Verification), MiddlewareError> {
        let bytes = body::read(response, &self.limits).await;
        let bytes = bytes.map_err(|error| sent.broke(error, false, Some(response)))?;
        let check = |body: &Bytes| self.check(sent, response, body);
        let checked =
            receive(response.headers(), &bytes, self.limits.size, check, |verification| {
                *verification == Verification::Verified
            });
        let Checked { result: verification, body: checked, .. } = checked.map_err(|error| {
            sent.failed(
                error.with_response(|| received(response, &bytes)),
                Some((response, &bytes)),
            )
        })?;
        sent.report(Some((response, &bytes)), Some(Ok(verification)));
        if checked.as_ptr() != bytes.as_ptr() {
            response.headers_mut().remove(CONTENT_LENGTH);
            response.headers_mut().remove(CONTENT_ENCODING);
        }
        let bytes = checked;
        if !response.status().is_success() {
            sent.record.doubt(&Error::Inconclusive(Failure::new(response.status(), bytes.clone())));
        }
        Ok((bytes, verification))
    }

    fn check(
        &self,
        sent: &Sent<'_>,
        response: &Response,
        body: &[u8],
    ) -> Result<Verification, Error> {
        let path = sent.url.path();
        let route = Route { path, below_base: path.get(sent.base_length..).unwrap_or(path) };
        let (status, headers) = (response.status(), response.headers());
        let (origin, query) = (&sent.url[..Position::BeforePath], sent.query());
        let incoming = Incoming {
            method: &sent.method,
            origin,
            query: query.unwrap_or_default(),
            route,
            status,
            headers,
            body,
        };
        sent.credentials.0.verify(&incoming).map_err(|error| match error {
            Error::Unauthenticated(mut failure) => {
                failure.retry_after = retry_after(headers);
                Error::Unauthenticated(failure)
            }
            // The request has left, whatever a scheme from another crate may say.
            error if error.outcome() == Outcome::NotSent => error.into_unknown(),
            error => error,
        })
    }
}
