//! What a provider's calls show: the clock skew, and the likely cause of a failure.

use std::time::{SystemTime, UNIX_EPOCH};

use bytes::Bytes;
use serde_json::Value;

use super::recorder::Call;
use crate::{
    Error, Exchange, Failure, HttpMessage, Redaction,
    common::saved_text::escaped,
    fields::repair::repair,
    testing::connect_failure::{ConnectFailure, Step},
};

pub(super) const PRAXIS: &str = "praxis";

const CLOCK: &str = "the clock: Praxis rejects a time that is over 60 s old or ahead of its own";
const CREDENTIALS: &str =
    "the credentials: check the ids and the secret, and that they are the sandbox's";
const ALLOW_LIST: &str = "the IP allow-list: ask the provider to allow this server's address";
const NETWORK: &str =
    "the network: check the base URL, your firewall and the provider's IP allow-list";
const PROXY: &str = "the proxy: check the variables https_proxy, all_proxy and no_proxy";
const HOST_NAME: &str = "the host's name: check the base URL, and this server's DNS";
const PORT: &str = "nothing listens there: check the base URL's host and port";
const CERTIFICATE: &str = "the certificate: check the base URL and this server's clock; if a proxy \
                           inspects TLS, trust its authority, as with SSL_CERT_FILE";
const HANDSHAKE: &str = "TLS: check that the base URL's port serves HTTPS";
const SETTINGS: &str = "this server's settings: the error says which one";
const WEB_PAGE: &str = "a web page came in place of the API's response: the provider may be in \
                        maintenance, or the base URL is not its API's";
const NOT_SIGNED: &str =
    "the provider did not sign its response: ask whether signing is switched on";
const FIELD_LIST: &str =
    "the field list: Praxis accepted the secret, but its response signs other fields than expected";
const AGENT_API: &str = "the Agent API: ask Praxis to switch it on for this website";

// These are for a provider that has accepted another call.
const REQUEST_LIST: &str = "the request's field list: another call shows that the secret is right, \
                            so ask the provider which fields this one signs";
const ACCESS_OR_REQUEST_LIST: &str = "access to this API, or the request's field list: another call \
                                      shows that the account is right, and Praxis has one error for both";
const PERMISSION: &str =
    "a permission: the provider accepted another call, so ask it to allow this one";
const RESPONSE: &str =
    "this response: it was changed on the way, or is signed in another way than the others";

/// How many seconds this server's clock is ahead of the provider's.
pub(super) fn clock_skew(response: &HttpMessage) -> Option<i64> {
    let theirs = match field(&repaired(response), "timestamp").as_i64() {
        Some(seconds) => seconds,
        None => {
            let date = response.headers().get("date")?.to_str().ok()?;
            unix_seconds(httpdate::parse_http_date(date).ok()?)?
        }
    };
    unix_seconds(SystemTime::now())?.checked_sub(theirs)
}

/// Whether the provider has accepted any of `calls`, and so the account and its secret.
pub(super) fn accepts_account(provider: &str, calls: &[Call]) -> bool {
    calls
        .iter()
        .any(|call| call.result.is_ok() || (provider == PRAXIS && is_accepted_mismatch(call)))
}

/// Whether Praxis carried the call out, and its response has another signature than expected.
pub(super) fn is_accepted_mismatch(call: &Call) -> bool {
    mismatched_response(call).is_some_and(|response| field(&repaired(response), "status") == 0)
}

/// Whether `paysign explain` could tell more. It has nothing to say of a request that we signed
/// ourselves, nor of a secret that the provider has refused. For Praxis, the check has done its
/// work.
pub(super) fn explain_can_help(provider: &str, call: &Call) -> bool {
    let Some(response) = mismatched_response(call).filter(|_| provider != PRAXIS) else {
        return false;
    };
    let (status, body) = (response.status().unwrap_or_default().as_u16(), &repaired(response));
    let refuses_secret = matches!(status, 401 | 403)
        || field(body, "code") == 401
        || matches!(field(body, "x_code").as_str(), Some("EAUT01" | "ESIG01"));
    !refuses_secret
}

