//! Checks what the mock receives, and signs what it sends.

use serde_json::{Value, json};

use super::state::MockState;
use crate::{
    Clock, Error, Secret,
    callback::Reply,
    fields::Format,
    praxis::{
        Account,
        lists::{self, Webhook},
        scheme::{CustomLists, ListedValues, SIGNATURE},
        values::VERSION,
    },
    scheme::{Route, single_header},
    testing::{Delivery, Received, RefusalCause},
};

pub(crate) fn check(
    request: &Received,
    route: Route<'_>,
    lists: &CustomLists,
    secret: &Secret,
) -> Result<(), RefusalCause> {
    let claimed = request.headers().get(&SIGNATURE).ok_or(RefusalCause::NoSignature)?;
    let (format, bytes) = request.parameters();
    let signed = lists.request_values(request.route_method(), route, format, bytes)?;
    RefusalCause::check(!claimed.is_empty(), signed.matches(secret, claimed.as_bytes()), secret)
}

pub(super) fn signature(secret: &Secret, list: &[&str], body: &[u8]) -> String {
    let signed = ListedValues::read(body, list.iter().copied());
    signed.map(|signed| signed.digest(secret).to_hex()).unwrap_or_default()
}

pub(super) fn stamped(mut body: Value, clock: &Clock) -> Value {
    body["version"] = VERSION.into();
    body["timestamp"] = clock.unix_seconds().into();
    body
}

impl MockState {
    /// Checks that one of `accounts` has signed the app's reply to a webhook.
    pub(super) fn check_reply_signature(
        &self,
        reply: &Reply,
        accounts: &[Account],
    ) -> Result<(), Error> {
        let status = Some(reply.status());
        let claimed = single_header(reply.headers(), &SIGNATURE)?.ok_or(Error::unsigned(status))?;
        let signed = ListedValues::read(reply.body(), self.webhook_lists.paths(&lists::REPLY))?;
        let is_theirs = accounts.iter().any(|account| signed.matches(&account.secret, claimed));
        if is_theirs { Ok(()) } else { Err(Error::mismatch(status)) }
    }

    pub(super) fn webhook(
        &self,
        account: &Account,
        url: &str,
        kind: &Webhook,
        mut body: Value,
    ) -> Delivery {
        body["merchant_id"] = json!(account.merchant_id);
        body["application_key"] = json!(account.application_key);
        let body = stamped(body, &self.clock).to_string();
        let signature =
            signature(&account.secret, &self.webhook_lists.paths(kind), body.as_bytes());
        Delivery::post(url, Format::Json, body, Some("gt-authentication"), signature)
    }
}
