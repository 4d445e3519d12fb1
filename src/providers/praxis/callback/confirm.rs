use super::{
    Tenant,
    messages::{Notification, SignedTransaction},
};
use crate::{
    Error, Problem,
    callback::{Verified, expect_equal},
    praxis::{Client, Details, Money, Transaction, TransactionStatus, TransactionType},
};

/// Praxis's own record of an order.
///
/// It cannot be deserialized, so it always comes from a lookup:
///
/// ```compile_fail,E0277
/// let forged: paysign::praxis::Confirmation = serde_json::from_str("{}").unwrap();
/// ```
#[derive(Debug, Clone)]
#[must_use = "a confirmation can also say that the payment failed"]
pub struct Confirmation {
    details: Details,
    repeat_key: String,
    pub(in crate::praxis) scope: Scope,
}

/// What a record speaks of.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::praxis) enum Scope {
    /// It comes from find-transaction. The order can have other attempts.
    Attempt,
    /// It comes from find-order, which gives a rejected attempt only if there is no better one.
    Order,
}

impl Confirmation {
    /// Whether this is an approved sale or captured authorization of exactly `money` for
    /// `order_id`, all by Praxis's own record. An approved refund or payout is not, and neither is
    /// a record that names no order.
    ///
    /// It is also `false` if the record shows that the order was paid twice. A person must then
    /// decide what to ship and what to refund.
    #[doc(alias = "is_paid")]
    pub fn pays(&self, order_id: &str, money: &Money) -> bool {
        self.order_id() == Some(order_id)
            && self.paid().as_ref() == Some(money)
            && !self.details.has_another_payment()
    }

    /// The amount of an approved sale or captured authorization. Praxis can approve more or
    /// less than was asked for.
    pub fn paid(&self) -> Option<Money> {
        use TransactionType::{Authorization, Sale};
        let found = self.details.transaction.as_ref()?;
        let is_deposit = matches!(found.transaction_type, Some(Sale | Authorization));
        found.money().filter(|_| is_deposit && found.status == TransactionStatus::Approved)
    }

    pub(in crate::praxis) fn new(
        tenant: &Tenant,
        order_id: &str,
        details: Details,
        scope: Scope,
    ) -> Self {
        let found = details.transaction.as_ref().map(|found| (found.tid, found.status.as_str()));
        Self { repeat_key: tenant.order_key(order_id, found), details, scope }
    }

    pub(in crate::praxis) fn order_id(&self) -> Option<&str> {
        self.details.session.as_ref()?.order_id.as_deref()
    }

    /// The real status, from a response that signs it. `None` if there is no transaction.
    pub fn status(&self) -> Option<&TransactionStatus> {
        self.details.transaction.as_ref().map(|found| &found.status)
    }

    /// The lookup's whole response.
    pub fn details(&self) -> &Details {
        &self.details
    }

    /// The notification's [deduplication key](Verified::repeat_key), made from the real status.
    /// This is the one to store.
    pub fn repeat_key(&self) -> &str {
        &self.repeat_key
    }
}

impl Client {
    /// Looks up the transaction of a notification, because the notification does not sign its
    /// status. If the notification has no transaction, the order is looked up.
    ///
    /// Praxis joins signed values with no separator, so a forger can move characters from one value
    /// to the next. The confirmation therefore holds only Praxis's record. Its amount can also have
    /// changed since the notification was sent.
    ///
    /// # Errors
    ///
    /// - [`Error::OrderMismatch`] if the notification's order id or currency differs from that
    ///   record. Also if digits were moved between its amount and its conversion rate: `250` and
    ///   `01.2` have the same signature as `2500` and `1.2`.
    /// - [`Error::WrongAccount`] if the notification is not for this client's account.
    /// - The errors of the lookup. As a [`Reply`](crate::callback::Reply), each of them is a 500.
    pub async fn confirm(
        &self,
        notification: &Verified<Notification>,
    ) -> Result<Confirmation, Error> {
        if notification.tenant.merchant_id != self.account.merchant_id {
            return Err(Error::WrongAccount { field: "merchant_id" });
        }
        if notification.tenant.application_key != self.account.application_key {
            return Err(Error::WrongAccount { field: "application_key" });
        }
        let (details, scope) = self.look_up(notification).await.map_err(Error::in_lookup)?;
        if let (Some(claimed), Some(found)) = (&notification.transaction, &details.transaction)
            && claimed.tid == found.tid
        {
            check_cut(claimed, found)?;
        }
        let real = Confirmation::new(&notification.tenant, &notification.order_id, details, scope);
        if let Some(order_id) = real.order_id() {
            expect_equal("order_id", &*notification.order_id, order_id)?;
        }
        Ok(real)
    }

    async fn look_up(&self, notification: &Notification) -> Result<(Details, Scope), Error> {
        let Some(claimed) = &notification.transaction else {
            return Ok((self.find_order(&notification.order_id).await?, Scope::Order));
        };
        let attempt = self.find_transaction(claimed.tid).await?;
        if attempt.transaction.is_some() {
            return Ok((attempt, Scope::Attempt));
        }
        // find-transaction is documented to answer with nulls once the session has expired.
        match self.find_order(&notification.order_id).await? {
            Details { transaction: None, session: None, .. } => {
                Err(Problem::missing("transaction").into())
            }
            order => Ok((order, Scope::Order)),
        }
    }
}

/// Tells an amount that Praxis has changed from one that took digits from the rate, or gave some.
fn check_cut(claimed: &SignedTransaction, found: &Transaction) -> Result<(), Error> {
    let Some(real) = found.money() else { return Ok(()) };
    expect_equal("currency", claimed.money.currency(), real.currency())?;
    let claimed_text = amount_and_rate(&claimed.money, claimed.conversion_rate.as_deref());
    if claimed_text == amount_and_rate(&real, found.conversion_rate.as_deref()) {
        expect_equal("amount", claimed.money.amount(), real.amount())?;
    }
    Ok(())
}

/// The two values as they stand in the string to sign.
fn amount_and_rate(money: &Money, rate: Option<&str>) -> String {
    format!("{}{}", money.amount(), rate.unwrap_or_default())
}
