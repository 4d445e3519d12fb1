//! The steps of one attempt: sign, record, send, verify, record.
//!
//! The three middlewares and the typed clients all run these steps. The attempt log is passed only
//! to the steps that do not wait, so that each caller can keep it in its own way.

use std::borrow::Cow;

use http::{
    Extensions, StatusCode,
    header::{CONTENT_ENCODING, CONTENT_LENGTH},
};
use reqwest::{Request, Response};
use reqwest_middleware::{Error as MiddlewareError, Next};
use url::Position;

use super::{
    attempt::Attempt,
    base::Base,
    body::{self, Limits},
    credentials::Credentials,
    decision::{self, LastResult},
    errors::{AttemptError, MayRetry},
    exchange::{Hook, Observer},
    http::observe_connection,
    log::{Admission, AttemptLog, KeyUse, KeyedRequest, ResendGuard},
    retry::retry_after,
    sign,
};
use crate::{
    Cause, Error, Failure, HttpMessage, Outcome, Verification,
    scheme::{Checked, Incoming, Route, receive},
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

/// A response that the pipeline lets through.
pub(crate) struct Accepted {
    pub(crate) head: Response,
    /// `None` if the pipeline does not verify. The body is then still in `head`.
    pub(crate) body: Option<Checked<Verification>>,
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
            sign::sign(scheme, request, route, self.verifies).map_err(Error::InvalidRequest)?
        } else {
            sign::is_idempotent(scheme, request, route)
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
            Ok(head) => self.accept(attempt, head).await,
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
            Err(error) => match error.summary() {
                error if error.outcome() == Outcome::NotSent => {
                    log.record_not_sent(attempt.is_payment);
                    if let Some(key) = key {
                        log.idempotency_keys.record_not_sent(key);
                    }
                    return false;
                }
                error => log.record_error(&error),
            },
        }
        true
    }

    async fn accept(
        &self,
        attempt: &mut Attempt<'_>,
        mut head: Response,
    ) -> Result<Accepted, AttemptError> {
        attempt.observer.saw_head(&head, self.limits.size);
        if !attempt.is_answered_by(&head) {
            return Err(Error::Redirected {}.into());
        }
        if !self.verifies {
            return Ok(Accepted { head, body: None });
        }
        let received = body::read(attempt, &mut head, self.limits).await?;
        attempt.observer.saw_body(&received);

        let checked = receive(
            head.headers(),
            &received,
            self.limits.size,
            |body| verify(attempt, &head, body),
            |verification| *verification == Verification::Verified,
        );
        let checked = checked.map_err(|error| {
            error.with_response(|| {
                let redaction = attempt.credentials.0.redaction();
                HttpMessage::response(&head, received.clone(), redaction, self.limits.size)
            })
        })?;
        if checked.body.len() != received.len() {
            head.headers_mut().remove(CONTENT_LENGTH);
            head.headers_mut().remove(CONTENT_ENCODING);
        }
        Ok(Accepted { head, body: Some(checked) })
    }
}

impl Accepted {
    /// The response for the middleware above. A failing one says whether it may be retried.
    pub(crate) fn into_response(
        self,
        attempt: Attempt<'_>,
        log: &AttemptLog,
    ) -> Result<Response, MiddlewareError> {
        let Self { mut head, body } = self;
        if !head.status().is_success() {
            let is_transient = decision::is_transient_status(head.status());
            let decision = decision::decide(log, LastResult::Response, is_transient);
            head.extensions_mut().insert(MayRetry(decision.may_retry));
        }
        match body {
            Some(Checked { result, body, .. }) => {
                head.extensions_mut().insert(result);
                body::put_back(head, attempt.url, body)
            }
            None if attempt.signed_query.is_some() => body::with_url(head, attempt.url),
            None => Ok(head),
        }
    }
}

fn is_rejection(status: StatusCode) -> bool {
    status.is_client_error() && !decision::is_transient_status(status)
}

fn verify(attempt: &Attempt<'_>, head: &Response, body: &[u8]) -> Result<Verification, Error> {
    let path = attempt.url.path();
    let response = Incoming {
        method: &attempt.method,
        origin: &attempt.url[..Position::BeforePath],
        route: Route { path, below_base: path.get(attempt.base_length..).unwrap_or(path) },
        query: attempt.sent_query().unwrap_or_default(),
        status: head.status(),
        headers: head.headers(),
        body,
    };
    attempt.credentials.0.verify(&response).map_err(|error| match error {
        Error::Unauthenticated(mut failure) => {
            failure.retry_after = retry_after(head.headers());
            Error::Unauthenticated(failure)
        }
        // The request was sent, whatever a scheme from another crate may say.
        error if error.outcome() == Outcome::NotSent => error.into_unknown(),
        error => error,
    })
}
