//! Works out which Praxis message was captured, and so which fields it signs.

use crate::{
    cli::reading::{Capture, Unusable},
    fields::Format,
    praxis::{
        lists::{self, Endpoint, Webhook},
        scheme::ListedValues,
    },
    scheme::Route,
};

/// Each webhook, and a field that none of the webhooks after it has.
const WEBHOOKS: [(Webhook, &str); 4] = [
    (lists::VALIDATION, "transaction_attempt"),
    (lists::SUBSCRIPTION_NOTIFICATION, "event"),
    (lists::NOTIFICATION, "session"),
    (lists::CUSTOMER_SYNC, "cid"),
];

/// What the message is, from `--message` or else from the HTTP text.
pub(super) struct Guess {
    /// The call that it is the request or the response of.
    pub(super) endpoint: Option<&'static Endpoint>,
    pub(super) is_response: bool,
    /// The webhook that it is, or the reply to one.
    pub(super) webhook: Option<&'static Webhook>,
}

impl Guess {
    pub(super) fn about(capture: &Capture<'_>) -> Self {
        match capture.message {
            Some(name) => Self::from_name(name),
            None => Self::from_http_text(capture),
        }
    }

    fn from_name(name: &str) -> Self {
        let (call, webhook) = (name.trim_end_matches("-response"), name.trim_end_matches("-reply"));
        let webhook = WEBHOOKS.iter().find(|(known, _)| known.name == webhook);
        Self {
            endpoint: lists::ENDPOINTS
                .iter()
                .find(|endpoint| names_of(endpoint).iter().any(|known| known == call)),
            is_response: name.ends_with("-response"),
            webhook: webhook
                .map(|(known, _)| if name.ends_with("-reply") { &lists::REPLY } else { known }),
        }
    }

    fn from_http_text(capture: &Capture<'_>) -> Self {
        let is_request = capture.path.is_some() && !capture.is_response;
        let webhook = WEBHOOKS.iter().find(|(_, field)| is_request && has_field(capture, field));
        Self {
            endpoint: capture
                .path
                .as_deref()
                .and_then(|path| lists::endpoint(Route::below_any_base(path))),
            is_response: capture.is_response,
            webhook: webhook.map(|(known, _)| known),
        }
    }

    pub(super) fn field_list<'a>(&self, capture: &Capture<'a>) -> Result<Vec<&'a str>, Unusable> {
        if let Some(list) = &capture.fields {
            return Ok(list.clone());
        }
        if capture.format == Format::Form && !self.endpoint.is_some_and(is_subscription_get) {
            return Err("--form applies to the query of a subscription GET only".into());
        }
        let name = capture.message.unwrap_or_default();
        match (self.endpoint, self.webhook) {
            (Some(endpoint), _) if self.is_response => Ok(lists::paths(endpoint.response)),
            (Some(endpoint), _) => {
                // Refuses what the library would refuse to sign.
                ListedValues::request(capture.format, &capture.bytes, endpoint)?;
                Ok(lists::paths(endpoint.request))
            }
            (None, Some(webhook)) => Ok(lists::paths(webhook.list)),
            (None, None) => Err(unknown_message(name).into()),
        }
    }
}

fn has_field(capture: &Capture<'_>, wanted: &str) -> bool {
    capture.all_fields().is_ok_and(|fields| fields.iter().any(|(name, _)| name == wanted))
}

fn is_subscription_get(endpoint: &Endpoint) -> bool {
    endpoint.read_only && endpoint.path.starts_with(lists::SUBSCRIPTIONS)
}

fn unknown_message(name: &str) -> String {
    if name.is_empty() {
        return format!("praxis needs --fields, or --message with one of: {}", names());
    }
    format!("no Praxis message is called {name}; use --fields, or one of: {}", names())
}

fn names_of(endpoint: &Endpoint) -> Vec<String> {
    match endpoint.path {
        lists::DIRECT_PROCESS => ["card", "card-token", "direct-process"].map(str::to_owned).into(),
        path => {
            let below_api = path.strip_prefix(lists::SUBSCRIPTIONS).or(path.rsplit('/').next());
            vec![below_api.unwrap_or(path).replace(['{', '}'], "").replace('/', "-")]
        }
    }
}

fn names() -> String {
    let calls: Vec<_> = lists::ENDPOINTS.iter().flat_map(names_of).collect();
    let webhooks = WEBHOOKS.map(|(webhook, _)| webhook.name);
    format!(
        "{} (each also with -response); {} (each also with -reply)",
        calls.join(", "),
        webhooks.join(", ")
    )
}
