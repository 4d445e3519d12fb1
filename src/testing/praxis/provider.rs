//! What the server asks of the mock: the events of an order, its webhooks and the ledger.

use std::slice;

use super::{MockPraxis, order::Order, sandbox, state::MockState, validation};
use crate::{
    Error, Redaction,
    callback::Reply,
    praxis::{
        Praxis,
        TransactionStatus::{
            Approved, Chargeback, Initialized, PartialRefund, Rejected, Verification,
        },
        lists,
        scheme::SIGNATURE,
    },
    scheme::Scheme,
    testing::{
        Accounts, Delivery, Ledger, MockProvider, MockResponse, PageUrls, Received, ReplySignature,
        SECRET, Summary, Unable, Validation, secret,
    },
};

impl MockProvider for MockState {
    fn name(&self) -> &str {
        "Praxis"
    }

    fn credentials(&self, url: &str) -> Option<String> {
        let (merchant, key) = (MockPraxis::MERCHANT_ID, MockPraxis::APPLICATION_KEY);
        Some(format!(
            r#"[praxis]
environment = {{ base_url = "{url}" }}
account = {{ merchant_id = "{merchant}", application_key = "{key}", secret = "{SECRET}" }}"#
        ))
    }

    fn is_strict(&self) -> bool {
        self.strict
    }

    fn has_credentials(&self, request: &Received) -> bool {
        request.headers().contains_key(&SIGNATURE)
    }

    fn call(&mut self, request: &Received, decline: bool, pages: &PageUrls) -> MockResponse {
        self.api_call(request, decline, pages)
    }

    fn find(&self, order_id: &str, accounts: Accounts<'_>) -> Vec<usize> {
        let is_it = |order: &Order| {
            order.order_id == order_id && accounts.include(&order.account.merchant_id)
        };
        self.orders.positions(order_id, is_it).collect()
    }

    fn latest(&self, count: usize) -> Vec<usize> {
        self.orders.latest(count).collect()
    }

    fn state(&self, payment: usize) -> Option<&str> {
        let order = self.orders.get(payment)?;
        Some(match order.status() {
            _ if order.expired => "expired",
            Some(status) => status.as_str(),
            None => "open",
        })
    }

    fn summary(&self, payment: usize) -> Option<Summary> {
        Some(self.orders.get(payment)?.summary(self.strict))
    }

    // Only the buyer's page begins another attempt. For a test's `approve`, a decline is final.
    fn awaits_decision(&self, payment: usize) -> bool {
        self.orders.get(payment).is_some_and(Order::awaits_decision)
    }

    fn begin_attempt(&mut self, payment: usize) {
        if self.orders.get(payment).is_some_and(Order::is_declined_session) {
            self.file_as_declined(payment);
        }
    }

    fn validation(&self, payment: usize) -> Option<Validation> {
        let order = self.orders.get(payment)?;
        let is_due =
            self.strict && order.is_open_session() && order.request.has_all(&["validation_url"]);
        is_due.then(|| Validation {
            delivery: self.validation_webhook(order),
            verdict: validation::verdict,
        })
    }

    fn decide(&mut self, payment: usize, approve: bool) {
        let Some(order) = self.orders.get_mut(payment) else { return };
        if approve && self.strict && order.card.is_some() && order.amount == 33_500 {
            order.amount = 35_000;
            return order.move_to(Verification);
        }
        order.move_to(if approve { order.approval() } else { Rejected });
        if approve && self.strict && order.is_cashier() {
            if order.is_apm() {
                order.save_wallet();
            } else {
                order.save_card(sandbox::CARD_NUMBER);
            }
            order.keys().into_iter().for_each(|key| self.orders.add_key(payment, key));
        }
    }

    fn decline_attempt(&mut self, payment: usize) -> Result<(), Unable> {
        if !self.orders.get(payment).is_some_and(Order::is_open_session) {
            return Err(Unable::WrongState);
        }
        self.file_as_declined(payment);
        Ok(())
    }

    fn chargeback(&mut self, payment: usize) -> Result<(), Unable> {
        let is_paid = |order: &&mut Order| {
            order.booked && matches!(order.status(), Some(Approved | PartialRefund))
        };
        self.orders.get_mut(payment).filter(is_paid).ok_or(Unable::WrongState)?.move_to(Chargeback);
        Ok(())
    }

    fn expire(&mut self, payment: usize) -> Result<(), Unable> {
        let order = self.orders.get_mut(payment).filter(|order| !order.booked && !order.expired);
        let order = order.ok_or(Unable::WrongState)?;
        match order.status() {
            None | Some(Rejected) => {}
            Some(Initialized) => order.move_to(Rejected),
            Some(_) => return Err(Unable::WrongState),
        }
        order.expired = true;
        Ok(())
    }

    fn callback(&self, payment: usize) -> Option<Delivery> {
        let order = self.orders.get(payment)?;
        let declined = order.with_last_declined_attempt().filter(|_| !order.expired);
        let order = declined.as_ref().unwrap_or(order);
        if !order.expired && order.transaction.is_none() {
            return None;
        }
        let url = order.request.text("notification_url");
        Some(self.webhook(&order.account, &url, &lists::NOTIFICATION, order.objects()))
    }

    fn reply_signature(&self, payment: usize, reply: &Reply) -> Option<ReplySignature> {
        let account = &self.orders.get(payment)?.account;
        Some(match self.check_reply_signature(reply, slice::from_ref(account)) {
            Ok(()) => ReplySignature::Valid,
            Err(Error::SignatureMissing { .. }) => ReplySignature::Missing,
            Err(_) => ReplySignature::Wrong,
        })
    }

    fn redirect(&self, payment: usize) -> Option<Delivery> {
        let order = self.orders.get(payment).filter(|order| !order.awaits_decision())?;
        self.return_of(order)
    }

    fn way_back(&self, payment: usize) -> Option<Delivery> {
        self.browser_return(payment).or_else(|| {
            let declined = self.orders.get(payment)?.with_last_declined_attempt()?;
            Some(self.return_of(&declined)?.with_fragment())
        })
    }

    fn reset(&mut self) {
        self.orders.clear();
        self.subscriptions.clear();
    }

    fn redaction(&self) -> Redaction {
        Praxis::new(secret()).redaction()
    }

    fn result_fields(&self) -> &'static [&'static str] {
        &["status", "description"]
    }

    fn ledger(&self, accounts: Accounts<'_>) -> Ledger {
        let mut ledger = Ledger::default();
        for order in self.orders.iter().filter(|order| accounts.include(&order.account.merchant_id))
        {
            ledger.payments_booked += usize::from(order.booked);
            let is_approved = order.status() == Some(&Approved);
            ledger.refunds_booked += usize::from(is_approved && order.kind == "refund");
            ledger.payouts_booked += usize::from(is_approved && order.kind == "payout");
        }
        ledger
    }
}
