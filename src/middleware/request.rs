//! The request's side of an attempt: its credentials, and its signing.

use std::{borrow::Cow, fmt, sync::Arc};

use http::{
    HeaderValue, Method,
    header::{CONTENT_LENGTH, CONTENT_TYPE},
};
use reqwest::Request;

use crate::{
    Problem,
    scheme::{Outgoing, Route, Scheme},
};

/// Room for a scheme's headers and reqwest's own, so that a request's map is allocated once.
pub(crate) const ADDED_HEADERS: usize = 8;

/// One tenant's credentials, given to a request as an extension. Cheap to clone.
///
/// They sign that request and verify its response, in place of the middleware's own.
///
/// ```
/// # use paysign::{Credentials, Providers, Secret, Signing, praxis::Praxis};
/// let http = paysign::reqwest_middleware::ClientBuilder::new(paysign::http_client().build()?)
///     .with(Providers::new().with(Signing::per_request("https://gateway.example")?))
///     .build();
///
/// let tenant = Credentials::new(Praxis::new(Secret::new("this tenant's secret")?));
/// let request = http.post("https://gateway.example/cashier/cashier").with_extension(tenant);
/// # Ok::<(), paysign::Error>(())
/// ```
#[derive(Clone)]
pub struct Credentials(pub(crate) Arc<dyn Scheme>);

impl Credentials {
    /// Wraps a scheme with its keys.
    pub fn new(scheme: impl Scheme) -> Self {
        Self(Arc::new(scheme))
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Credentials(..)")
    }
}

/// Lends `request` to `act` as an [`Outgoing`], and writes back what it changed.
fn lend<T>(request: &mut Request, route: Route<'_>, act: impl FnOnce(&mut Outgoing<'_>) -> T) -> T {
    let headers = std::mem::take(request.headers_mut());
    let mut outgoing = Outgoing {
        method: request.method().clone(),
        origin: &request.url()[..url::Position::BeforePath],
        route,
        query: request.url().query().unwrap_or_default().into(),
        headers,
        body: body_of(request).into(),
        verifies_response: false,
    };
    let result = act(&mut outgoing);

    let Outgoing { query, headers, body, .. } = outgoing;
    let (query, body) = (changed(query), changed(body));
    *request.headers_mut() = headers;
    if let Some(query) = query {
        request.url_mut().set_query(Some(&query));
    }
    if let Some(body) = body {
        request.headers_mut().remove(CONTENT_LENGTH);
        *request.body_mut() = Some(body.into());
    }
    result
}

fn changed<T: ToOwned + ?Sized>(value: Cow<'_, T>) -> Option<T::Owned> {
    match value {
        Cow::Owned(value) => Some(value),
        Cow::Borrowed(_) => None,
    }
}

/// Signs `request`, and tells whether it is idempotent.
pub(super) fn sign(
    scheme: &dyn Scheme,
    request: &mut Request,
    route: Route<'_>,
    verifies_response: bool,
) -> Result<bool, Problem> {
    let is_stream = request.body().is_some_and(|body| body.as_bytes().is_none());
    let media_type = request.headers().get(CONTENT_TYPE).and_then(|v| v.as_bytes().get(..10));
    if is_stream || media_type.is_some_and(|start| start.eq_ignore_ascii_case(b"multipart/")) {
        return Err(Problem::StreamingBody);
    }
    // hyper would cut the signed body to a stale length.
    let length = body_of(request).len();
    if request.headers().get_all(CONTENT_LENGTH).iter().any(|stated| *stated != length.to_string())
    {
        request.headers_mut().remove(CONTENT_LENGTH);
    }
    let is_idempotent = lend(request, route, |outgoing| {
        outgoing.verifies_response = verifies_response;
        scheme.sign(outgoing).map(|()| scheme.is_repeatable(outgoing))
    })?;
    state_an_empty_length(request);
    Ok(is_idempotent)
}

/// hyper states no length for an empty body, and IIS answers such a POST with 411. Like any other
/// length, this one is added after signing.
fn state_an_empty_length(request: &mut Request) {
    let takes_a_body = matches!(*request.method(), Method::POST | Method::PUT | Method::PATCH);
    if takes_a_body && body_of(request).is_empty() {
        request.headers_mut().insert(CONTENT_LENGTH, HeaderValue::from_static("0"));
    }
}

/// The bytes of a request's body. A stream has none.
pub(crate) fn body_of(request: &Request) -> &[u8] {
    request.body().and_then(|body| body.as_bytes()).unwrap_or_default()
}

/// The scheme's word on a request that it does not sign here.
pub(super) fn is_idempotent(scheme: &dyn Scheme, request: &mut Request, route: Route<'_>) -> bool {
    lend(request, route, |outgoing| scheme.is_repeatable(outgoing))
}
