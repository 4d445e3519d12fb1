//! One order in the mock's books, and the objects that describe it.

use serde_json::{Value, json};

use crate::{
    praxis::{Account, TransactionStatus},
    testing::Received,
};

/// An order has at most one transaction.
pub(super) struct Order {
    pub(super) account: Account,
    pub(super) order_id: String,
    pub(super) request: Received,
    pub(super) tid: u64,
    pub(super) kind: String,
    /// `None` while a cashier session is open, and after it expires.
    pub(super) status: Option<TransactionStatus>,
    pub(super) details: &'static str,
    pub(super) amount: u64,
    /// How much has been refunded or split off.
    pub(super) spent: u64,
    pub(super) booked: bool,
    pub(super) expired: bool,
    /// The token and the masked number.
    pub(super) card: Option<(String, String)>,
}

impl Order {
    pub(super) fn set_status(&mut self, status: TransactionStatus) {
        use TransactionStatus::{Approved, Authorized, PartialApproved};
        self.booked |= matches!(&*self.kind, "sale" | "authorization")
            && matches!(status, Approved | Authorized | PartialApproved);
        self.status = Some(status);
    }

    /// What a successful attempt leads to.
    pub(super) fn approval(&self) -> TransactionStatus {
        match &*self.kind {
            "authorization" => TransactionStatus::Authorized,
            "payout" if self.request.has_all(&["intent"]) => TransactionStatus::Requested,
            _ => TransactionStatus::Approved,
        }
    }

    pub(super) fn card(&self) -> Option<Value> {
        let (token, number) = self.card.as_ref()?;
        Some(json!({"card_token": token, "card_number": number}))
    }

    pub(super) fn wallet(&self) -> Option<Value> {
        let token = format!("wallet-{}", self.tid);
        (self.request.path() == "/direct/apm")
            .then(|| json!({"wallet_token": token, "account_identifier": "mock"}))
    }

    /// `customer`, `session` and `transaction`.
    pub(super) fn objects(&self) -> Value {
        let (cid, currency) = (self.request.text("cid"), self.request.text("currency"));
        let session_status = match self.status {
            None if self.expired => "expired",
            None => "open",
            Some(TransactionStatus::Pending) => "action required",
            Some(TransactionStatus::Rejected | TransactionStatus::Error) => "failed",
            Some(_) => "successful",
        };
        let transaction = self.status.as_ref().map(|status| {
            json!({
                "transaction_type": self.kind, "transaction_status": status.as_str(), "tid": self.tid,
                "currency": currency, "amount": self.amount, "conversion_rate": "1.000000",
                "processed_currency": currency, "processed_amount": self.amount,
                "reference_id": self.request.number("reference_id"), "card": self.card(),
                "wallet": self.wallet(), "status_code": null, "status_details": self.details,
            })
        });
        json!({
            "customer": {"customer_token": format!("customer-{cid:.23}")},
            "session": {
                "intent": self.request.field("intent"), "session_status": session_status, "cid": cid,
                "order_id": self.order_id, "currency": currency, "amount": self.request.number("amount"),
            },
            "transaction": transaction,
        })
    }

    /// The body of a validation.
    pub(super) fn attempt(&self) -> Value {
        let (objects, currency) = (self.objects(), self.request.text("currency"));
        json!({
            "customer": objects["customer"], "session": objects["session"],
            "transaction_attempt": {
                "intent": self.request.field("intent"), "currency": currency, "amount": self.amount,
                "conversion_rate": "1.000000", "attempted_currency": currency, "attempted_amount": self.amount,
            },
        })
    }
}
