//! Checks what a mock receives under a rule, and signs what it sends.

use http::{Method, StatusCode, header::CONTENT_TYPE};
use serde_json::{Value, json};

use crate::{
    Error, Problem,
    common::urls::with_query,
    fields::Format,
    rule::Signer,
    scheme::Outgoing,
    testing::{Delivery, MockResponse, Received, RefusalCause, decode, encode},
};

/// Checks that an API call has the account's credentials and the right signature.
pub(crate) fn authenticate(signer: &Signer, request: &Received) -> Result<(), RefusalCause> {
    if !signer.is_named_in(request.headers()) {
        return Err(RefusalCause::UnknownAccount("key".into()));
    }
    check(signer, request)
}

pub(crate) fn check(signer: &Signer, request: &Received) -> Result<(), RefusalCause> {
    signer.verify_request(&request.as_sent(&request.url())).map_err(|error| match error {
        Error::SignatureMissing { .. } => RefusalCause::NoSignature,
        Error::SignatureMismatch { .. } => RefusalCause::Mismatch(signer.provider_secret.clone()),
        other => RefusalCause::Other(other.to_string()),
    })
}

pub(crate) fn signed_response(
    signer: &Signer,
    request: &Received,
    status: u16,
    format: Format,
    json: &Value,
) -> MockResponse {
    try_signing(signer, request, status, format, json).unwrap_or_else(|problem| {
        MockResponse::unsigned(500, json!({"the mock cannot sign": problem.to_string()}))
    })
}

fn try_signing(
    signer: &Signer,
    request: &Received,
    status: u16,
    format: Format,
    json: &Value,
) -> Result<MockResponse, Problem> {
    let (url, body) = (request.url(), encode(format, json));
    let mut draft = Outgoing::new(request.method().clone(), &url, body.as_bytes());
    draft.headers.insert(CONTENT_TYPE, format.header());
    signer.stamp_response(&mut draft)?;
    // The server encodes the values again, after any fault. Sign the bytes that it will send.
    let json = decode(format, &draft.body);
    draft.set_body(encode(format, &json).into_bytes());

    let code = StatusCode::from_u16(status).unwrap_or_default();
    let (place, signature) = signer.response_signature(&mut draft, code)?;
    Ok(MockResponse::signed(status, draft.headers, json, place, signature).sent_as(format))
}

/// A webhook, or a redirect if `method` is GET.
pub(crate) fn signed_delivery(
    signer: &Signer,
    method: Method,
    url: &str,
    body: &str,
) -> Result<Delivery, Error> {
    let mut draft = Outgoing::new(method, url, body.as_bytes());
    if !body.is_empty() {
        let format = Format::detect(body.as_bytes()).unwrap_or(Format::Form);
        draft.headers.insert(CONTENT_TYPE, format.header());
    }
    let signature = signer.sign_webhook(&mut draft)?;

    let page = [draft.origin, draft.path()].concat();
    if draft.method == Method::GET {
        return Ok(Delivery::redirect(&page, draft.query().to_owned(), signature));
    }
    let (url, body) =
        (with_query(&page, draft.query()), String::from_utf8_lossy(draft.body()).into_owned());
    Ok(Delivery::with_headers(&url, draft.headers, body, signature))
}
