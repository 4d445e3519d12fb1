//! Reconciliation: reads Praxis's record of an order as a settlement.

use http::StatusCode;

use super::{
    Client, Confirmation, Money, Session, SessionStatus, Tenant, Transaction,
    TransactionStatus as Status,
    TransactionType::{self, Payout, Refund},
    callback::Scope,
    client::EXPIRY,
};
use crate::{
    Error, Failure,
    fields::{Format, lookup},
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
    /// A buyer can pay one order twice. If the session has processed more than its transaction, in
    /// the same currency, the reason is [`Reason::Differs`]. That total is not signed, so still
    /// fulfil an order only once, whatever its keys.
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
        // Unlike another invalid request, one that was held for too long may pass next time.
        if matches!(&error, Error::InvalidRequest(problem) if *problem == EXPIRY.problem()) {
            return Settlement::failed(error, Some(Reason::NoAnswer));
        }
        let reason = error.failure().and_then(rejection);
        with_next_step(Settlement::failed(error, reason))
    }
}

impl Confirmation {
    /// Reads this record as [`Client::settle`] does, so that a webhook and a scheduled job can
    /// share one code path.
    ///
    /// A notification is about one attempt, and an order can have several. So a declined attempt
    /// gives [`Reason::AttemptDeclined`]. Only [`Client::settle`] can then close the order.
    pub fn settle(self, order_id: &str, money: &Money) -> Settlement<Self> {
        let (reason, key) = (self.reason(order_id, money), self.repeat_key().to_owned());
        Settlement::new(reason, Ok(self), Some(key))
    }

    fn reason(&self, order_id: &str, money: &Money) -> Reason {
        let details = self.details();
        let Some(session) = details.session.as_ref().filter(|_| self.order_id() == Some(order_id))
        else {
            return Reason::Differs;
        };
        match &details.transaction {
            Some(found) => match of_transaction(found, session, money, self.scope) {
                Reason::Approved | Reason::PaidOut | Reason::Held
                    if details.has_another_payment() =>
                {
                    Reason::Differs
                }
                reason => reason,
            },
            None => without_transaction(session.status.as_ref()),
        }
    }
}

impl Settlement<Confirmation> {
    /// [`Confirmation::pays`], if there is a record.
    pub fn pays(&self, order_id: &str, money: &Money) -> bool {
        self.record().is_ok_and(|real| real.pays(order_id, money))
    }
}

/// Praxis rejects a repeated order id, so a call that it has not found may be sent again.
pub(crate) fn with_next_step<T>(settlement: Settlement<T>) -> Settlement<T> {
    match settlement.reason() {
        Reason::NotFound => settlement.then(NextStep::RepeatWithSameId),
        _ => settlement,
    }
}

fn without_transaction(session: Option<&SessionStatus>) -> Reason {
    match session {
        Some(SessionStatus::Created | SessionStatus::Open) => Reason::Waiting,
        Some(SessionStatus::ActionRequired) => Reason::AwaitsMerchant,
        Some(SessionStatus::Expired) => Reason::Expired,
        _ => Reason::Unclear,
    }
}

fn of_transaction(found: &Transaction, session: &Session, money: &Money, scope: Scope) -> Reason {
    let kind = found.transaction_type.as_ref();
    let is_in_full = found.money().as_ref() == Some(money);
    match found.status {
        Status::Approved if is_in_full => match kind {
            Some(TransactionType::Sale | TransactionType::Authorization) => Reason::Approved,
            Some(Payout | Refund) => Reason::PaidOut,
            _ => Reason::Differs,
        },
        Status::Authorized if is_in_full => Reason::Held,
        Status::Approved | Status::Authorized | Status::PartialApproved => Reason::Differs,
        Status::Initialized | Status::Pending => Reason::Waiting,
        Status::Requested => Reason::AwaitsMerchant,
        Status::Verification => Reason::NeedsReview,
        Status::Rejected | Status::Cancelled => {
            of_decline(&found.status, kind, session.status.as_ref(), scope)
        }
        Status::PartialRefund | Status::Refund | Status::Chargeback => Reason::Returned,
        _ => Reason::Unclear,
    }
}

/// Whether a declined transaction closes its order.
fn of_decline(
    status: &Status,
    kind: Option<&TransactionType>,
    session: Option<&SessionStatus>,
    scope: Scope,
) -> Reason {
    match session {
        // The cashier still takes attempts.
        Some(SessionStatus::Created | SessionStatus::Open) => Reason::Waiting,
        // The sale that it was to refund may have the same order id, and is still paid.
        _ if kind == Some(&Refund) => Reason::Unclear,
        _ if scope == Scope::Attempt => Reason::AttemptDeclined,
        // A direct call has one attempt. A released authorization keeps `action required`.
        Some(SessionStatus::Failed | SessionStatus::ActionRequired) => Reason::Declined,
        // find-order prefers any attempt to a rejected one. Nothing says that it prefers a pending
        // attempt to a cancelled one.
        Some(SessionStatus::Expired) if *status == Status::Rejected => Reason::Declined,
        _ => Reason::Unclear,
    }
}

/// Why a lookup was rejected. One `status` has many causes, so the wording counts too.
fn rejection(failure: &Failure) -> Option<Reason> {
    // The caller's IP address is not on the allow-list.
    if failure.status() == StatusCode::FORBIDDEN {
        return Some(Reason::BadCredentials);
    }
    let time_error = lookup(Format::Json, failure.body(), "errors.timestamp");
    let is_about_time =
        failure.says(&["timestamp"]) || time_error.is_ok_and(|error| !error.is_blank());
    let is_about_signature =
        String::from_utf8_lossy(failure.body()).to_lowercase().contains("signature");
    match failure.code()? {
        "401" if failure.says(&["wrong credentials"]) => Some(Reason::NotFoundOrBadCredentials),
        _ if failure.says(&["order not found", "transaction not found"]) => Some(Reason::NotFound),
        "401" | "403" | "406" => Some(Reason::BadCredentials),
        "1" | "400" if is_about_signature => Some(Reason::BadCredentials),
        "1" | "400" if is_about_time => Some(Reason::ClockSkew),
        // The same request would be rejected again.
        "1" | "400" => Some(Reason::Unclear),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::{Reason::*, SessionStatus as S, *};

    #[test]
    fn a_decline_closes_an_order_only_on_proof_about_the_order() {
        let (sale, refund) = (Some(&TransactionType::Sale), Some(&Refund));
        for (status, kind, session, of_order, of_attempt) in [
            (Status::Rejected, sale, Some(S::Open), Waiting, Waiting),
            (Status::Rejected, sale, Some(S::Failed), Declined, AttemptDeclined),
            (Status::Rejected, sale, Some(S::Expired), Declined, AttemptDeclined),
            (Status::Rejected, sale, Some(S::ActionRequired), Declined, AttemptDeclined),
            (Status::Rejected, sale, Some(S::Successful), Unclear, AttemptDeclined),
            (Status::Rejected, sale, None, Unclear, AttemptDeclined),
            (Status::Cancelled, sale, Some(S::Expired), Unclear, AttemptDeclined),
            (Status::Rejected, refund, Some(S::Failed), Unclear, Unclear),
        ] {
            let reasons = [Scope::Order, Scope::Attempt]
                .map(|scope| of_decline(&status, kind, session.as_ref(), scope));
            assert_eq!(reasons, [of_order, of_attempt], "{status} {kind:?} {session:?}");
        }
    }
}
