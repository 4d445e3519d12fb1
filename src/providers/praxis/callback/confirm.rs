use super::{
    Tenant,
    messages::{Notification, SignedTransaction},
};
use crate::{
    Error, Problem,
    callback::{Verified, expect_equal},
    praxis::{Client, Details, Money, Transaction, TransactionStatus, TransactionType},
};

/// Praxis's own account of an order. It cannot be made from stored data:
///
/// ```compile_fail,E0277
/// let forged: paysign::praxis::Confirmation = serde_json::from_str("{}").unwrap();
/// ```
#[derive(Debug, Clone)]
#[must_use = "a confirmation can also say that the payment failed"]
pub struct Confirmation {
    details: Details,
    repeat_key: String,
}

impl Confirmation {
    /// Whether this is an approved sale or captured authorization of exactly `money` for
    /// `order_id`, all by Praxis's own record. An approved refund or payout is not, and neither is
    /// a record that names no order.
    pub fn pays(&self, order_id: &str, money: &Money) -> bool {
        self.order_id() == Some(order_id) && self.paid().as_ref() == Some(money)
    }

    /// What an approved sale or captured authorization brought in. Praxis can approve more or
    /// less than was asked for.
    pub fn paid(&self) -> Option<Money> {
        use TransactionType::{Authorization, Sale};
        let found = self.details.transaction.as_ref()?;
        let is_deposit = matches!(found.transaction_type, Some(Sale | Authorization));
        found.money().filter(|_| is_deposit && found.status == TransactionStatus::Approved)
    }

    pub(in crate::praxis) fn new(tenant: &Tenant, order_id: &str, details: Details) -> Self {
        let found = details.transaction.as_ref().map(|found| (found.tid, found.status.as_str()));
        Self { repeat_key: tenant.order_key(order_id, found), details }
    }

    pub(in crate::praxis) fn order_id(&self) -> Option<&str> {
        self.details.session.as_ref()?.order_id.as_deref()
    }

    /// The real status, from a response that signs it. `None` if there is no transaction.
    pub fn status(&self) -> Option<&TransactionStatus> {
        self.details.transaction.as_ref().map(|found| &found.status)
    }

    /// The lookup's whole answer.
    pub fn details(&self) -> &Details {
        &self.details
    }

    /// The notification's [repeat key](Verified::repeat_key), made from the real status. This is
    /// the one to store.
    pub fn repeat_key(&self) -> &str {
        &self.repeat_key
    }
}

impl Client {
    /// Asks Praxis what became of the transaction in a notification, whose own word on that is
    /// not signed. With no transaction in it, the order is looked up.
    ///
    /// Signed values are joined with nothing between them, so a forger can move characters from
    /// one to the next. The confirmation therefore holds Praxis's record alone, whose amount can
    /// also have changed since the notification.
    ///
    /// # Errors
    ///
    /// [`Error::OrderMismatch`] if the notification has another order id or currency than that
    /// record, or an amount that is cut differently; [`Error::WrongAccount`] if it is for another
    /// account than this client's; and the errors of the lookup, all of which give a 500 as a
    /// [`Reply`](crate::callback::Reply).
    pub async fn confirm(
        &self,
        notification: &Verified<Notification>,
    ) -> Result<Confirmation, Error> {
        if notification.tenant.merchant_id != self.account.merchant_id {
            return Err(Error::WrongAccount { field: "merchant_id" });
        }
        let details = match &notification.transaction {
            None => self.find_order(&notification.order_id).await.map_err(Error::in_lookup)?,
            Some(claimed) => {
                let details = self.find_transaction(claimed.tid).await.map_err(Error::in_lookup)?;
                let missing = || Error::from(Problem::missing("transaction")).in_lookup();
                check_cut(claimed, details.transaction.as_ref().ok_or_else(missing)?)?;
                details
            }
        };
        let real = Confirmation::new(&notification.tenant, &notification.order_id, details);
        if let Some(order_id) = real.order_id() {
            expect_equal("order_id", &*notification.order_id, order_id)?;
        }
        Ok(real)
    }
}

/// Tells an amount that Praxis has changed from one that took digits from the rate, or gave some.
fn check_cut(claimed: &SignedTransaction, found: &Transaction) -> Result<(), Error> {
    let Some(real) = found.money() else { return Ok(()) };
    expect_equal("currency", claimed.money.currency(), real.currency())?;
    let joined = |money: &Money, rate: &Option<String>| {
        format!("{}{}", money.amount().get(), rate.as_deref().unwrap_or_default())
    };
    if joined(&claimed.money, &claimed.conversion_rate) == joined(&real, &found.conversion_rate) {
        expect_equal("amount", claimed.money.amount(), real.amount())?;
    }
    Ok(())
}
