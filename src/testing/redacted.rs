//! A request as `GET /_mock/requests` shows it.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use super::Received;
use crate::Redaction;

#[derive(Serialize)]
pub(super) struct RedactedRequest {
    method: String,
    path: String,
    query: String,
    headers: BTreeMap<String, String>,
    /// A JSON body as it was written, and any other as a string.
    body: Option<Box<RawValue>>,
}

impl RedactedRequest {
    pub(super) fn new(request: &Received, redaction: &Redaction) -> Self {
        let mut headers = BTreeMap::new();
        for name in request.headers().keys() {
            let values = request.headers().get_all(name).iter();
            let shown: Vec<_> = values.map(|value| redaction.header(name, value)).collect();
            headers.insert(name.to_string(), shown.join(", "));
        }
        let body = redaction.text(request.body());
        Self {
            method: request.method().to_string(),
            path: redaction.text(request.path().as_bytes()),
            query: redaction.text(request.query().as_bytes()),
            headers,
            body: serde_json::from_str(&body).or_else(|_| to_raw_value(&body)).ok(),
        }
    }
}
