//! One order in the mock's state, and the objects that describe it.

use serde_json::{Value, json};

use super::sandbox::TransactionState;
use crate::{
    praxis::{
        Account, Money,
        TransactionStatus::{self, *},
    },
    testing::{Received, Stage, Summary},
};

pub(super) const GATEWAY: &str = "mock-gateway";

/// An order has at most one transaction, apart from a cashier's declined attempts.
#[derive(Clone)]
pub(super) struct Order {
    pub(super) account: Account,
    pub(super) order_id: String,
    pub(super) cid: String,
    pub(super) request: Received,
    /// The id that its transaction has, or will have.
    pub(super) tid: u64,
    /// The `tid` of each attempt that left the session open, oldest first.
    pub(super) declined_attempts: Vec<u64>,
    pub(super) kind: String,
    /// `None` while a cashier session is open, and after it expires unused.
    pub(super) transaction: Option<TransactionState>,
    pub(super) amount: u64,
    /// How much has been refunded or split off.
    pub(super) spent: u64,
    pub(super) booked: bool,
    pub(super) expired: bool,
    /// The buyer's page.
    pub(super) page: String,
    /// The token and the masked number.
    pub(super) card: Option<(String, String)>,
    pub(super) wallet_token: Option<String>,
}

impl Order {
    /// All that a call can name it by.
    pub(super) fn keys(&self) -> Vec<String> {
        let mut keys = vec![self.order_id.clone(), self.tid.to_string(), self.cid.clone()];
        keys.extend(self.card_token().cloned());
        keys.extend(self.wallet_token.clone());
        keys
    }

    pub(super) fn save_card(&mut self, number: &str) {
        let last = number.get(number.len().saturating_sub(4)..).unwrap_or_default();
        self.card = Some((format!("card-{}", self.tid), format!("{number:.6}******{last}")));
    }

    pub(super) fn save_wallet(&mut self) {
        self.wallet_token = Some(format!("wallet-{}", self.tid));
    }

    pub(super) fn card_token(&self) -> Option<&String> {
        self.card.as_ref().map(|(token, _)| token)
    }

    pub(super) fn has_transaction(&self, tid: u64) -> bool {
        self.tid == tid && self.transaction.is_some()
    }

    pub(super) fn status(&self) -> Option<&TransactionStatus> {
        self.transaction.as_ref().map(|transaction| &transaction.status)
    }

    pub(super) fn set(&mut self, transaction: TransactionState) {
        self.booked |= matches!(&*self.kind, "sale" | "authorization")
            && matches!(transaction.status, Approved | Authorized | PartialApproved | Verification);
        self.transaction = Some(transaction);
    }

    /// A later status. The first one's code stays, as 3-D Secure's does in the sandbox.
    pub(super) fn move_to(&mut self, status: TransactionStatus) {
        let code = self.transaction.as_ref().map_or("0", |old| old.code);
        self.set(TransactionState { code, ..TransactionState::of(status) });
    }

    /// The order as a notification or a lookup shows it for the declined attempt `tid`.
    pub(super) fn with_declined_attempt(&self, tid: u64) -> Self {
        let declined =
            TransactionState { session: self.session_status(), ..TransactionState::of(Rejected) };
        Self { tid, transaction: Some(declined), ..self.clone() }
    }

    /// [`with_declined_attempt`](Self::with_declined_attempt) for the latest one, unless a
    /// transaction has followed it.
    pub(super) fn with_last_declined_attempt(&self) -> Option<Self> {
        let tid = self.declined_attempts.last().filter(|_| self.transaction.is_none())?;
        Some(self.with_declined_attempt(*tid))
    }

