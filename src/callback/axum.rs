use axum_core::{
    extract::{FromRef, FromRequest, Request},
    response::{IntoResponse, Response},
};
use http::Method;
use http_body::Body;
use http_body_util::BodyExt;

use super::{Callback, Inbound, Reply, Verified, inbound::MAX_SIZE};
use crate::{Error, Problem, body::Collector};

/// Sets the extractors' size limit, in bytes: `router.layer(Extension(MaxSize(64 * 1024)))`.
/// The default is 1 MiB.
#[derive(Debug, Clone, Copy)]
pub struct MaxSize(pub usize);

/// Takes the query of a GET, and the body of anything else, up to the limit.
impl<S: Sync> FromRequest<S> for Inbound {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self, Error> {
        let (parts, mut body) = request.into_parts();
        let max_size = parts.extensions.get().map_or(MAX_SIZE, |MaxSize(bytes)| *bytes);
        if matches!(parts.method, Method::GET | Method::HEAD) {
            return Ok(Self::redirect(parts.uri.query().unwrap_or_default()).max_size(max_size));
        }
        let mut collector = Collector::new(max_size, body.size_hint().exact())?;
        while let Some(frame) = body.frame().await {
            let frame =
                frame.map_err(|_| Problem::invalid("body", "could not be read to its end"))?;
            collector.push(frame.into_data().unwrap_or_default())?;
        }
        let payload = collector.finish();
        Ok(Self { headers: parts.headers, payload, is_redirect: false, max_size })
    }
}

impl<S, T> FromRequest<S> for Verified<T>
where
    S: Sync,
    T: Callback<Verifier: FromRef<S>>,
{
    type Rejection = Error;

    async fn from_request(request: Request, state: &S) -> Result<Self, Error> {
        Inbound::from_request(request, state).await?.verify(&T::Verifier::from_ref(state))
    }
}

impl IntoResponse for Reply {
    fn into_response(self) -> Response {
        self.into()
    }
}

/// A status with no detail, as `Reply::from` chooses it. The error is left among the response's
/// extensions, for your own logging layer.
impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let mut response = Reply::from(self.clone()).into_response();
        response.extensions_mut().insert(self);
        response
    }
}
