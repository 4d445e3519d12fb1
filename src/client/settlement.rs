//! Reconciliation: what the clients' `settle` calls return.
//!
//! To settle an order here means to find out what happened to it. It has nothing to do with the
//! transfer of funds to your bank account. For Praxis and Payment Assist it is only a lookup.
//!
//! **A humm till's [`settle`](crate::oxipay::PosClient::settle) moves money.** It sends the sale or
//! the refund again, so never call it for one that you have closed.
//!
//! Act on [`Settlement::next_step`]. Do not ship on [`State::Paid`] alone, because a finished
//! refund has that state too.
//!
//! ```
//! # use paysign::praxis::{Client, Money};
//! use paysign::settlement::NextStep;
//!
//! # async fn reconcile(client: Client, order_id: &str, price: Money) {
//! let settlement = client.settle(order_id, &price).await;
//! match settlement.next_step() {
//!     NextStep::Fulfil => println!("store {:?} and ship once, in one transaction", settlement.repeat_key()),
//!     NextStep::Close => println!("close the order: {}", settlement.reason()),
//!     NextStep::AskAgain => println!("schedule another check"),
//!     _ => println!("tell a person: {settlement}"),
//! }
//! # }
//! ```

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Error, Outcome};

/// What happened to an order, according to the provider's own record `T`. It cannot be
/// deserialized, so it always comes from a lookup. Only the feature `testing` can make one.
#[doc(alias = "reconciliation")]
#[derive(Debug, Clone)]
#[must_use = "act on its `next_step`"]
pub struct Settlement<T> {
    reason: Reason,
    next_step: NextStep,
    record: Result<T, Error>,
    repeat_key: Option<String>,
}

/// Whether the money has moved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    /// The money has moved, for exactly the stored amount. This also applies to a refund or a
    /// payout.
    Paid,
    /// The money has not moved, and the provider reports a final status.
    NotPaid,
    /// The money has not moved yet, but it still can.
    Pending,
    /// The money may have moved. Do not ship or charge again.
    CannotTell,
}

/// What to do about an order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum NextStep {
    /// Store the deduplication key and complete the order, in one transaction. Fulfil an order
    /// once, whatever its keys: a second payment has a new key.
    Fulfil,
    /// Close the order without shipping. Either it was not paid, or it is a refund or payout that
    /// is now complete.
    Close,
    /// Call `settle` again later.
    AskAgain,
    /// Capture the payment, or release it.
    Capture,
    /// Call `settle` again later. A direct card call or a refund may also be sent again under the
    /// **same** order id, because Praxis documents that it rejects a second one. No source says so
    /// for any other call.
    RepeatWithSameId,
    /// Correct the credentials, the clock or another setting, such as the root certificates. Then
    /// call `settle` again.
    FixSettings,
    /// Have a person look in the provider's portal.
    AskAPerson,
}

