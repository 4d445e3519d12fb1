//! The steps of one attempt: sign and record, send, receive, record the end.
//!
//! The three middlewares and the typed clients all run these steps. The attempt log is passed only
//! to the steps that do not wait, so that each caller can keep it in its own way: in the
//! request's extensions, in a variable, or behind a lock. That is why each caller writes out the
//! four steps of [`Pipeline`] itself.

use std::borrow::Cow;

use http::{Extensions, HeaderValue, Method, StatusCode};
use reqwest::{Request, Response};
use reqwest_middleware::Next;
use url::Url;

use super::{
    base::{Base, same_path},
    decision,
    errors::AttemptError,
    exchange::{Hook, Observer},
    http::observe_connection,
    log::{Admission, AttemptLog, KeyUse, KeyedRequest, ResendGuard},
    request::{self, Credentials},
    response::{self, Accepted, Limits},
};
use crate::{Cause, Error, Failure, Outcome};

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
    /// Whether the scheme calls the request idempotent, whatever its key.
    pub(crate) is_idempotent: bool,
    /// Whether sending the request a second time could move money again.
    pub(super) is_payment: bool,
    pub(super) idempotency_key: Option<HeaderValue>,
    pub(super) observer: Observer,
}

impl Attempt<'_> {
    pub(crate) fn is_lookup_by_get(&self) -> bool {
        self.is_idempotent && matches!(self.method, Method::GET | Method::HEAD)
    }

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
        log: &mut AttemptLog,
    ) -> Result<Attempt<'a>, Error> {
        let url = request.url().clone();
        let route = self.base.route(&url).ok_or_else(|| self.base.outside(&url))?;
        let remedy = "add `.with_extension(Credentials::new(scheme))` to the request";
        let credentials = credentials.ok_or(Error::MissingCredentials { remedy })?;
        let scheme = &*credentials.0;
        let key_header = scheme.idempotency_header().filter(|_| self.signs);
        let keyed = match key_header {
            Some(header) => {
                log.idempotency_keys.assign(request, header).map_err(Error::InvalidRequest)?
            }
            None => None,
        };
        let is_idempotent = if self.signs {
            request::sign(scheme, request, route, self.verifies).map_err(Error::InvalidRequest)?
        } else {
            request::is_idempotent(scheme, request, route)
        };
        // A scheme that writes the header itself gives no promise that a retry has the same key.
        let sent_key = key_header.and_then(|header| request.headers().get(header));
        let keyed = keyed.filter(|keyed| sent_key == Some(&keyed.key));
        let idempotency_key = keyed.as_ref().map(|keyed| keyed.key.clone());
        let is_payment = self.record_start(log, url.path(), is_idempotent, keyed)?;

        let signed_query = request.url().query().filter(|query| url.query() != Some(query));
        Ok(Attempt {
            base_length: route.path.len() - route.below_base.len(),
            method: request.method().clone(),
            signed_query: signed_query.map(str::to_owned),
            url,
            observer: Observer::new(self.hook.as_ref(), request, scheme),
            credentials,
            is_idempotent,
            is_payment,
            idempotency_key,
        })
    }

    /// Enters a request in the log, unless the log stops it. Tells whether sending it a second time
    /// could move money again.
    fn record_start(
        &self,
        log: &mut AttemptLog,
        path: &str,
        is_idempotent: bool,
        keyed: Option<KeyedRequest>,
    ) -> Result<bool, Error> {
        let key = match &keyed {
            Some(keyed) => log.idempotency_keys.use_of(keyed, is_idempotent),
            None => KeyUse::None,
        };
        let admission = log.admit(self.resend_guard, path, is_idempotent, key);
        if admission == Admission::Stopped {
            let reason = "the request was stopped, because an earlier one of the same call may \
                have been booked";
            let stopped = Error::Transport { source: Cause::new(reason) };
            return Err(log.last_unknown_error().unwrap_or(stopped));
        }
        let is_payment = admission == Admission::Once;
        log.record_start(is_payment);
        if let Some(keyed) = keyed {
            log.idempotency_keys.record_start(keyed, is_idempotent);
        }
        Ok(is_payment)
    }

    /// Passes the request to the rest of a middleware stack.
    ///
    /// This is not an `async fn`, whose future would keep room for the request until the end.
    pub(crate) fn send_through<'a>(
        &'a self,
        attempt: &'a Attempt<'_>,
        request: Request,
        extensions: &'a mut Extensions,
        next: Next<'a>,
    ) -> impl Future<Output = Result<Response, AttemptError>> {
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

    /// Enters an attempt's result in the log, and tells whether it may have reached the provider.
    pub(crate) fn record_end(
        &self,
        attempt: &Attempt<'_>,
        result: &Result<Accepted, AttemptError>,
        log: &mut AttemptLog,
    ) -> bool {
        let key = attempt.idempotency_key.as_ref();
        match result {
            Ok(accepted) if accepted.head.status().is_success() => {
                if let Some(key) = key {
                    log.idempotency_keys.record_success(key);
                }
                if attempt.is_payment && self.resend_guard == ResendGuard::SamePayment {
                    log.record_completed_payment(attempt.url.path());
                }
            }
            Ok(Accepted { head, body: Some(checked) }) => {
                if let Some(key) = key.filter(|_| is_rejection(head.status())) {
                    log.idempotency_keys.record_rejection(key);
                    // A typed call's middleware may renew its token, and try again.
                    if self.resend_guard == ResendGuard::WholeCall {
                        log.idempotency_keys.expect_retry();
                    }
                }
                let failure = Failure::new(head.status(), checked.body.clone());
                log.record_error(&Error::Inconclusive(failure));
            }
            Ok(_) => {}
            Err(error) if error.summary().outcome() == Outcome::NotSent => {
                log.record_not_sent(attempt.is_payment);
                if let Some(key) = key {
                    log.idempotency_keys.record_not_sent(key);
                }
                return false;
            }
            Err(error) => log.record_error(error.summary()),
        }
        true
    }
}

fn is_rejection(status: StatusCode) -> bool {
    status.is_client_error() && !decision::is_transient_status(status)
}
