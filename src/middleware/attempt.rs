//! The steps of one attempt: sign and record, send, receive, record the end.
//!
//! The middlewares and the typed clients all run these steps. The attempt log is passed only
//! to the steps that do not wait, so that each caller can keep it in its own way: in the
//! request's extensions, in a variable, or behind a lock. That is why each caller writes out the
//! four steps of [`Pipeline`] itself.

use std::borrow::Cow;

use http::{Extensions, Method};
use reqwest::{Request, Response};
use reqwest_middleware::Next;
use url::Url;

use super::{
    base::{Base, same_path},
    errors::AttemptError,
    exchange::{Hook, Observer, warn_of_a_resend},
    http::observe_connection,
    idempotency::KeyedRequest,
    log::{AttemptLog, AttemptRecord, Likeness, ResendGuard},
    one_shot::prevent_resending,
    request::{self, Credentials},
    response::{self, Accepted, Limits},
};
use crate::{
    Error, Failure, Outcome, Problem,
    scheme::{Route, Scheme},
};

#[derive(Debug, Clone)]
pub(crate) struct Pipeline {
    pub(crate) base: Base,
    pub(crate) signs: bool,
    pub(crate) verifies: bool,
    pub(crate) resend_guard: ResendGuard,
    pub(crate) limits: Limits,
    pub(crate) hook: Option<Hook>,
}

/// One attempt between its signing and its end.
pub(crate) struct Attempt<'a> {
    pub(super) method: Method,
    /// As the caller wrote it, without anything that the scheme added to the query.
    pub(crate) url: Url,
    /// How much of the path belongs to the base URL.
    pub(super) base_length: usize,
    /// The query that was sent, if the scheme changed it.
    pub(super) signed_query: Option<String>,
    /// The response is verified with the keys that signed its request.
    pub(super) credentials: Cow<'a, Credentials>,
    /// Where its record stands in the log.
    pub(crate) index: usize,
    /// Whether it is an idempotent GET or HEAD, which reqwest may send again by itself.
    is_lookup_by_get: bool,
    pub(super) observer: Observer,
}

impl Attempt<'_> {
    pub(super) fn sent_query(&self) -> Option<&str> {
        self.signed_query.as_deref().or(self.url.query())
    }

    /// Whether `response` comes from the URL that was called, and not from a redirect's target.
    pub(super) fn is_answered_by(&self, response: &Response) -> bool {
        same_path(response.url(), &self.url) && response.url().query() == self.sent_query()
    }
}

