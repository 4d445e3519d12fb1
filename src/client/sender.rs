//! Takes one attempt of a typed call through the pipeline: directly, or below the caller's own
//! middleware.

use std::borrow::Cow;

use reqwest::Request;
use reqwest_middleware::ClientWithMiddleware;

use super::{response::CheckedResponse, stack::send_stacked};
use crate::{
    Credentials, Error,
    middleware::{
        AttemptError, AttemptLog, Likeness, Pipeline, decision::LastResult, observe_connection,
    },
};

pub(super) enum Sender<'a> {
    /// Our own client, which follows no redirects.
    Direct(reqwest::Client),
    /// A client from [`with_innermost`](super::stack::with_innermost).
    Stacked(&'a ClientWithMiddleware),
}

pub(super) type Sent = Result<CheckedResponse, (LastResult, Error)>;

impl Sender<'_> {
    pub(super) async fn send(
        &self,
        pipeline: &Pipeline,
        request: Request,
        credentials: &Credentials,
        log: &mut AttemptLog,
        unread: &mut Vec<CheckedResponse>,
    ) -> Sent {
        match self {
            Self::Direct(http) => send_directly(http, pipeline, request, credentials, log)
                .await
                .map_err(|error| (LastResult::Error, error)),
            // Boxed, so that the usual call's future does not grow by this one's size.
            Self::Stacked(http) => {
                Box::pin(send_stacked(http, pipeline, request, credentials, log, unread)).await
            }
        }
    }
}

async fn send_directly(
    http: &reqwest::Client,
    pipeline: &Pipeline,
    mut request: Request,
    credentials: &Credentials,
    log: &mut AttemptLog,
) -> Result<CheckedResponse, Error> {
    let credentials = Some(Cow::Borrowed(credentials));
    let mut attempt =
        pipeline.sign_and_record(&mut request, credentials, Likeness::Identical, log)?;
    let timeout = request.timeout().copied();
    let (sent, _was_connecting) = observe_connection(http.execute(request), timeout).await;
    let sent = sent.map_err(|error| {
        // This client follows no redirects, so its word is enough.
        let never_connected = error.is_connect();
        attempt.http_error(error, never_connected)
    });
    let result = pipeline.receive(&mut attempt, sent).await;
    pipeline.record_end(&attempt, &result, log);
    let mut accepted = result.map_err(AttemptError::into_error)?;
    let headers = std::mem::take(accepted.head.headers_mut());
    CheckedResponse::new(&accepted, headers, attempt.url)
}