macro_rules! reasons {
    ($($name:ident: $state:ident, $next:ident, $words:literal;)*) => {
        /// Why an order is in its [`State`].
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Reason {
            $(#[doc = concat!("[`State::", stringify!($state), "`]: ", $words, ".")] $name,)*
        }

        impl Reason {
            fn row(self) -> (State, NextStep, &'static str) {
                match self {
                    $(Self::$name => (State::$state, NextStep::$next, $words),)*
                }
            }
        }
    };
}

// Merchants store these. Add new ones at the end, as some formats store the position.
reasons! {
    Approved: Paid, Fulfil, "the payment is approved";
    PaidOut: Paid, Close, "the refund or payout is made";
    Declined: NotPaid, Close, "it was declined or cancelled";
    Expired: NotPaid, Close, "the buyer's time has run out";
    GivenUp: NotPaid, Close, "the sale was given up at the deadline";
    NotSent: NotPaid, Close, "the request was never sent";
    Waiting: Pending, AskAgain, "the buyer or the provider has yet to decide";
    Held: Pending, Capture, "it is held for a capture";
    Differs: CannotTell, AskAPerson, "the record does not show this order and amount";
    Returned: CannotTell, AskAPerson, "some or all of it was refunded or charged back";
    Unclear: CannotTell, AskAPerson, "the response says neither yes nor no";
    NotGivenUp: CannotTell, AskAPerson, "the sale could not be cancelled at the deadline";
    NoAnswer: CannotTell, AskAgain, "no response came that can be trusted";
    NotFound: CannotTell, AskAPerson, "an unsigned response says that there is no such order";
    BadCredentials: CannotTell, FixSettings, "the credentials or other settings were not accepted, or did not sign the stored request";
    NotFoundOrBadCredentials: CannotTell, FixSettings, "the provider gives this response both for an unknown order and for wrong credentials";
    AttemptDeclined: CannotTell, AskAgain, "one attempt was declined, but the order may have another";
    AwaitsMerchant: Pending, AskAPerson, "the provider is waiting for a decision from you";
    NeedsReview: CannotTell, AskAPerson, "the provider asks you to check whether the money has moved";
    ClockSkew: CannotTell, FixSettings, "the request's time was rejected, so this server's clock is probably wrong";
    Damaged: CannotTell, AskAPerson, "the stored request is damaged";
}

impl<T> Settlement<T> {
    /// Whether the money has moved.
    pub fn state(&self) -> State {
        self.reason.row().0
    }

    /// Why the order is in that state.
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// What to do about the order. Branch on this.
    pub fn next_step(&self) -> NextStep {
        self.next_step
    }

    /// The provider's record, or the error of the lookup.
    pub fn record(&self) -> Result<&T, &Error> {
        self.record.as_ref()
    }

    /// The [deduplication key](crate::callback::Verified::repeat_key) that a confirmed webhook has
    /// for the same event. Only a final state has one, so that an early lookup cannot use it up.
    #[doc(alias = "deduplication key")]
    pub fn repeat_key(&self) -> Option<&str> {
        self.repeat_key.as_deref()
    }

    pub(crate) fn new(
        reason: Reason,
        record: Result<T, Error>,
        repeat_key: Option<String>,
    ) -> Self {
        let (state, next_step, _) = reason.row();
        let repeat_key = repeat_key.filter(|_| matches!(state, State::Paid | State::NotPaid));
        Self { reason, next_step, record, repeat_key }
    }

    /// The lookup has failed. `reason` is what the provider's words for that mean, if anything.
    pub(crate) fn failed(error: Error, reason: Option<Reason>) -> Self {
        let reason = reason.unwrap_or_else(|| Reason::of_failed_call(&error));
        Self::new(reason, Err(error), None)
    }

    pub(crate) fn then(self, next_step: NextStep) -> Self {
        Self { next_step, ..self }
    }
}

impl Reason {
    /// For a failure that the provider's own words do not explain.
    pub(crate) fn of_failed_call(error: &Error) -> Self {
        match error {
            Error::InvalidSetting { .. }
            | Error::InvalidSecret { .. }
            | Error::MissingCredentials { .. }
            | Error::OutsideBase { .. } => Self::BadCredentials,
            // The same request would be refused again.
            Error::InvalidRequest(_) => Self::Unclear,
            _ => Self::NoAnswer,
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.row().2)
    }
}

impl fmt::Display for NextStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Fulfil => "fulfil the order",
            Self::Close => "close the order",
            Self::AskAgain => "ask again later",
            Self::Capture => "capture or release it",
            Self::RepeatWithSameId => "ask again later; only a direct card call or a refund may be sent again, under the same order id",
            Self::FixSettings => "correct your settings, and ask again",
            Self::AskAPerson => "have a person check with the provider",
        })
    }
}

/// The reason and the next step, in words. If a setting or a value kept the request from being
/// sent, that error stands for the reason.
impl<T> fmt::Display for Settlement<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.reason, &self.record) {
            (Reason::BadCredentials | Reason::Unclear, Err(error))
                if error.outcome() == Outcome::NotSent =>
            {
                write!(f, "{error}; {}", self.next_step)
            }
            (reason, _) => write!(f, "{reason}; {}", self.next_step),
        }
    }
}
