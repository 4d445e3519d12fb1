//! Extractors for webhooks, and replies as axum responses.

use axum::extract::{NestedPath, OriginalUri};
use axum_core::{
    RequestExt,
    extract::{DefaultBodyLimit, FromRef, FromRequest, Request},
    response::{IntoResponse, Response},
};
use http::{Extensions, Uri, request::Parts};
use http_body::Body;
use http_body_util::BodyExt;

use super::{Callback, Inbound, Reply, Verified, inbound::MAX_SIZE};
use crate::{
    Error, Problem,
    common::{body::Collector, empty_body::EmptyOfUnknownSize},
};

/// Sets the extractors' size limit, in bytes: `router.layer(Extension(MaxSize(64 * 1024)))`.
/// axum's `DefaultBodyLimit::max` does so too, and of the two the lower counts. The default is 1
/// MiB.
#[derive(Debug, Clone, Copy)]
pub struct MaxSize(pub usize);

/// Takes the request, with its body up to the limit.
impl<S: Sync> FromRequest<S> for Inbound {
    type Rejection = Error;

    async fn from_request(request: Request, _: &S) -> Result<Self, Error> {
        let (parts, mut body) = request.into_parts();
        let url = uri_as_called(&parts).to_string();
        let ours = parts.extensions.get().map(|MaxSize(bytes)| *bytes);
        let limit =
            ours.into_iter().chain(routers_limit(parts.extensions)).min().unwrap_or(MAX_SIZE);
        let mut collector = Collector::new(limit, body.size_hint().exact())?;
        while let Some(frame) = body.frame().await {
            let frame =
                frame.map_err(|_| Problem::invalid("body", "could not be read to its end"))?;
            collector.push(frame.into_data().unwrap_or_default())?;
        }
        Ok(Self::new(parts.method, &url, parts.headers, collector.finish()).max_size(limit))
    }
}

/// A nested router gets the URI without its prefix, but a provider signs the one that it called.
fn uri_as_called(parts: &Parts) -> &Uri {
    match (parts.extensions.get::<NestedPath>(), parts.extensions.get()) {
        (Some(_), Some(OriginalUri(original))) => original,
        _ => &parts.uri,
    }
}

/// The `DefaultBodyLimit` that was set, which axum shows only by applying it to a body.
///
/// axum applies 2 MB if none was set. To tell that case apart, this sets one more limit: if the
/// number of extensions grows, there was none before.
fn routers_limit(extensions: Extensions) -> Option<usize> {
    let mut probe = Request::new(axum_core::body::Body::new(EmptyOfUnknownSize));
    *probe.extensions_mut() = extensions;
    let mut probe = probe.with_limited_body();
    let (limit, before) = (probe.body().size_hint().upper(), probe.extensions().len());
    DefaultBodyLimit::disable().apply(&mut probe);
    limit.filter(|_| probe.extensions().len() == before)?.try_into().ok()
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
