//! What the server asks of each mock provider.

use serde::Serialize;
use serde_json::Value;

use super::{Delivery, InvalidField, MockResponse, PageUrls, Received, RefusalCause, as_sentence};
use crate::{Redaction, callback::Reply};

/// Writes the response of an endpoint that a test has added.
pub(crate) type Respond = Box<dyn FnMut(&Received) -> Value + Send>;

/// One provider's rules and state. A payment is known by its position in that state.
pub(crate) trait MockProvider: Send + 'static {
    /// As a buyer knows it.
    fn name(&self) -> &str;

    /// The mock's own account at `url`, as a config file has it. Never one that a test has given.
    fn credentials(&self, url: &str) -> Option<String>;

    fn is_strict(&self) -> bool;

    /// Whether `request` claims to come from an account, rightly or not.
    fn has_credentials(&self, request: &Received) -> bool;

    /// Answers an API call.
    fn call(&mut self, request: &Received, decline: bool, pages: &PageUrls) -> MockResponse;

    /// Takes a form that a browser posts to open a payment, if `request` is one.
    fn open(&mut self, _request: &Received) -> Option<Result<usize, FormRefusal>> {
        None
    }

    /// The payments with this order id, oldest first. Each account can have one.
    fn find(&self, order_id: &str, accounts: Accounts<'_>) -> Vec<usize>;

    /// The newest payments first. Each list that the provider keeps gives up to `count`.
    fn latest(&self, count: usize) -> Vec<usize>;

    /// The payment's status, in the provider's own word.
    fn state(&self, payment: usize) -> Option<&str>;

    fn summary(&self, payment: usize) -> Option<Summary>;

    fn awaits_decision(&self, payment: usize) -> bool {
        self.summary(payment).is_some_and(|summary| summary.stage == Stage::Open)
    }

    /// Notes that the buyer is on the payment's page.
    fn visit(&mut self, _payment: usize) {}

    /// Has a payment at [`Stage::TryAgain`] await a decision again.
    fn begin_attempt(&mut self, _payment: usize) {}

    /// The webhook that asks the app to allow an attempt on the payment, if one is due.
    fn validation(&self, _payment: usize) -> Option<Validation> {
        None
    }

    /// Records the buyer's choice on a payment that awaits it.
    fn decide(&mut self, payment: usize, approve: bool);

    fn decide_if_open(&mut self, payment: usize, approve: bool) -> Result<(), Unable> {
        if !self.awaits_decision(payment) {
            return Err(Unable::WrongState);
        }
        self.decide(payment, approve);
        Ok(())
    }

    /// Declines one attempt to pay, and leaves the payment open for another.
    fn decline_attempt(&mut self, _payment: usize) -> Result<(), Unable> {
        Err(Unable::NotDocumented)
    }

    fn chargeback(&mut self, _payment: usize) -> Result<(), Unable> {
        Err(Unable::NotDocumented)
    }

    /// Ends an unpaid session or application, as if its time were up.
    fn expire(&mut self, _payment: usize) -> Result<(), Unable> {
        Err(Unable::NotDocumented)
    }

    fn callback(&self, payment: usize) -> Option<Delivery>;

    /// `None` unless the provider wants the reply to a webhook signed.
    fn reply_signature(&self, _payment: usize, _reply: &Reply) -> Option<ReplySignature> {
        None
    }

    fn redirect(&self, payment: usize) -> Option<Delivery>;

    /// [`redirect`](Self::redirect), as the browser gets it. A lenient mock drops a URL's fragment.
    fn browser_return(&self, payment: usize) -> Option<Delivery> {
        let back = self.redirect(payment)?;
        Some(if self.is_strict() { back.with_fragment() } else { back })
    }

    /// Where the link on the payment's page leads.
    fn way_back(&self, payment: usize) -> Option<Delivery> {
        self.browser_return(payment)
    }

    fn ledger(&self, accounts: Accounts<'_>) -> Ledger;

    /// Forgets every payment. Accounts, keys and the test's own endpoints stay.
    fn reset(&mut self);

    /// The secret names of its scheme.
    fn redaction(&self) -> Redaction;

    /// The fields of a response that tell its result, for the log.
    fn result_fields(&self) -> &'static [&'static str];

    /// Lets time take its course, and gives the payments whose webhook has fallen due.
    fn tick(&mut self) -> Vec<usize> {
        Vec::new()
    }
}

/// What the pages say of a payment.
pub(crate) struct Summary {
    pub(crate) order_id: String,
    /// As a buyer reads it. A rule's mock does not know which field holds it.
    pub(crate) amount: Option<String>,
    pub(crate) stage: Stage,
}

/// A payment's state, as far as it matters to a buyer.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    Open,
    /// An attempt was declined, and the page takes another.
    TryAgain,
    Approved,
    Declined,
    Expired,
    /// Some or all of it was refunded or charged back.
    Returned,
}

impl Stage {
    pub(super) fn offers_choice(self) -> bool {
        matches!(self, Self::Open | Self::TryAgain)
    }

    /// `None` until the buyer has decided.
    pub(super) fn of(is_approved: Option<bool>) -> Self {
        match is_approved {
            None => Self::Open,
            Some(true) => Self::Approved,
            Some(false) => Self::Declined,
        }
    }
}

pub(crate) struct Validation {
    pub(crate) delivery: Delivery,
    /// Reads the app's reply. An error says why the attempt is blocked.
    pub(crate) verdict: fn(&Reply) -> Result<(), String>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ReplySignature {
    Valid,
    Wrong,
    Missing,
}

/// Why a checkout form opens no payment.
pub(crate) enum FormRefusal {
    Unauthentic(RefusalCause),
    /// What the buyer's page says.
    Invalid(String),
}

impl From<RefusalCause> for FormRefusal {
    fn from(cause: RefusalCause) -> Self {
        Self::Unauthentic(cause)
    }
}

impl From<InvalidField> for FormRefusal {
    fn from(field: InvalidField) -> Self {
        Self::Invalid(as_sentence(field) + ".")
    }
}

/// Why a test cannot have its way with a payment.
pub(crate) enum Unable {
    /// The provider's documentation describes no such event.
    NotDocumented,
    WrongState,
}

/// Whose orders a test asks about.
#[derive(Clone, Copy)]
pub(crate) enum Accounts<'a> {
    All,
    Only(&'a str),
}

impl<'a> Accounts<'a> {
    pub(crate) fn new(only: Option<&'a str>) -> Self {
        only.map_or(Self::All, Self::Only)
    }

    pub(crate) fn include(self, account_id: &str) -> bool {
        match self {
            Self::All => true,
            Self::Only(only) => only == account_id,
        }
    }
}

/// How often money has moved.
#[derive(Default, Serialize)]
pub(crate) struct Ledger {
    pub(crate) payments_booked: usize,
    pub(crate) refunds_booked: usize,
    /// Tests in other languages compare the whole JSON of `/_mock/ledger`, so it can gain no field.
    #[serde(skip)]
    pub(crate) payouts_booked: usize,
}
