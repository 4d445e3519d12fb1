//! The mock's state, and how a call finds its way in it.

use super::order::Order;
use crate::{Clock, praxis::Account, testing::Received};

pub(super) struct MockState {
    pub(super) accounts: Vec<Account>,
    pub(super) orders: Vec<Order>,
    pub(super) subscriptions: Vec<MockSubscription>,
    pub(super) clock: Clock,
    pub(super) strict: bool,
    /// Where a strict mock starts its ids, so that they differ from run to run as real ones do.
    pub(super) random_start: u64,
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
    pub(super) hosted: &'a str,
}

/// A `status` other than 0. Praxis signs only those that are a matter of business.
pub(super) struct Rejection {
    pub(super) status: u16,
    pub(super) description: String,
    pub(super) signed: bool,
}

impl Rejection {
    pub(super) fn unsigned(status: u16, description: &str) -> Self {
        Self { status, description: description.to_owned(), signed: false }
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

impl MockState {
    pub(super) fn of(
        &mut self,
        call: &AuthenticatedCall<'_>,
    ) -> impl Iterator<Item = &mut Order> + use<'_> {
        let merchant_id = call.account.merchant_id.clone();
        self.orders.iter_mut().filter(move |order| order.account.merchant_id == merchant_id)
    }

    pub(super) fn by_order_id(&mut self, call: &AuthenticatedCall<'_>) -> Option<&mut Order> {
        let order_id = call.request.text("order_id");
        self.of(call).find(|order| order.order_id == order_id)
    }

    pub(super) fn by_tid(
        &mut self,
        call: &AuthenticatedCall<'_>,
        field: &str,
    ) -> Result<&mut Order, &'static str> {
        let tid = call.request.number(field);
        self.of(call)
            .find(|order| Some(order.tid) == tid && order.transaction.is_some())
            .ok_or("Transaction not found")
    }

    pub(super) fn by_card_token(
        &mut self,
        call: &AuthenticatedCall<'_>,
    ) -> Result<&mut Order, &'static str> {
        let wanted = call.request.text("card_token");
        self.of(call)
            .find(|order| order.card.as_ref().is_some_and(|(token, _)| *token == wanted))
            .ok_or("Card not found")
    }

    pub(super) fn by_wallet_token(
        &mut self,
        call: &AuthenticatedCall<'_>,
    ) -> Result<&mut Order, &'static str> {
        let wanted = Some(call.request.text("wallet_token"));
        self.of(call).find(|order| order.wallet_token == wanted).ok_or("Wallet not found")
    }
}
