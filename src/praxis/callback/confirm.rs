use super::{Notification, messages::check_order};
use crate::{
    Error, Problem,
    callback::{Verified, expect_equal},
    praxis::{Client, Details, Money, Transaction, TransactionStatus, TransactionType},
};

/// Praxis's own account of a notification.
#[derive(Debug, Clone)]
#[must_use = "a confirmation can also say that the payment failed"]
pub struct Confirmation {
    order_id: String,
    details: Details,
    repeat_key: String,
}

impl Confirmation {
    /// Whether this is an approved sale or captured authorization of exactly `money` for
    /// `order_id`. An approved refund or payout is not.
    pub fn pays(&self, order_id: &str, money: &Money) -> bool {
        self.details.transaction.as_ref().is_some_and(|found| {
            found.status == TransactionStatus::Approved
                && matches!(
                    found.transaction_type,
                    Some(TransactionType::Sale | TransactionType::Authorization)
                )
                && check_order((&self.order_id, found.money().as_ref()), (order_id, money)).is_ok()
        })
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
    /// Signed values are joined with nothing between them, so a forger can move digits from one
    /// to the next. The order id, currency and amount are therefore compared with Praxis's record.
    ///
    /// # Errors
    ///
    /// [`Error::OrderMismatch`] if they differ, [`Error::WrongAccount`] if the notification is for
    /// another account than this client's, and the errors of the lookup.
    pub async fn confirm(
        &self,
        notification: &Verified<Notification>,
    ) -> Result<Confirmation, Error> {
        if notification.tenant.merchant_id != self.account.merchant_id {
            return Err(Error::WrongAccount { field: "merchant_id" });
        }
        let order_id = notification.order_id.clone();
        let details = match &notification.transaction {
            None => self.find_order(&order_id).await?,
            Some(claimed) => {
                let details = self.find_transaction(claimed.tid).await?;
                let found =
                    details.transaction.as_ref().ok_or_else(|| Problem::missing("transaction"))?;
                if let Some(real) = Transaction::money(found) {
                    check_order((&order_id, Some(&claimed.money)), (&order_id, &real))?;
                }
                details
            }
        };
        if let Some(real) = details.session.as_ref().and_then(|session| session.order_id.as_ref()) {
            expect_equal("order_id", &order_id, real)?;
        }
        let found = details.transaction.as_ref().map(|found| (found.tid, found.status.as_str()));
        Ok(Confirmation { repeat_key: notification.key(found), order_id, details })
    }
}
