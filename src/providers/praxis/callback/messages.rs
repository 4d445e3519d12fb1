use std::{fmt, time::Duration};

use super::{Tenant, VerifiedValues, Verifier};
use crate::{
    Error, Extra, Problem,
    callback::{Callback, Inbound, Verified, expect_equal, repeat_key},
    fields::{model::Decode, pick_each},
    praxis::{Money, TransactionStatus, TransactionType, lists},
};

/// A transaction has changed, or a cashier session has expired.
///
/// **The signature does not cover the transaction's status.** Before you credit anything, ask
/// Praxis with the client's `confirm`.
#[doc(alias = "webhook")]
#[non_exhaustive]
pub struct Notification {
    /// The account, which is the verifier's.
    pub tenant: Tenant,
    /// Your order's id.
    pub order_id: String,
    /// Praxis's token for the customer.
    pub customer_token: Option<String>,
    /// `None` when the session expired without a transaction.
    pub transaction: Option<SignedTransaction>,
    /// When it was sent, in Unix seconds.
    pub timestamp: u64,
}

/// The signed part of a notification's transaction.
#[derive(Debug)]
#[non_exhaustive]
pub struct SignedTransaction {
    /// Praxis's id.
    pub tid: u64,
    /// The amount to credit. It can differ from what was asked for.
    pub money: Money,
    /// The rate to the processed currency, as written.
    pub conversion_rate: Option<String>,
    /// What the processor saw.
    pub processed: Option<Money>,
}

/// What a notification says outside its signature.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct UnsignedNotification {
    /// The status that it claims.
    pub transaction_status: Option<TransactionStatus>,
    /// The type that it claims.
    pub transaction_type: Option<TransactionType>,
    /// The whole body.
    pub body: Extra,
}

/// Praxis asks whether a customer's attempt may go ahead. The list of signed fields comes from a
/// white-label copy of the docs and one integration.
#[non_exhaustive]
pub struct Validation {
    /// Your order's id.
    pub order_id: String,
    /// Praxis's token for the customer.
    pub customer_token: Option<String>,
    /// The amount of the attempt.
    pub money: Money,
    /// The rate to the attempted currency, as written.
    pub conversion_rate: Option<String>,
    /// What the processor would see.
    pub attempted: Option<Money>,
    /// When it was sent, in Unix seconds.
    pub timestamp: u64,
}

/// The back office asks for a customer's data. Reply with [`Verifier::accept_with`].
#[derive(Debug)]
#[non_exhaustive]
pub struct CustomerSync {
    /// Your customer's id.
    pub cid: String,
    /// When it was sent, in Unix seconds.
    pub timestamp: u64,
}

/// A subscription has changed. Its `event_data` is not signed.
#[derive(Debug)]
#[non_exhaustive]
pub struct SubscriptionNotification {
    /// What happened.
    pub event: String,
    /// Your customer's id.
    pub cid: Option<String>,
    /// The plan.
    pub plan_id: Option<String>,
    /// The subscription.
    pub subscription_id: String,
    /// Its status.
    pub subscription_status: String,
    /// When it was sent, in Unix seconds.
    pub timestamp: u64,
}

impl Notification {
    /// Compares the signed order id, currency and amount with your order.
    ///
    /// # Errors
    ///
    /// [`Error::OrderMismatch`] for the first that differs, or if there is no transaction.
    pub fn check_order(&self, order_id: &str, money: &Money) -> Result<(), Error> {
        let theirs = self.transaction.as_ref().map(|transaction| &transaction.money);
        check_order((&self.order_id, theirs), (order_id, money))
    }
}

impl Validation {
    /// Compares the signed order id, currency and amount with your order.
    ///
    /// # Errors
    ///
    /// [`Error::OrderMismatch`] for the first that differs.
    pub fn check_order(&self, order_id: &str, money: &Money) -> Result<(), Error> {
        check_order((&self.order_id, Some(&self.money)), (order_id, money))
    }
}

fn check_order(theirs: (&str, Option<&Money>), ours: (&str, &Money)) -> Result<(), Error> {
    expect_equal("order_id", theirs.0, ours.0)?;
    expect_equal("amount", theirs.1.map(Money::amount), Some(ours.1.amount()))?;
    expect_equal("currency", theirs.1.map(Money::currency), Some(ours.1.currency()))
}

impl Tenant {
    /// One transaction has several notifications, so the key is its `tid` and a status.
    pub(super) fn order_key(&self, order_id: &str, transaction: Option<(u64, &str)>) -> String {
        match transaction {
            Some((tid, status)) => self.key("praxis.transaction", &[&tid.to_string(), status]),
            None => self.key("praxis.session", &[order_id]),
        }
    }

    fn key(&self, kind: &str, parts: &[&str]) -> String {
        repeat_key(kind, &[&[&*self.merchant_id, &*self.application_key], parts].concat())
    }
}

impl VerifiedValues<'_> {
    fn money(&self, prefix: &str) -> Result<Option<Money>, Problem> {
        let currency: Option<String> = self.get(&format!("{prefix}currency"))?;
        Ok(Money::from_parts(self.get(&format!("{prefix}amount"))?, currency.as_deref()))
    }

    fn required_money(&self, prefix: &str) -> Result<Money, Problem> {
        self.money(prefix)?.ok_or_else(|| Problem::missing(&format!("{prefix}amount")))
    }

    /// For the messages whose unsigned part is the whole body.
    fn finish<T: Callback<Unsigned = Extra>>(
        self,
        signed: T,
        key: String,
    ) -> Result<Verified<T>, Error> {
        Ok(Verified::new(signed, self.whole_body, self.key, key))
    }
}

