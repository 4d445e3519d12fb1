//! Mock providers for your own tests. Each runs on loopback and hands out a ready client.
//!
//! They check credentials and signatures, keep state, and answer in the provider's forms as far as
//! its documentation and recordings give them. Call `strict` on each, so that it also refuses what
//! its provider refuses. Passing against one proves nothing about the provider's own servers.
//!
//! `paysign mock` serves the same mocks to other processes. For a wiremock server of your own, see
//! [`ProviderSide`]. For a unit test with no socket, the [functions](#functions) make the results of
//! a call. [The manual](crate::manual::testing) has the test values and the faults.
//!
//! ```
//! use paysign::oxipay::{Authorisation, Decision};
//! use paysign::testing::{Fault, MockOxipay};
//! use paysign::{Error, money::Cents};
//!
//! # #[tokio::main] async fn main() -> Result<(), Error> {
//! let mock = MockOxipay::start().await.strict();
//! let sale = Authorisation::new("sale-1", "123456", Cents::new(5000), Cents::new(5000));
//!
//! mock.fail_next(Fault::TamperedBody);
//! let first = mock.pos_client().process_authorisation(&sale).await;
//! assert!(matches!(first, Err(Error::SignatureMismatch { .. })));
//!
//! let second = mock.pos_client().process_authorisation(&sale).await?;
//! assert!(matches!(second, Decision::Approved(_)));
//! assert_eq!(mock.payments_booked(), 1);
//! # Ok(()) }
//! ```

#[expect(clippy::indexing_slicing, reason = "a key in a JSON object cannot be out of bounds")]
mod bearer;
pub(crate) mod connect_failure;
mod control;
mod delivery;
mod html;
mod invalid_field;
mod listener;
mod macros;
pub(crate) mod options;
#[expect(clippy::indexing_slicing, reason = "a key in a JSON object cannot be out of bounds")]
mod oxipay;
mod page;
mod page_urls;
#[expect(clippy::indexing_slicing, reason = "a key in a JSON object cannot be out of bounds")]
mod payment_assist;
#[expect(clippy::indexing_slicing, reason = "a key in a JSON object cannot be out of bounds")]
mod praxis;
mod provider;
mod provider_side;
mod queued_fault;
mod received;
mod records;
mod redacted;
mod refusal_cause;
mod response;
mod results;
mod rule;
mod server;
mod service;
mod webhooks;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// The version of wiremock that [`ProviderSide`] is for.
pub use wiremock;

pub use self::{
    bearer::MockBearer,
    delivery::Delivery,
    oxipay::MockOxipay,
    payment_assist::MockPaymentAssist,
    praxis::MockPraxis,
    provider_side::ProviderSide,
    received::Received,
    response::Fault,
    results::{
        declined, duplicate, not_sent, praxis_duplicate, settlement, signature_mismatch, timed_out,
    },
    rule::MockRule,
    server::Server,
};
use self::{
    invalid_field::InvalidField,
    listener::HttpResponse,
    macros::{mock, mock_type},
    page_urls::PageUrls,
    provider::{
        Accounts, FormRefusal, Ledger, MockProvider, ReplySignature, Respond, Stage, Summary,
        Unable, Validation,
    },
    queued_fault::QueuedFault,
    records::Records,
    refusal_cause::{RefusalCause, as_sentence},
    response::{MockResponse, as_form_value, decode, encode},
};
use crate::{Error, Secret, common::time_format::Time};

/// The secret of every mock's own account.
pub const SECRET: &str = "mock-secret";

/// The most that a mock reads of a request's body, or of the reply to a webhook.
const MAX_BODY_MIB: usize = 16;

pub(crate) fn secret() -> Secret {
    expect_valid(Secret::new(SECRET))
}

#[expect(clippy::expect_used, reason = "the mocks' own credentials and URLs are no one's input")]
pub(crate) fn expect_valid<T>(result: Result<T, Error>) -> T {
    result.expect("a mock's own setting")
}

/// A test's closure can panic under a lock. The mock goes on for the other calls.
fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A Unix time, as `strftime` writes it in UTC.
pub(crate) fn format_time(seconds: u64, format: &'static str) -> String {
    Time::Pattern(format).write(std::time::Duration::from_secs(seconds)).unwrap_or_default()
}
