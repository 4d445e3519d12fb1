//! The routes under `/_mock/`, through which a test in any process controls a mock.

use std::time::Duration;

use http::{Method, header::ALLOW};
use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::{
    Accounts, Delivery, Fault, HttpResponse, MockProvider, Received, Unable,
    delivery::why_undelivered, lock, redacted::RedactedRequest, service::Service,
};
use crate::{common::saved_text, fields::Format};

pub(super) const PREFIX: &str = "/_mock/";

/// An HTTP status, and the cause.
type Refusal = (u16, String);

enum ControlRoute {
    Faults,
    Order(String, Event),
    Requests,
    Ledger,
    Reset,
}

/// What a test has happen to an order.
#[derive(Clone, Copy)]
enum Event {
    Approve,
    Decline,
    DeclineAttempt,
    Chargeback,
    /// Nothing, so that the current webhook is delivered again.
    Webhook,
}

/// `path` is the request's, without [`PREFIX`].
pub(super) async fn respond(service: &Service, path: &str, request: &Received) -> HttpResponse {
    let Some(route) = ControlRoute::parse(path) else {
        let routes = "faults, requests, ledger, reset, and orders/{id}/ with approve, decline, \
                      decline-attempt, chargeback or webhook";
        return refused((404, format!("no such route; those under {PREFIX} are {routes}")));
    };
    let method = route.method();
    if request.method() != method {
        let mut response = refused((405, format!("this route takes a {method}")));
        response.headers.extend(method.as_str().parse().ok().map(|method| (ALLOW, method)));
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
        let (order_id, event) = path.strip_prefix("orders/")?.rsplit_once('/')?;
        let event = match event {
            "approve" => Event::Approve,
            "decline" => Event::Decline,
            "decline-attempt" => Event::DeclineAttempt,
            "chargeback" => Event::Chargeback,
            "webhook" => Event::Webhook,
            _ => return None,
        };
        Some(Self::Order(percent_decode_str(order_id).decode_utf8_lossy().into_owned(), event))
    }

    fn method(&self) -> Method {
        if matches!(self, Self::Requests | Self::Ledger) { Method::GET } else { Method::POST }
    }

    fn takes_account(&self) -> bool {
        matches!(self, Self::Order(..) | Self::Ledger)
    }
}

async fn run(
    service: &Service,
    route: ControlRoute,
    request: &Received,
) -> Result<HttpResponse, Refusal> {
    let account = account_in_query(request, route.takes_account())?;
    let accounts = Accounts::new(account.as_deref());
    if !matches!(route, ControlRoute::Faults) {
        let NoFields {} = body_of(request)?;
    }
    match route {
        ControlRoute::Faults => {
            let order: FaultOrder = body_of(request)?;
            service.add_fault(order.fault()?, order.path()?);
            Ok(ok(&json!({})))
        }
        ControlRoute::Order(order_id, event) => {
            let webhook = apply_to_order(&mut *service.provider(), &order_id, accounts, event)?;
            deliver(service, webhook).await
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

/// Applies `event` to the latest order with this id that can take it, and gives the webhook.
fn apply_to_order(
    provider: &mut dyn MockProvider,
    order_id: &str,
    accounts: Accounts<'_>,
    event: Event,
) -> Result<Option<Delivery>, Refusal> {
    let mut refusal = (404, format!("no order has the id {order_id:?}"));
    for payment in provider.find(order_id, accounts).into_iter().rev() {
        match event.apply(provider, payment) {
            Ok(()) => return Ok(provider.callback(payment)),
            Err(Unable::WrongState) => refusal = (409, format!("the order {}", event.needs())),
            Err(Unable::NotDocumented) => {
                return Err((
                    400,
                    "this provider's documentation describes no such event".to_owned(),
                ));
            }
        }
    }
    Err(refusal)
}

impl Event {
    fn apply(self, provider: &mut dyn MockProvider, payment: usize) -> Result<(), Unable> {
        match self {
            Self::Approve => provider.decide_if_open(payment, true),
            Self::Decline => provider.decide_if_open(payment, false),
            Self::DeclineAttempt => provider.decline_attempt(payment),
            Self::Chargeback => provider.chargeback(payment),
            Self::Webhook => provider.callback(payment).map(drop).ok_or(Unable::WrongState),
        }
    }

    fn needs(self) -> &'static str {
        match self {
            Self::Approve | Self::Decline => "does not await a decision",
            Self::DeclineAttempt => "has no open cashier session",
            Self::Chargeback => "is not paid, or has gone back already",
            Self::Webhook => "has no webhook in its current state",
        }
    }
}

async fn deliver(service: &Service, webhook: Option<Delivery>) -> Result<HttpResponse, Refusal> {
    let Some(webhook) = webhook.filter(|webhook| !webhook.url().is_empty()) else {
        let note =
            "no webhook was sent: the order has no URL for one, or none is due in this state";
        return Ok(ok(&json!({"status": null, "note": note})));
    };
    let reply = service.deliver(webhook).await.map_err(|error| {
        (
            502,
            format!(
                "the order is updated, but its webhook was not delivered: {}",
                why_undelivered(&error)
            ),
        )
    })?;
    let body = serde_json::from_slice(reply.body())
        .unwrap_or_else(|_| Value::from(String::from_utf8_lossy(reply.body())));
    Ok(ok(&json!({"status": reply.status().as_u16(), "body": body})))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an empty object")]
struct NoFields {}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `fault`")]
struct FaultOrder {
    fault: String,
    path: Option<String>,
    seconds: Option<f64>,
}

impl FaultOrder {
    fn fault(&self) -> Result<Fault, Refusal> {
        let wait = Duration::try_from_secs_f64(self.seconds.unwrap_or(1.0))
            .map_err(|_| bad_request("`seconds` is negative or too large"))?;
        let faults = [
            ("decline", Fault::Decline),
            ("tampered_body", Fault::TamperedBody),
            ("wrong_signature", Fault::WrongSignature),
            ("missing_signature", Fault::MissingSignature),
            ("bad_gateway", Fault::BadGateway),
            ("too_many_requests", Fault::TooManyRequests(wait)),
            ("delay", Fault::Delay(wait)),
            ("lost_response", Fault::LostResponse),
        ];
        let Some(&(_, fault)) = faults.iter().find(|(name, _)| *name == self.fault) else {
            let names = faults.map(|(name, _)| name).join(", ");
            return Err(bad_request(format!("unknown fault `{}`; use one of {names}", self.fault)));
        };
        if self.seconds.is_some() && !matches!(fault, Fault::TooManyRequests(_) | Fault::Delay(_)) {
            return Err(bad_request("`seconds` goes only with delay and too_many_requests"));
        }
        Ok(fault)
    }

    fn path(&self) -> Result<Option<&str>, Refusal> {
        match self.path.as_deref() {
            Some(path) if !path.starts_with('/') || path.contains('?') => {
                Err(bad_request("`path` must start with / and have no query"))
            }
            path => Ok(path),
        }
    }
}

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
