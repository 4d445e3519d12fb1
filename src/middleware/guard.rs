//! One attempt: signed, recorded, sent and checked.

use std::{borrow::Cow, pin::Pin};

use bytes::Bytes;
use http::{
    Extensions, Method,
    header::{CONTENT_ENCODING, CONTENT_LENGTH},
};
use reqwest::{Request, Response};
use reqwest_middleware::{Error as Carried, Next};
use reqwest_retry::RetryError;
use url::Url;

use super::{
    base::{Base, same_path},
    body::{self, Limits},
    credentials::Credentials,
    dial,
    errors::scrub,
    notes::{self, Note, carry},
    record::{Payment, Record},
    retry::{Repeatable, is_passing, retry_after},
    sign,
};
use crate::{
    Cause, Error, Failure, Outcome, Verification,
    scheme::{Incoming, Route, reread},
};

pub(crate) type Pending<'a> = Pin<Box<dyn Future<Output = Result<Response, Carried>> + Send + 'a>>;

/// The work of all the middlewares, and of the typed clients' transport.
#[derive(Debug, Clone)]
pub(crate) struct Guard {
    pub(crate) base: Base,
    pub(crate) sign: bool,
    pub(crate) verify: bool,
    /// Whether to stop a second pass of a payment that may have left.
    pub(crate) once: bool,
    pub(crate) limits: Limits,
}

/// What is kept of a request while it is out.
pub(crate) struct Sent<'a> {
    method: Method,
    /// As the caller wrote it.
    url: Url,
    /// The query that left, if the scheme changed it.
    signed_query: Option<String>,
    /// The response meets the keys that signed its request.
    credentials: Cow<'a, Credentials>,
    record: Record,
    /// The verifying half reads the record, and leaves its keeping to the signing one.
    signs: bool,
    payment: Option<Payment>,
    repeatable: bool,
}

impl Guard {
    /// Not an `async fn`, whose future would carry the whole request for as long as it is out.
    pub(crate) fn run<'a>(
        &'a self,
        (credentials, record): (Option<Cow<'a, Credentials>>, Record),
        mut request: Request,
        extensions: &'a mut Extensions,
        next: Next<'a>,
    ) -> Pending<'a> {
        match self.depart(&mut request, credentials, record) {
            Ok(sent) => Box::pin(self.pass_on(sent, next.run(request, extensions))),
            Err(error) => Box::pin(std::future::ready(Err(carry(error, false)))),
        }
    }

    async fn pass_on(&self, sent: Sent<'_>, pending: Pending<'_>) -> Result<Response, Carried> {
        let mut response = sent.head(pending).await?;
        if sent.repeatable && !response.status().is_success() {
            response.extensions_mut().insert(Repeatable);
        }
        if !self.verify {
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
        record: Record,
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
            method: request.method().clone(),
            signed_query: signed_query.map(str::to_owned),
            url,
            credentials,
            record,
            signs: self.sign,
            payment,
            repeatable,
        })
    }

    pub(crate) async fn verified_body(
        &self,
        sent: &Sent<'_>,
        response: &mut Response,
    ) -> Result<(Bytes, Verification), Carried> {
        let bytes = body::read(response, &self.limits).await;
        let bytes = bytes.map_err(|error| sent.broke(error, false))?;
        let check = |body: &Bytes| self.check(sent, response, body);
        let checked = reread(response.headers(), &bytes, self.limits.size, check);
        let (verification, checked) = checked.map_err(|error| sent.failed(error))?;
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
        let route = self.base.route(&sent.url).unwrap_or(Route::new(sent.url.path()));
        let (status, headers) = (response.status(), response.headers());
        let incoming = Incoming { method: &sent.method, route, status, headers, body };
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

impl Sent<'_> {
    /// Waits for the response's status and headers.
    pub(crate) async fn head(
        &self,
        pending: impl Future<Output = Result<Response, Carried>> + Unpin,
    ) -> Result<Response, Carried> {
        let (result, dialling) = dial::watch(pending).await;
        let response = result.map_err(|error| self.broke(error, dialling))?;
        let query = response.url().query();
        let as_sent = query == self.signed_query.as_deref().or(self.url.query());
        match same_path(response.url(), &self.url) && as_sent {
            true => Ok(response),
            false => Err(self.failed(Error::Redirected {})),
        }
    }

    /// Enters an error from beneath in the record, and notes the verdict on it.
    fn broke(&self, error: Carried, dialling: bool) -> Carried {
        let error = match error {
            Carried::Reqwest(error) => error,
            // It may come from a second request of middleware beneath, or hide earlier attempts.
            Carried::Middleware(ref inner)
                if inner.is::<RetryError>() || inner.chain().any(|link| link.is::<Error>()) =>
            {
                return match Error::from(error) {
                    ours if self.signs => self.failed(ours.into_unknown()),
                    ours => self.failed(ours),
                };
            }
            other => return other,
        };
        if error.url().is_some_and(|url| !same_path(url, &self.url)) {
            // reqwest calls a redirect to an odd scheme a builder error, as if nothing had left.
            return self.failed(match error.is_builder() || error.is_redirect() {
                true => Error::Redirected {},
                false => Error::from(Carried::Reqwest(error)).into_unknown(),
            });
        }
        let mut url = self.url.clone();
        scrub(&mut url);
        let error = error.with_url(url);
        let never_left = dialling && error.is_connect();
        if never_left && self.signs {
            self.record.never_left(self.payment);
        } else if !never_left {
            let source = Cause::new(error.to_string());
            self.record.doubt(&match error.is_timeout() {
                true => Error::Timeout { source },
                false => Error::Transport { source },
            });
        }
        let again = never_left || self.repeatable;
        let all_unsent = self.record.all_unsent().filter(|_| never_left);
        notes::attach(&error, Note { again, all_unsent });
        Carried::Reqwest(error)
    }

    fn failed(&self, error: Error) -> Carried {
        self.record.doubt(&error);
        let again = self.repeatable && is_passing(&error);
        carry(error, again)
    }
}
