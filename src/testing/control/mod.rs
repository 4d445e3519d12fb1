//! The routes under `/_mock/`, through which a test in any process controls a mock.

pub(super) mod dashboard;
mod faults;
mod orders;

use http::{HeaderValue, Method, header::ALLOW};
use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::json;

use self::{faults::FaultOrder, orders::Event};
use super::{Accounts, HttpResponse, Received, lock, redacted::RedactedRequest, service::Service};
use crate::{common::saved_text, fields::Format};

pub(super) const PREFIX: &str = "/_mock/";

/// Each route's method, path and effect, for a developer to read.
const ROUTES: [(&str, &str, &str); 11] = [
    ("POST", "faults", "Queues a fault, such as {\"fault\": \"lost_response\"}"),
    ("GET", "requests", "Lists all requests, redacted"),
    ("GET", "ledger", "Counts the payments and refunds"),
    ("POST", "reset", "Forgets orders, requests and faults"),
    ("GET", "orders/{id}", "Shows the order and its webhooks"),
    ("POST", "orders/{id}/approve", "Approves as the buyer would"),
    ("POST", "orders/{id}/decline", "Declines as the buyer would"),
    ("POST", "orders/{id}/decline-attempt", "Declines one attempt (Praxis)"),
    ("POST", "orders/{id}/chargeback", "Charges the payment back (Praxis)"),
    ("POST", "orders/{id}/expire", "Ends an unpaid order (Praxis, Payment Assist)"),
    ("POST", "orders/{id}/webhook", "Delivers the webhook again"),
];

/// An HTTP status, and the cause.
type Refusal = (u16, String);

enum ControlRoute {
    Faults,
    Order(String),
    OrderEvent(String, Event),
    Webhook(String),
    Requests,
    Ledger,
    Reset,
}

/// `path` is the request's, without [`PREFIX`].
pub(super) async fn respond(service: &Service, path: &str, request: &Received) -> HttpResponse {
    if path.is_empty() && dashboard::is_from_browser(request) {
        return dashboard::page(service);
    }
    let Some(route) = ControlRoute::parse(path) else {
        let routes = ROUTES.map(|(_, path, _)| path).join(", ");
        return refused((404, format!("no such route; those under {PREFIX} are {routes}")));
    };
    let method = route.method();
    if request.route_method() != method {
        let mut response = refused((405, format!("this route takes a {method}")));
        let allowed = if method == Method::GET { "GET, HEAD" } else { "POST" };
        response.headers.insert(ALLOW, HeaderValue::from_static(allowed));
        return response;
    }
    run(service, route, request).await.unwrap_or_else(refused)
}

impl ControlRoute {
    fn parse(path: &str) -> Option<Self> {
        match path {
            "faults" => return Some(Self::Faults),
            "requests" => return Some(Self::Requests),
            "ledger" => return Some(Self::Ledger),
            "reset" => return Some(Self::Reset),
            _ => {}
        }
        let below = path.strip_prefix("orders/")?;
        let Some((order_id, event)) = below.rsplit_once('/') else {
            return Some(Self::Order(decoded(below)));
        };
        let event = match event {
            "approve" => Event::Approve,
            "decline" => Event::Decline,
            "decline-attempt" => Event::DeclineAttempt,
            "chargeback" => Event::Chargeback,
            "expire" => Event::Expire,
            "webhook" => return Some(Self::Webhook(decoded(order_id))),
            _ => return None,
        };
        Some(Self::OrderEvent(decoded(order_id), event))
    }

    fn method(&self) -> Method {
        if matches!(self, Self::Order(_) | Self::Requests | Self::Ledger) {
            Method::GET
        } else {
            Method::POST
        }
    }

    fn takes_account(&self) -> bool {
        matches!(self, Self::Order(_) | Self::OrderEvent(..) | Self::Webhook(_) | Self::Ledger)
    }
}

fn decoded(order_id: &str) -> String {
    percent_decode_str(order_id).decode_utf8_lossy().into_owned()
}

async fn run(
    service: &Service,
    route: ControlRoute,
    request: &Received,
) -> Result<HttpResponse, Refusal> {
    let account = account_in_query(request, route.takes_account())?;
    let accounts = Accounts::new(account.as_deref());
    if !matches!(
        route,
        ControlRoute::Faults | ControlRoute::OrderEvent(..) | ControlRoute::Webhook(_)
    ) {
        let NoFields {} = body_of(request)?;
    }
    match route {
        ControlRoute::Faults => {
            service.add_fault(body_of::<FaultOrder>(request)?.checked()?);
            Ok(ok(&json!({})))
        }
        ControlRoute::Order(order_id) => orders::show(service, &order_id, accounts),
        ControlRoute::OrderEvent(order_id, event) => {
            orders::apply(service, &order_id, accounts, event, body_of(request)?).await
        }
        ControlRoute::Webhook(order_id) => {
            orders::resend(service, &order_id, accounts, body_of(request)?).await
        }
        ControlRoute::Requests => {
            let redaction = service.provider().redaction();
            let received = lock(&service.received);
            let requests = received.iter().map(|request| RedactedRequest::new(request, &redaction));
            Ok(ok(&requests.collect::<Vec<_>>()))
        }
        ControlRoute::Ledger => Ok(ok(&service.provider().ledger(accounts))),
        ControlRoute::Reset => {
            service.reset();
            Ok(ok(&json!({})))
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an empty object")]
struct NoFields {}

/// An empty body counts as an empty object. The `Content-Type` does not count, since `curl -d`
/// sends that of a form.
fn body_of<T: DeserializeOwned>(request: &Received) -> Result<T, Refusal> {
    let text =
        saved_text::decode(request.body()).ok_or_else(|| bad_request("the body is not UTF-8"))?;
    let json = if text.trim().is_empty() { "{}" } else { &text };
    serde_json::from_str(json)
        .map_err(|error| bad_request(format!("the body is not the expected JSON: {error}")))
}

fn account_in_query(request: &Received, is_allowed: bool) -> Result<Option<String>, Refusal> {
    let mut account = None;
    for (name, value) in form_urlencoded::parse(request.query().as_bytes()) {
        if name != "account" || !is_allowed || account.is_some() {
            return Err(bad_request(format!("unexpected parameter `{name}` in the query")));
        }
        account = Some(value.into_owned());
    }
    Ok(account)
}

fn bad_request(cause: impl Into<String>) -> Refusal {
    (400, cause.into())
}

fn ok(body: &impl Serialize) -> HttpResponse {
    with_json(200, body)
}

fn refused((status, cause): Refusal) -> HttpResponse {
    let response = with_json(status, &json!({"error": cause}));
    HttpResponse { summary: cause, ..response }
}

fn with_json(status: u16, body: &impl Serialize) -> HttpResponse {
    let json = serde_json::to_string(body).unwrap_or_default() + "\n";
    HttpResponse::new(status).with_body(Format::Json.header(), json)
}
