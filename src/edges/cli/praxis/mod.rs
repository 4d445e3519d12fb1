mod nearby_lists;

use super::reading::{Capture, FieldReport, Reading, Unusable};
use crate::{
    Secret,
    fields::{Fields, Format, Kind, Value},
    praxis::{
        lists::{self, Endpoint, List},
        scheme::{ListedValues, SIGNATURE},
    },
    scheme::Route,
};

/// Each with a field that only it, or a later one, has.
const WEBHOOKS: [(&str, List, &str); 4] = [
    ("validation", lists::VALIDATION, "transaction_attempt"),
    ("subscription-notification", lists::SUBSCRIPTION_NOTIFICATION, "event"),
    ("notification", lists::NOTIFICATION, "session"),
    ("customer-sync", lists::CUSTOMER_SYNC, "cid"),
];

struct PraxisMessage<'a> {
    capture: &'a Capture<'a>,
    list: Vec<&'a str>,
    signed: ListedValues<'a>,
    /// The call that it is the request or the response of, where that is known.
    endpoint: Option<&'static Endpoint>,
    is_response: bool,
}

pub(crate) fn read<'a>(capture: &'a Capture<'a>) -> Result<Box<dyn Reading + 'a>, Unusable> {
    let name = capture.message.unwrap_or_default();
    let called = |name: &str| {
        lists::ENDPOINTS.iter().find(|endpoint| names_of(endpoint).iter().any(|one| one == name))
    };
    let endpoint = match capture.message {
        Some(_) => called(name.trim_end_matches("-response")),
        None => capture.path.as_deref().and_then(|path| lists::endpoint(Route::new(path))),
    };
    let is_response =
        capture.message.map_or(capture.is_response, |name| name.ends_with("-response"));
    let webhook = WEBHOOKS.iter().find(|(other, _, mark)| match capture.message {
        Some(_) => *other == name.trim_end_matches("-reply"),
        None => {
            capture.path.is_some()
                && !is_response
                && capture.all_fields().is_ok_and(|all| all.iter().any(|(name, _)| name == *mark))
        }
    });
    let list = match (&capture.fields, endpoint, webhook) {
        (Some(list), ..) => list.clone(),
        _ if capture.format == Format::Form
            && !endpoint.is_some_and(|known| {
                known.read_only && known.path.starts_with(lists::SUBSCRIPTIONS)
            }) =>
        {
            return Err("--form applies to the query of a subscription GET only".into());
        }
        (_, Some(endpoint), _) if is_response => lists::paths(endpoint.response),
        (_, Some(endpoint), _) => {
            ListedValues::request(capture.format, &capture.bytes, endpoint)?;
            lists::paths(endpoint.request)
        }
        (.., Some(_)) if name.ends_with("-reply") => lists::paths(lists::REPLY),
        (.., Some((_, list, _))) => lists::paths(list),
        _ if name.is_empty() => {
            return Err(
                format!("praxis needs --fields, or --message with one of: {}", names()).into()
            );
        }
        _ => {
            return Err(format!(
                "no Praxis message is called {name}; use --fields, or one of: {}",
                names()
            )
            .into());
        }
    };
    let signed = ListedValues::read_as(capture.format, &capture.bytes, list.iter().copied())?;
    Ok(Box::new(PraxisMessage { capture, list, signed, endpoint, is_response }))
}

fn names_of(endpoint: &Endpoint) -> Vec<String> {
    match endpoint.path {
        lists::DIRECT_PROCESS => ["card", "card-token", "direct-process"].map(str::to_owned).into(),
        path => {
            let below_api = path.strip_prefix(lists::SUBSCRIPTIONS).or(path.rsplit('/').next());
            vec![below_api.unwrap_or(path).replace("{id}", "id").replace('/', "-")]
        }
    }
}

fn names() -> String {
    let calls: Vec<_> = lists::ENDPOINTS.iter().flat_map(names_of).collect();
    let webhooks = WEBHOOKS.map(|(name, ..)| name);
    format!(
        "{} (each also with -response); {} (each also with -reply)",
        calls.join(", "),
        webhooks.join(", ")
    )
}