    fn session_status(&self) -> &'static str {
        match &self.transaction {
            Some(transaction) => transaction.session,
            None if self.expired => "expired",
            None => "open",
        }
    }

    /// What a successful attempt leads to.
    pub(super) fn approval(&self) -> TransactionStatus {
        match &*self.kind {
            "authorization" => Authorized,
            "payout" if self.is_cashier() => Requested,
            _ => Approved,
        }
    }

    pub(super) fn is_cashier(&self) -> bool {
        self.request.has_all(&["intent"])
    }

    pub(super) fn is_open_session(&self) -> bool {
        self.is_cashier() && self.redirect_url().is_some()
    }

    pub(super) fn awaits_decision(&self) -> bool {
        self.redirect_url().is_some() || self.status() == Some(&Pending)
    }

    /// Whether the buyer's decision was a decline, in a cashier session that has not ended.
    pub(super) fn is_declined_session(&self) -> bool {
        self.is_cashier() && !self.expired && !self.booked && self.status() == Some(&Rejected)
    }

    /// A lenient mock ends a session with its decline.
    pub(super) fn summary(&self, strict: bool) -> Summary {
        let money = Money::from_minor(self.amount, &self.request.text("currency"));
        let amount = match &*self.kind {
            "payout" => format!("Payout of {money}"),
            "refund" => format!("Refund of {money}"),
            _ => money.to_string(),
        };
        let stage = match self.status() {
            _ if strict && self.is_declined_session() => Stage::TryAgain,
            _ if self.awaits_decision() && !self.declined_attempts.is_empty() => Stage::TryAgain,
            _ if self.awaits_decision() => Stage::Open,
            _ if self.expired => Stage::Expired,
            Some(Rejected | Cancelled | Error) => Stage::Declined,
            Some(PartialRefund | Refund | Chargeback) => Stage::Returned,
            _ => Stage::Approved,
        };
        Summary { order_id: self.order_id.clone(), amount: Some(amount), stage }
    }

    pub(super) fn is_apm(&self) -> bool {
        matches!(self.request.path(), "/direct/apm" | "/direct/wallet-token")
            || self.request.field("payment_method").is_some_and(|method| method != "Credit Card")
    }

    /// The buyer's page, while the order waits for them.
    pub(super) fn redirect_url(&self) -> Option<&str> {
        (!self.expired && matches!(self.status(), None | Some(Initialized))).then_some(&self.page)
    }

    pub(super) fn card(&self) -> Option<Value> {
        let (token, number) = self.card.as_ref()?;
        Some(json!({
            "card_token": (self.kind != "payout").then_some(token), "card_type": "VISA",
            "card_number": number, "card_exp": null, "card_issuer_name": null, "card_issuer_country": null,
        }))
    }

    pub(super) fn wallet(&self) -> Option<Value> {
        Some(json!({"wallet_token": self.wallet_token.as_ref()?, "account_identifier": "mock"}))
    }

    /// `customer`, `session` and `transaction`.
    pub(super) fn objects(&self) -> Value {
        let (cid, currency) = (&self.cid, self.request.text("currency"));
        let person = |name| self.request.field(&format!("customer_data.{name}"));
        let amount = match self.status() {
            None => self.request.number("amount"),
            Some(Verification) => Some(self.asked()),
            Some(_) => Some(self.amount),
        };
        let first_tid = self.declined_attempts.first().unwrap_or(&self.tid);
        let intent =
            if matches!(&*self.kind, "payout" | "refund") { "withdrawal" } else { "payment" };
        json!({
            "customer": {
                "customer_token": format!("customer-{cid:.23}"), "country": person("country"),
                "first_name": person("first_name"), "last_name": person("last_name"),
                "avs_alert": 0, "verification_alert": 0,
            },
            "session": {
                "auth_token": format!("session-{first_tid}"), "session_status": self.session_status(),
                "intent": self.request.field("intent").unwrap_or(intent.into()), "cid": cid,
                "order_id": self.order_id, "currency": currency, "amount": amount,
                "conversion_rate": "1.000000", "processed_currency": currency,
                "processed_amount": amount.map(|_| self.processed()),
                "payment_method": self.payment_method(), "gateway": GATEWAY,
                "variable1": self.request.field("variable1"), "variable2": self.request.field("variable2"),
                "variable3": self.request.field("variable3"),
            },
            "transaction": self.transaction(),
        })
    }

    pub(super) fn transaction(&self) -> Option<Value> {
        let TransactionState { status, code, details, .. } = self.transaction.as_ref()?;
        let currency = self.request.text("currency");
        let processed = !matches!(
            status,
            Rejected | Cancelled | Error | PartialApproved | Initialized | Verification
        );
        let mut json = json!({
            "transaction_type": self.kind, "transaction_status": status.as_str(), "tid": self.tid,
            "transaction_id": format!("mock-{}", self.tid), "currency": currency, "amount": self.amount,
            "conversion_rate": "1.000000", "processed_currency": processed.then_some(&currency),
            "processed_amount": processed.then(|| self.processed()), "fee": 0, "fee_included": 0, "fee_type": "flat",
            "payment_method": self.payment_method(), "payment_processor": "Mock Processor", "gateway": GATEWAY,
            "card": self.card(), "wallet": self.wallet(), "is_async": 0, "is_cascade": 0, "cascade_level": null,
            "reference_id": self.request.number("reference_id"),
            "withdrawal_request_id": self.request.number("withdrawal_request_id"),
            "created_by": "INTERNET", "edited_by": null, "status_code": code, "status_details": details,
        });
        if let Some(url) = self.redirect_url() {
            json["redirect_url"] = url.into();
        }
        Some(json)
    }

    /// The body of a validation.
    pub(super) fn attempt(&self) -> Value {
        let (objects, currency) = (self.objects(), self.request.text("currency"));
        json!({
            "customer": objects["customer"], "session": objects["session"],
            "transaction_attempt": {
                "intent": self.request.field("intent"), "currency": currency, "amount": self.amount,
                "conversion_rate": "1.000000", "attempted_currency": currency, "attempted_amount": self.amount,
                "payment_method": self.payment_method(),
            },
        })
    }

    fn asked(&self) -> u64 {
        self.request.number("amount").unwrap_or(self.amount)
    }

    /// Completing a withdrawal request pays only what its splits have left.
    fn processed(&self) -> u64 {
        let is_completed = self.kind == "payout" && self.status() == Some(&Approved);
        self.asked().saturating_sub(if is_completed { self.spent } else { 0 })
    }

    fn payment_method(&self) -> &'static str {
        if self.is_apm() { "Mock Wallet" } else { "Credit Card" }
    }
}