impl Pipeline {
    /// Signs the request and enters it in the log. After an error, nothing may be sent.
    pub(crate) fn sign_and_record<'a>(
        &self,
        request: &mut Request,
        credentials: Option<Cow<'a, Credentials>>,
        likeness: Likeness,
        log: &mut AttemptLog,
    ) -> Result<Attempt<'a>, Error> {
        let url = request.url().clone();
        let route = self.base.route(&url).ok_or_else(|| self.base.outside(&url))?;
        let remedy = "add `.with_extension(Credentials::new(scheme))` to the request";
        let credentials = credentials.ok_or(Error::MissingCredentials { remedy })?;
        let scheme = &*credentials.0;
        let (is_idempotent, keyed) = match self.sign(scheme, request, route, log) {
            Ok(signed) => signed,
            Err(problem) => {
                // It may be the call's payment, for which no other response may stand in.
                log.records.push(AttemptRecord::new(url.path(), likeness, false));
                return Err(Error::InvalidRequest(problem));
            }
        };
        let record = AttemptRecord::new(url.path(), likeness, is_idempotent);
        let is_unguarded = self.signs && self.resend_guard == ResendGuard::Off;
        let may_pay_twice = is_unguarded && log.may_pay_twice(&record, keyed.as_ref());
        let index = log.record_start(self.resend_guard, record, keyed)?;
        if may_pay_twice {
            warn_of_a_resend(&url);
        }

        let signed_query = request.url().query().filter(|query| url.query() != Some(query));
        Ok(Attempt {
            base_length: route.path.len() - route.below_base.len(),
            method: request.method().clone(),
            signed_query: signed_query.map(str::to_owned),
            url,
            observer: Observer::new(self.hook.as_ref(), request, scheme),
            credentials,
            index,
            is_lookup_by_get: is_idempotent
                && matches!(*request.method(), Method::GET | Method::HEAD),
        })
    }

    /// Gives the request its idempotency key and its signature. Tells whether it is idempotent by
    /// its nature, and which key it has.
    fn sign(
        &self,
        scheme: &dyn Scheme,
        request: &mut Request,
        route: Route<'_>,
        log: &AttemptLog,
    ) -> Result<(bool, Option<KeyedRequest>), Problem> {
        let key_header = scheme.idempotency_header();
        if !self.signs {
            // The verifying half leaves the keys to the signing half.
            let has_key = key_header.is_some_and(|name| request.headers().contains_key(name));
            return Ok((has_key || request::is_idempotent(scheme, request, route), None));
        }
        let keyed = match key_header {
            Some(header) => log.assign_key(request, header)?,
            None => None,
        };
        let is_idempotent = request::sign(scheme, request, route, self.verifies)?;
        // A scheme that writes the header itself gives no promise that a retry has the same key.
        let sent_key = key_header.and_then(|header| request.headers().get(header));
        Ok((is_idempotent, keyed.filter(|keyed| sent_key == Some(&keyed.key))))
    }

    /// Whether `request` is idempotent by its nature, as it stands before it is signed.
    pub(crate) fn is_idempotent(
        &self,
        request: &mut Request,
        url: &Url,
        credentials: &Credentials,
    ) -> bool {
        self.base
            .route(url)
            .is_some_and(|route| request::is_idempotent(&*credentials.0, request, route))
    }

    /// Passes the request to the rest of a middleware stack.
    ///
    /// This is not an `async fn`, whose future would keep room for the request until the end.
    pub(crate) fn send_through<'a>(
        &'a self,
        attempt: &'a Attempt<'_>,
        mut request: Request,
        extensions: &'a mut Extensions,
        next: Next<'a>,
    ) -> impl Future<Output = Result<Response, AttemptError>> {
        // An idempotent payment too: the log must count its attempts to know what a refusal proves.
        if self.resend_guard == ResendGuard::WholeCall && !attempt.is_lookup_by_get {
            prevent_resending(&mut request);
        }
        let timeout = request.timeout().copied();
        let pending = next.run(request, extensions);
        async move {
            let (result, was_connecting) = observe_connection(pending, timeout).await;
            result.map_err(|error| attempt.error_from_below(error, was_connecting, self.signs))
        }
    }

    /// Reads and verifies the response, and tells the trace and the hook how the attempt ended.
    pub(crate) async fn receive(
        &self,
        attempt: &mut Attempt<'_>,
        sent: Result<Response, AttemptError>,
    ) -> Result<Accepted, AttemptError> {
        let result = match sent {
            Ok(head) => response::accept(attempt, head, self.verifies, self.limits).await,
            Err(error) => Err(error),
        };
        let verdict = match &result {
            Ok(accepted) => accepted.body.as_ref().map(|checked| Ok(checked.result)),
            Err(error) => Some(Err(error.summary())),
        };
        attempt.observer.finish(&attempt.url, verdict);
        result
    }

    /// Enters an attempt's result in the log.
    pub(crate) fn record_end(
        &self,
        attempt: &Attempt<'_>,
        result: &Result<Accepted, AttemptError>,
        log: &mut AttemptLog,
    ) {
        let Some(record) = log.records.get_mut(attempt.index) else { return };
        match result {
            Ok(Accepted { head, .. }) if head.status().is_success() => {
                record.status = Some(head.status());
            }
            Ok(Accepted { head, body: Some(checked) }) => {
                record.status = Some(head.status());
                // The call is one payment, so middleware may renew its token and try again.
                let may_be_renewed = record.keyed.is_some() && record.was_rejected();
                if may_be_renewed && self.resend_guard == ResendGuard::WholeCall {
                    log.expect_retry();
                }
                let failure = Failure::new(head.status(), checked.body.clone());
                log.record_error(&Error::Inconclusive(failure));
            }
            Ok(_) => {}
            Err(error) if error.summary().outcome() == Outcome::NotSent => {
                record.possibly_sent = false;
            }
            Err(error) => log.record_error(error.summary()),
        }
    }
}