/// Calls `visit` with each path and value, and goes into the objects for which it says so.
fn walk<'a>(fields: &Fields<'a>, prefix: &str, visit: &mut impl FnMut(String, Value<'a>) -> bool) {
    for (name, value) in fields.iter() {
        if visit(format!("{prefix}{name}"), value)
            && value.kind() == Kind::Object
            && let Ok(inner) = Fields::received(Format::Json, value.raw().as_bytes(), |_| true)
        {
            walk(&inner, &format!("{prefix}{name}."), visit);
        }
    }
}

impl<'a> PraxisMessage<'a> {
    fn walk(&self, mut visit: impl FnMut(String, Value<'a>) -> bool) {
        self.capture.all_fields().iter().for_each(|fields| walk(fields, "", &mut visit));
    }

    /// The call that makes the library use `list`.
    fn remedy(&self, list: &[&str]) -> Option<String> {
        let path = self.endpoint.map(|endpoint| endpoint.path).or(self
            .capture
            .path
            .as_deref()
            .filter(|_| self.is_response))?;
        let other = self.endpoint.map(|known| {
            lists::paths(if self.is_response { known.request } else { known.response })
        });
        let (list, other) = (
            format!("&{list:?}"),
            other.map_or("REQUEST_LIST".to_owned(), |other| format!("&{other:?}")),
        );
        let (request, response) = if self.is_response { (other, list) } else { (list, other) };
        Some(format!("\nfix:   .with_endpoint({path:?}, {request}, {response})"))
    }
}

impl Reading for PraxisMessage<'_> {
    fn text(&self) -> Vec<u8> {
        let mut text = Vec::new();
        self.signed.write(false, &mut text);
        [&text, &b"<secret>"[..]].concat()
    }

    fn coverage(&self) -> FieldReport {
        let mut coverage = FieldReport::default();
        for (path, value) in self.list.iter().zip(&self.signed.0) {
            match value.is_blank() {
                true => coverage.skipped.push(format!("{path} (absent, null or empty)")),
                false => coverage.used.push((*path).to_owned()),
            }
        }
        // An object with nothing listed in it is named as a whole.
        self.walk(|path, _| {
            let is_parent = self.list.iter().any(|listed| listed.starts_with(&format!("{path}.")));
            coverage.unsigned.extend((!is_parent && !self.list.contains(&&*path)).then_some(path));
            is_parent
        });
        coverage
    }

    fn signature(&self) -> Result<Option<String>, Unusable> {
        self.capture.header(&SIGNATURE)
    }

    fn digest(&self, secret: &Secret) -> String {
        self.signed.digest(secret).to_hex()
    }

    fn matches(&self, secret: &Secret, claimed: &str) -> bool {
        self.signed.matches(secret, claimed.as_bytes())
    }

    fn other_fields(&self, secret: &Secret, claimed: &str) -> Option<String> {
        let mut others = Vec::new();
        self.walk(|path, value| {
            if !value.is_blank() && !value.is_nested() && !self.list.contains(&&*path) {
                others.push((path, value));
            }
            true
        });
        // Of fields with one value, the transaction's is the likeliest.
        others.sort_by_key(|(path, _)| !path.starts_with("transaction."));
        let listed: Vec<_> = self.list.iter().copied().zip(self.signed.0.iter().copied()).collect();
        let others: Vec<_> = others.iter().map(|(path, value)| (&**path, *value)).collect();
        let list = nearby_lists::search(&listed, &others, secret, claimed)?;

        let mut cause = format!("other fields were signed: {}", list.join(","));
        cause.extend(self.remedy(&list));
        for (added, value) in others.iter().filter(|(path, _)| list.contains(path)) {
            let twins =
                others.iter().filter(|(path, other)| path != added && other.text() == value.text());
            let twins: Vec<_> = twins.map(|(path, _)| *path).collect();
            if !twins.is_empty() {
                cause += &format!(
                    "\nnote:  {added} has the value of {}; try another message to tell which is meant",
                    twins.join(", ")
                );
            }
        }
        Some(cause)
    }
}
