//! Reads Praxis's record of an order as a settlement.

use super::{
    Client, Confirmation, Money, SessionStatus, Tenant, TransactionStatus as Status,
    TransactionType::{Payout, Refund},
    callback::Scope,
};
use crate::{
    Failure,
    settlement::{NextStep, Reason, Settlement},
};

impl Client {
    /// Finds out what became of the payment, refund or payout of `money` under `order_id`. It only
    /// looks the order up, and moves no funds.
    ///
    /// "Not found" comes unsigned, and the call may still be on its way, so it proves nothing.
    /// Praxis documents that it rejects a repeated order id for direct card calls and refunds, so
    /// those can be sent again under the same id. Nothing says so for any other call.
    ///
    /// A declined refund is never reported as final, because the record does not show whether the
    /// order id is the refund's own or that of the paid sale.
    #[doc(alias = "reconcile")]
    pub async fn settle(&self, order_id: &str, money: &Money) -> Settlement<Confirmation> {
        let error = match self.find_order(order_id).await {
            Ok(details) => {
                let tenant = Tenant {
                    merchant_id: self.account.merchant_id.clone(),
                    application_key: self.account.application_key.clone(),
                };
                let record = Confirmation::new(&tenant, order_id, details, Scope::Order);
                return record.settle(order_id, money);
            }
            Err(error) => error,
        };
        match error.failure().and_then(rejection) {
            reason @ Some(Reason::NotFound) => {
                Settlement::failed(error, reason).then(NextStep::RepeatWithSameId)
            }
            reason => Settlement::failed(error, reason),
        }
    }
}

impl Confirmation {
    /// What [`Client::settle`] makes of this record, so that a webhook and a nightly job can share
    /// one path.
    pub fn settle(self, order_id: &str, money: &Money) -> Settlement<Self> {
        let (reason, key) = (self.reason(order_id, money), self.repeat_key().to_owned());
        Settlement::new(reason, Ok(self), Some(key))
    }

    fn reason(&self, order_id: &str, money: &Money) -> Reason {
        let details = self.details();
        let session = details.session.as_ref().and_then(|session| session.status.as_ref());
        let is_open = matches!(session, Some(SessionStatus::Created | SessionStatus::Open));
        let found = match (&details.transaction, session) {
            _ if self.order_id() != Some(order_id) => return Reason::Differs,
            (Some(found), _) => found,
            (None, Some(SessionStatus::Expired)) => return Reason::Expired,
            (None, _) if is_open || session == Some(&SessionStatus::ActionRequired) => {
                return Reason::Waiting;
            }
            (None, _) => return Reason::Unclear,
        };
        let is_outgoing = matches!(found.transaction_type, Some(Payout | Refund));
        let is_in_full = found.money().as_ref() == Some(money);
        match found.status {
            Status::Approved if self.pays(order_id, money) => Reason::Approved,
            Status::Approved if is_outgoing && is_in_full => Reason::PaidOut,
            Status::Authorized if is_in_full => Reason::Held,
            Status::Approved | Status::Authorized | Status::PartialApproved => Reason::Differs,
            Status::Initialized | Status::Pending | Status::Verification | Status::Requested => {
                Reason::Waiting
            }
            // In a cashier, one attempt's decline leaves room for another.
            Status::Rejected | Status::Cancelled => match session {
                _ if is_open => Reason::Waiting,
                Some(SessionStatus::Successful) => Reason::Unclear,
                _ => Reason::Declined,
            },
            Status::PartialRefund | Status::Refund | Status::Chargeback => Reason::Returned,
            _ => Reason::Unclear,
        }
    }
}

impl Settlement<Confirmation> {
    /// [`Confirmation::pays`], if there is a record.
    pub fn pays(&self, order_id: &str, money: &Money) -> bool {
        self.record().is_ok_and(|real| real.pays(order_id, money))
    }
}

/// One `status` has many causes, so this goes by the wording too.
fn rejection(failure: &Failure) -> Option<Reason> {
    match failure.code()? {
        "401" if failure.says(&["wrong credentials"]) => Some(Reason::NotFoundOrBadCredentials),
        _ if failure.says(&["order not found", "transaction not found"]) => Some(Reason::NotFound),
        "401" | "403" | "406" => Some(Reason::BadCredentials),
        "1" | "400"
            if String::from_utf8_lossy(failure.body()).to_lowercase().contains("signature") =>
        {
            Some(Reason::BadCredentials)
        }
        _ => None,
    }
}