fn mismatched_response(call: &Call) -> Option<&HttpMessage> {
    match &call.result {
        Err(error @ Error::SignatureMismatch { .. }) => error.untrusted_response(),
        _ => None,
    }
}

pub(super) fn likely_cause(
    provider: &str,
    call: &Call,
    error: &Error,
    accepts_account: bool,
) -> &'static str {
    if let Some(failure) = ConnectFailure::of(error) {
        return match failure.step {
            Step::Proxy => PROXY,
            Step::Dns => HOST_NAME,
            Step::Refused => PORT,
            Step::Network => NETWORK,
            Step::Certificate => CERTIFICATE,
            Step::Handshake => HANDSHAKE,
        };
    }
    match error {
        _ if call.exchange.as_ref().and_then(Exchange::response).is_some_and(is_web_page) => {
            WEB_PAGE
        }
        Error::SignatureMismatch { .. } if provider == PRAXIS && is_accepted_mismatch(call) => {
            FIELD_LIST
        }
        Error::SignatureMismatch { .. } if accepts_account => RESPONSE,
        Error::SignatureMismatch { .. } => CREDENTIALS,
        Error::SignatureMissing { .. } => NOT_SIGNED,
        Error::Timeout { .. } | Error::Transport { .. } => NETWORK,
        Error::InvalidSetting { .. } => SETTINGS,
        _ => error.failure().map_or("not known", |failure| {
            of_rejection(provider == PRAXIS, failure, accepts_account)
        }),
    }
}

/// PHP labels its JSON as HTML, so only the body counts. A page that denies access is about access.
fn is_web_page(response: &HttpMessage) -> bool {
    let denies_access =
        response.status().is_some_and(|status| matches!(status.as_u16(), 401 | 403));
    let body = repaired(response);
    !denies_access && !matches!(body.trim_ascii_start().first(), None | Some(b'{' | b'['))
}

fn of_rejection(is_praxis: bool, failure: &Failure, accepts_account: bool) -> &'static str {
    let words = providers_message(failure).unwrap_or_default().to_lowercase();
    let (status, code) = (failure.status().as_u16(), failure.code().unwrap_or_default());
    let is_about_signature = words.contains("signature") || code == "ESIG01";
    let is_forbidden = status == 403 || code == "406";
    let is_unauthorized = status == 401 || matches!(code, "401" | "403" | "EAUT01");

    if is_about_signature {
        if accepts_account { REQUEST_LIST } else { CREDENTIALS }
    } else if is_praxis && words.contains("timestamp") {
        CLOCK
    } else if is_praxis && code == "403" && (accepts_account || !is_forbidden) {
        AGENT_API
    } else if is_forbidden {
        if accepts_account { PERMISSION } else { ALLOW_LIST }
    } else if !is_unauthorized {
        "not known: read the provider's message in the saved exchange"
    } else if !accepts_account {
        CREDENTIALS
    } else if is_praxis {
        ACCESS_OR_REQUEST_LIST
    } else {
        PERMISSION
    }
}

/// The provider's own words, redacted and on one line. Praxis's lookups have the cause in `errors`.
pub(super) fn providers_message(failure: &Failure) -> Option<String> {
    let errors = Some(field(failure.body(), "errors")).filter(|errors| !errors.is_null());
    let parts = [failure.message().map(str::to_owned), errors.map(|errors| errors.to_string())];
    let message =
        Redaction::new().text(Vec::from_iter(parts.into_iter().flatten()).join(" ").as_bytes());
    (!message.is_empty()).then(|| escaped(&message))
}

/// The body as its signature was checked, without a server's warning before the JSON, for example.
pub(super) fn repaired(response: &HttpMessage) -> Bytes {
    let repairs = repair(&response.body, response.max_size);
    repairs.as_ref().map_or(&response.body, |repairs| repairs.result(&response.body)).clone()
}

/// A top-level field of a JSON body, or `null`.
fn field(body: &[u8], name: &str) -> Value {
    let json: Value = serde_json::from_slice(body).unwrap_or_default();
    json.get(name).cloned().unwrap_or_default()
}

fn unix_seconds(time: SystemTime) -> Option<i64> {
    time.duration_since(UNIX_EPOCH).ok()?.as_secs().try_into().ok()
}
