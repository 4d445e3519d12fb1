//! The reqwest middleware, and the steps of an attempt that it shares with the typed clients.
//!
//! | File | Holds |
//! |---|---|
//! | `signing` | The three middlewares for one provider |
//! | `providers` | The middleware for an app's shared client, which chooses among several |
//! | `attempt`, `request`, `response` | The steps of one attempt, and its two sides |
//! | `log`, `decision` | What a call may have sent, and what follows for its outcome and its retries |
//! | `idempotency` | Which idempotency key a request gets |
//! | `errors`, `retry` | How that decision gets to the middleware above, and the strategy that reads it |
//! | `base` | Where a request may go |
//! | `http`, `one_shot` | The client that sends a request once, and the body that any client sends once |
//! | `exchange` | What the trace and the hook are told |

mod attempt;
mod base;
pub(crate) mod decision;
mod errors;
mod exchange;
mod http;
mod idempotency;
mod log;
mod one_shot;
mod providers;
mod request;
mod response;
mod retry;
mod signing;

pub(crate) use self::{
    attempt::Pipeline,
    base::Base,
    errors::AttemptError,
    exchange::Hook,
    http::{USER_AGENT, loopback_client, observe_connection},
    log::{AttemptLog, AttemptRecord, Likeness, ResendGuard},
    providers::SignedBelow,
    request::{ADDED_HEADERS, body_of},
    response::{Accepted, Limits},
    retry::retry_after,
};
pub use self::{
    base::path_segment,
    exchange::Exchange,
    http::http_client,
    providers::Providers,
    request::Credentials,
    retry::SafeRetries,
    signing::{SignRequests, Signing, VerifyResponses},
};
