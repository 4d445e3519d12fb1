//! The mock's state, and how a call finds its way in it.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::order::Order;
use crate::{
    Clock,
    praxis::{Account, callback::WebhookLists, scheme::CustomLists},
    testing::{InvalidField, PageUrls, Received, Records, Respond, as_sentence},
};

const FIRST_TID: u64 = 1000;

pub(super) struct MockState {
    pub(super) accounts: Vec<Account>,
    /// By order id, `tid`, customer, card token and wallet token.
    pub(super) orders: Records<Order>,
    /// By id and customer.
    pub(super) subscriptions: Records<MockSubscription>,
    pub(super) routes: HashMap<String, Respond>,
    pub(super) lists: CustomLists,
    pub(super) webhook_lists: WebhookLists,
    pub(super) clock: Clock,
    pub(super) strict: bool,
    /// Where a strict mock starts its ids, so that they differ from run to run as real ones do.
    pub(super) random_start: u64,
    pub(super) tids_given: u64,
}

pub(super) struct MockSubscription {
    pub(super) account: Account,
    pub(super) id: String,
    /// The one that created it.
    pub(super) request: Received,
    pub(super) status: String,
    pub(super) card_token: String,
}

/// An authenticated request.
pub(super) struct AuthenticatedCall<'a> {
    pub(super) account: Account,
    pub(super) request: &'a Received,
    pub(super) decline: bool,
    pub(super) pages: &'a PageUrls,
}

/// A `status` other than 0. Praxis signs only those that are a matter of business.
pub(super) struct Rejection {
    pub(super) status: u16,
    pub(super) description: String,
    pub(super) signed: bool,
    /// The real cause, where Praxis's description names another.
    pub(super) cause: Option<&'static str>,
}

impl Rejection {
    pub(super) fn unsigned(status: u16, description: &str) -> Self {
        Self { status, description: description.to_owned(), signed: false, cause: None }
    }

    pub(super) fn signed(status: u16, description: &str) -> Self {
        Self { signed: true, ..Self::unsigned(status, description) }
    }
}

impl From<&str> for Rejection {
    fn from(description: &str) -> Self {
        Self::unsigned(400, description)
    }
}

impl From<InvalidField> for Rejection {
    fn from(field: InvalidField) -> Self {
        Self::unsigned(400, &as_sentence(field))
    }
}

impl AuthenticatedCall<'_> {
    /// Whether the caller may see what belongs to `owner`.
    pub(super) fn is_from(&self, owner: &Account) -> bool {
        self.account.merchant_id == owner.merchant_id
    }
}

impl MockState {
    pub(super) fn next_tid(&self) -> u64 {
        self.tids_given + if self.strict { self.random_start } else { FIRST_TID }
    }

    /// Keeps the order's present attempt as a declined one, and gives the next a `tid` of its own.
    pub(super) fn file_as_declined(&mut self, payment: usize) {
        let next_tid = self.next_tid();
        let Some(order) = self.orders.get_mut(payment) else { return };
        order.declined_attempts.push(std::mem::replace(&mut order.tid, next_tid));
        order.transaction = None;
        self.tids_given += 1;
        self.orders.add_key(payment, next_tid.to_string());
    }

    /// The orders of the customer that the call names.
    pub(super) fn of_customer(&self, call: &AuthenticatedCall<'_>) -> Vec<&Order> {
        let cid = call.request.text("cid");
        let is_theirs = |order: &Order| call.is_from(&order.account) && order.cid == cid;
        self.orders.filter(&cid, is_theirs).collect()
    }

    pub(super) fn by_order_id(&mut self, call: &AuthenticatedCall<'_>) -> Option<&mut Order> {
        let order_id = call.request.text("order_id");
        self.by_key(call, &order_id, |order| order.order_id == order_id)
    }

    pub(super) fn by_tid(
        &mut self,
        call: &AuthenticatedCall<'_>,
        field: &str,
    ) -> Result<&mut Order, Rejection> {
        let tid = call.request.required_number(field)?;
        self.by_key(call, &tid.to_string(), |order| order.has_transaction(tid))
            .ok_or("Transaction not found".into())
    }

    /// What find-transaction says of the call's `tid`, which may be a declined attempt's.
    pub(super) fn find_transaction(
        &mut self,
        call: &AuthenticatedCall<'_>,
    ) -> Result<Value, Rejection> {
        let tid = call.request.required_number("tid")?;
        let strict = self.strict;
        let is_it =
            |order: &Order| order.has_transaction(tid) || order.declined_attempts.contains(&tid);
        let Some(order) = self.by_key(call, &tid.to_string(), is_it) else {
            let cause = Some("no transaction has this tid");
            return Err(Rejection { cause, ..Rejection::unsigned(401, "Wrong credentials") });
        };
        Ok(if strict && order.expired && order.is_cashier() {
            json!({"customer": null, "session": null, "transaction": null})
        } else if order.has_transaction(tid) {
            order.objects()
        } else {
            order.with_declined_attempt(tid).objects()
        })
    }

    /// What find-order says. It shows a cashier's declined attempt only once the session has
    /// expired.
    pub(super) fn find_order(&mut self, call: &AuthenticatedCall<'_>) -> Result<Value, Rejection> {
        call.request.require(&["order_id"])?;
        let strict = self.strict;
        let order = self.by_order_id(call).ok_or("Order not found")?;
        if let Some(declined) = order.with_last_declined_attempt().filter(|_| order.expired) {
            return Ok(declined.objects());
        }
        let mut json = order.objects();
        if strict && order.is_declined_session() {
            (json["transaction"], json["session"]["session_status"]) = (Value::Null, "open".into());
        }
        Ok(json)
    }

    pub(super) fn by_card_token(
        &mut self,
        call: &AuthenticatedCall<'_>,
    ) -> Result<&mut Order, Rejection> {
        let wanted = call.request.required("card_token")?;
        self.by_key(call, &wanted, |order| order.card_token() == Some(&wanted))
            .ok_or("Card not found".into())
    }

    pub(super) fn by_wallet_token(
        &mut self,
        call: &AuthenticatedCall<'_>,
    ) -> Result<&mut Order, Rejection> {
        let wanted = call.request.required("wallet_token")?;
        self.by_key(call, &wanted, |order| order.wallet_token.as_ref() == Some(&wanted))
            .ok_or("Wallet not found".into())
    }

    fn by_key(
        &mut self,
        call: &AuthenticatedCall<'_>,
        key: &str,
        test: impl Fn(&Order) -> bool,
    ) -> Option<&mut Order> {
        self.orders.find_mut(key, |order| call.is_from(&order.account) && test(order))
    }
}
