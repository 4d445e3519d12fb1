//! Which fields each message signs, in order. `docs/sources.md` gives the source of each list.

use crate::scheme::Route;

/// Dotted paths, in runs so that the common ones are written once.
pub(crate) type List = &'static [&'static [&'static str]];

const HEAD: &[&str] = &["merchant_id", "application_key", "timestamp"];
const PAYMENT: &[&str] = &["transaction_type", "cid", "order_id", "currency", "amount"];
const ROUTING: &[&str] = &["gateway", "notification_url", "return_url"];
const ORDER: &[&str] = &["customer.customer_token", "session.order_id"];
const STATUS: &[&str] = &["status", "timestamp"];
const RESULT: &[&str] = &[
    "transaction.tid",
    "transaction.transaction_status",
    "transaction.processed_currency",
    "transaction.processed_amount",
];

const FULL: List = &[STATUS, &["customer.customer_token"], RESULT];
const TRANSACTION: List = &[STATUS, RESULT];
const MINIMAL: List = &[STATUS];

pub(crate) struct Endpoint {
    pub(crate) path: &'static str,
    pub(crate) request: List,
    pub(crate) response: List,
    pub(crate) read_only: bool,
}

const fn write(path: &'static str, request: List, response: List) -> Endpoint {
    Endpoint { path, request, response, read_only: false }
}

const fn read(path: &'static str, request: List, response: List) -> Endpoint {
    Endpoint { path, request, response, read_only: true }
}

/// Card and card-token share this path. Its list ends in both of their fields, of which a body
/// may have one.
pub(crate) const DIRECT_PROCESS: &str = "/api/direct-process";

#[cfg(any(feature = "cli", feature = "testing-own-tls"))]
pub(crate) const SUBSCRIPTIONS: &str = "/api/v1.3/";

/// A PUT of this path changes the plan, and no source gives its lists.
pub(crate) const PLAN: &str = "/api/v1.3/subscription-plan/{id}";

#[rustfmt::skip]
pub(crate) const ENDPOINTS: &[Endpoint] = &[
    write("/cashier/cashier", &[HEAD, &["intent", "cid", "order_id"]],
        &[STATUS, &["redirect_url", "customer.customer_token"]]),
    write(DIRECT_PROCESS, &[HEAD, PAYMENT, ROUTING, &["card_data.card_number", "card_token"]], FULL),
    write("/direct/apm", &[HEAD, PAYMENT, ROUTING], FULL),
    write("/direct/refund", &[HEAD, PAYMENT, &["reference_id", "withdrawal_request_id"]], FULL),
    write("/agent/manage-transaction", &[HEAD, &["intent", "tid"]], TRANSACTION),
    write("/agent/manage-withdrawal-request", &[HEAD, &["intent", "withdrawal_request_id"]], TRANSACTION),
    write("/agent/remove-customer-card", &[HEAD, &["cid", "card_token"]], MINIMAL),
    write("/agent/remove-customer-wallet-token", &[HEAD, &["cid", "wallet_token"]], MINIMAL),
    read("/agent/find-transaction", &[HEAD, &["tid"]], FULL),
    read("/agent/get-gateway-options", &[HEAD], MINIMAL),
    read("/agent/get-available-gateways", &[HEAD], MINIMAL),
    read("/agent/get-customer-cards", &[HEAD, &["cid"]], MINIMAL),
    read("/agent/get-customer-wallet-tokens", &[HEAD, &["cid"]], MINIMAL),
    read("/api/v1.3/subscription/search", &[HEAD], MINIMAL),
    write("/api/v1.3/subscription/{id}/update-payment-method", &[HEAD], MINIMAL),
    write("/api/v1.3/subscription-plan/{id}/prices/{price_id}", &[HEAD], MINIMAL),
    // The response lists from here on are the likely ones; no source confirms them.
    write("/direct/wallet-token", &[HEAD, PAYMENT, ROUTING, &["wallet_token"]], FULL),
    write("/agent/split-withdrawal-request", &[HEAD, &["withdrawal_request_id"]], FULL),
    write("/api/open-hpf-session", &[HEAD, &["intent", "cid"]], MINIMAL),
    read("/agent/find-order", &[HEAD, &["order_id"]], FULL),
    write("/api/v1.3/subscription", &[HEAD], MINIMAL),
    write("/api/v1.3/subscription/{id}", &[HEAD], MINIMAL),
    read("/api/v1.3/subscription/{id}/payment-history", &[HEAD], MINIMAL),
    read("/api/v1.3/subscription-plan/search", &[HEAD], MINIMAL),
    write("/api/v1.3/subscription-plan/{id}/prices", &[HEAD], MINIMAL),
    read(PLAN, &[HEAD], MINIMAL),
];

/// A webhook, or the reply to one.
pub(crate) struct Webhook {
    pub(crate) name: &'static str,
    pub(crate) list: List,
    /// What a corrected list has to keep, because the verified message cannot do without it.
    pub(crate) required: List,
}

pub(crate) const WEBHOOKS: [Webhook; 5] =
    [NOTIFICATION, VALIDATION, CUSTOMER_SYNC, SUBSCRIPTION_NOTIFICATION, REPLY];

#[rustfmt::skip]
pub(crate) const NOTIFICATION: Webhook = Webhook {
    name: "notification",
    list: &[HEAD, ORDER, &[
        "transaction.tid", "transaction.currency", "transaction.amount", "transaction.conversion_rate",
        "transaction.processed_currency", "transaction.processed_amount",
    ]],
    required: &[HEAD, &["session.order_id", "transaction.tid", "transaction.currency", "transaction.amount"]],
};

#[rustfmt::skip]
pub(crate) const VALIDATION: Webhook = Webhook {
    name: "validation",
    list: &[HEAD, ORDER, &[
        "transaction_attempt.currency", "transaction_attempt.amount", "transaction_attempt.conversion_rate",
        "transaction_attempt.attempted_currency", "transaction_attempt.attempted_amount",
    ]],
    required: &[HEAD, &["session.order_id", "transaction_attempt.currency", "transaction_attempt.amount"]],
};

pub(crate) const CUSTOMER_SYNC: Webhook =
    Webhook { name: "customer-sync", list: &[HEAD, &["cid"]], required: &[HEAD, &["cid"]] };

#[rustfmt::skip]
pub(crate) const SUBSCRIPTION_NOTIFICATION: Webhook = Webhook {
    name: "subscription-notification",
    list: &[&[
        "event", "merchant_id", "application_key", "cid", "plan_id", "subscription_id",
        "subscription_status", "timestamp",
    ]],
    required: &[HEAD, &["event", "subscription_id", "subscription_status"]],
};

pub(crate) const REPLY: Webhook =
    Webhook { name: "reply", list: MINIMAL, required: &[&["status"]] };

pub(crate) fn endpoint(route: Route<'_>) -> Option<&'static Endpoint> {
    let named = ENDPOINTS.iter().find(|endpoint| route.is_exactly(endpoint.path));
    named.or_else(|| ENDPOINTS.iter().find(|endpoint| route.is(endpoint.path)))
}

pub(crate) fn paths<'p>(list: &[&[&'p str]]) -> Vec<&'p str> {
    list.concat()
}