impl Callback for Notification {
    type Verifier = Verifier;
    type Unsigned = UnsignedNotification;
    type Tenant = Tenant;

    fn tenant(inbound: &Inbound) -> Result<Tenant, Error> {
        Tenant::claimed(inbound)
    }

    fn check(inbound: &Inbound, verifier: &Verifier) -> Result<Verified<Self>, Error> {
        let verified = verifier.open(inbound, &lists::NOTIFICATION, Duration::MAX)?;
        let mut of_transaction =
            verified.values.iter().filter(|(path, _)| path.starts_with("transaction."));
        let transaction = if of_transaction.all(|(_, value)| value.is_blank()) {
            None
        } else {
            Some(SignedTransaction {
                tid: verified.get("transaction.tid")?,
                money: verified.required_money("transaction.")?,
                conversion_rate: verified.get("transaction.conversion_rate")?,
                processed: verified.money("transaction.processed_")?,
            })
        };
        let signed = Self {
            tenant: verifier.tenant.clone(),
            order_id: verified.get("session.order_id")?,
            customer_token: verified.get("customer.customer_token")?,
            transaction,
            timestamp: verified.get("timestamp")?,
        };
        let claims = ["transaction.transaction_status", "transaction.transaction_type"];
        let [status, kind] = pick_each(verified.body, claims)?;
        let unsigned = UnsignedNotification {
            transaction_status: Decode::decode(status, "transaction_status")?,
            transaction_type: Decode::decode(kind, "transaction_type")?,
            body: verified.whole_body,
        };
        let status = unsigned.transaction_status.as_ref().map_or("", TransactionStatus::as_str);
        let key = signed.tenant.order_key(
            &signed.order_id,
            signed.transaction.as_ref().map(|transaction| (transaction.tid, status)),
        );
        Ok(Verified::new(signed, unsigned, verified.key, key))
    }
}

impl Callback for Validation {
    type Verifier = Verifier;
    /// The whole body.
    type Unsigned = Extra;
    type Tenant = Tenant;

    fn tenant(inbound: &Inbound) -> Result<Tenant, Error> {
        Tenant::claimed(inbound)
    }

    fn check(inbound: &Inbound, verifier: &Verifier) -> Result<Verified<Self>, Error> {
        let verified = verifier.open(inbound, &lists::VALIDATION, Duration::MAX)?;
        let signed = Self {
            order_id: verified.get("session.order_id")?,
            customer_token: verified.get("customer.customer_token")?,
            money: verified.required_money("transaction_attempt.")?,
            conversion_rate: verified.get("transaction_attempt.conversion_rate")?,
            attempted: verified.money("transaction_attempt.attempted_")?,
            timestamp: verified.get("timestamp")?,
        };
        let key = verifier
            .tenant
            .key("praxis.validation", &[&signed.order_id, &signed.timestamp.to_string()]);
        verified.finish(signed, key)
    }
}

impl Callback for CustomerSync {
    type Verifier = Verifier;
    /// The whole body, with its `order_id`.
    type Unsigned = Extra;
    type Tenant = Tenant;

    fn tenant(inbound: &Inbound) -> Result<Tenant, Error> {
        Tenant::claimed(inbound)
    }

    fn check(inbound: &Inbound, verifier: &Verifier) -> Result<Verified<Self>, Error> {
        let verified = verifier.open(inbound, &lists::CUSTOMER_SYNC, Duration::from_secs(60))?;
        let signed = Self { cid: verified.get("cid")?, timestamp: verified.get("timestamp")? };
        let key = verifier
            .tenant
            .key("praxis.customer-sync", &[&signed.cid, &signed.timestamp.to_string()]);
        verified.finish(signed, key)
    }
}

impl Callback for SubscriptionNotification {
    type Verifier = Verifier;
    /// The whole body, with its `event_data`.
    type Unsigned = Extra;
    type Tenant = Tenant;

    fn tenant(inbound: &Inbound) -> Result<Tenant, Error> {
        Tenant::claimed(inbound)
    }

    fn check(inbound: &Inbound, verifier: &Verifier) -> Result<Verified<Self>, Error> {
        let verified = verifier.open(inbound, &lists::SUBSCRIPTION_NOTIFICATION, Duration::MAX)?;
        let signed = Self {
            event: verified.get("event")?,
            cid: verified.get("cid")?,
            plan_id: verified.get("plan_id")?,
            subscription_id: verified.get("subscription_id")?,
            subscription_status: verified.get("subscription_status")?,
            timestamp: verified.get("timestamp")?,
        };
        // Nothing signed but the time tells one month's event from the next.
        let Self { subscription_id, event, subscription_status, timestamp, .. } = &signed;
        let parts = [&**subscription_id, event, subscription_status, &timestamp.to_string()];
        let key = verifier.tenant.key("praxis.subscription", &parts);
        verified.finish(signed, key)
    }
}

impl fmt::Debug for Notification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Notification").field("order_id", &self.order_id).finish_non_exhaustive()
    }
}

impl fmt::Debug for Validation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Validation").field("order_id", &self.order_id).finish_non_exhaustive()
    }
}
