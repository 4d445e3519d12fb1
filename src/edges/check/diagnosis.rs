//! What a call's exchange shows: the clock skew, and the likely cause of a failure.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::{Error, Failure, HttpMessage};
use serde_json::Value;

const CLOCK: &str = "the clock: Praxis rejects a time that is over 60 s old or ahead of its own";
const CREDENTIALS: &str =
    "the credentials: check the ids and the secret, and that they are the sandbox's";
const ALLOW_LIST: &str = "the IP allow-list: ask the provider to allow this server's address";
const FIELD_LIST: &str =
    "the field list: Praxis accepted the secret, but its response signs other fields than expected";

/// How many seconds this server's clock is ahead of the provider's.
pub(super) fn clock_skew(response: &HttpMessage) -> Option<i64> {
    let theirs = match json_of(response.body()).get("timestamp").and_then(Value::as_i64) {
        Some(seconds) => seconds,
        None => {
            let date = response.headers().get("date")?.to_str().ok()?;
            unix_seconds(httpdate::parse_http_date(date).ok()?)?
        }
    };
    unix_seconds(SystemTime::now())?.checked_sub(theirs)
}

pub(super) fn likely_cause(provider: &str, error: &Error) -> &'static str {
    if let Some(response) = error.untrusted_response() {
        let was_accepted = json_of(response.body()).get("status") == Some(&0.into());
        return match error {
            Error::SignatureMismatch { .. } if provider == "praxis" && was_accepted => FIELD_LIST,
            Error::SignatureMismatch { .. } => CREDENTIALS,
            _ => "the provider did not sign its response: ask whether signing is switched on",
        };
    }
    match (error, error.failure()) {
        (_, Some(failure)) => of_rejection(provider, failure),
        (Error::Connect { .. } | Error::Timeout { .. } | Error::Transport { .. }, _) => {
            "the network: check the base URL, your firewall and the provider's IP allow-list"
        }
        _ => "not known",
    }
}

fn of_rejection(provider: &str, failure: &Failure) -> &'static str {
    let body = json_of(failure.body());
    let words = format!(
        "{} {}",
        failure.message().unwrap_or_default(),
        body.get("errors").unwrap_or(&Value::Null)
    )
    .to_lowercase();
    let code = failure.code().unwrap_or_default();
    if words.contains("signature") {
        CREDENTIALS
    } else if provider == "praxis" && words.contains("timestamp") {
        CLOCK
    } else if failure.status() == 403 || code == "406" {
        ALLOW_LIST
    } else if failure.status() == 401 || matches!(code, "401" | "403" | "EAUT01" | "ESIG01") {
        CREDENTIALS
    } else {
        "not known: read the provider's message in the saved exchange"
    }
}

fn json_of(body: &[u8]) -> Value {
    serde_json::from_slice(body).unwrap_or_default()
}

fn unix_seconds(time: SystemTime) -> Option<i64> {
    time.duration_since(UNIX_EPOCH).ok()?.as_secs().try_into().ok()
}
