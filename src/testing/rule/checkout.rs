//! The payments of a mock's hosted checkout. A payment is known by its position in the list.

use crate::testing::{Received, Records, Stage, Summary};

type FindOrderId = Box<dyn Fn(&Received) -> Option<String> + Send>;
/// Gives a URL and an unsigned body or query, from the form and whether it was approved.
pub(super) type WriteResult = Box<dyn Fn(&Received, bool) -> (String, String) + Send>;

pub(super) struct HostedCheckout {
    pub(super) path: String,
    find_order_id: FindOrderId,
    write_webhook: WriteResult,
    payments: Records<MockPayment>,
}

struct MockPayment {
    order_id: String,
    form: Received,
    /// `None` until the buyer has decided.
    is_approved: Option<bool>,
}

impl HostedCheckout {
    pub(super) fn new(path: &str, find_order_id: FindOrderId, write_webhook: WriteResult) -> Self {
        Self { path: path.to_owned(), find_order_id, write_webhook, payments: Records::default() }
    }

    pub(super) fn open(&mut self, form: &Received) -> Result<usize, &'static str> {
        let order_id = (self.find_order_id)(form).ok_or("The form names no order.")?;
        let keys = [order_id.clone()];
        Ok(self
            .payments
            .push(keys, MockPayment { order_id, form: form.clone(), is_approved: None }))
    }

    pub(super) fn reset(&mut self) {
        self.payments.clear();
    }

    pub(super) fn find(&self, order_id: &str) -> Vec<usize> {
        self.payments.positions(order_id, |_| true).collect()
    }

    pub(super) fn latest(&self, count: usize) -> Vec<usize> {
        self.payments.latest(count).collect()
    }

    pub(super) fn state(&self, payment: usize) -> Option<&'static str> {
        Some(match self.payments.get(payment)?.is_approved {
            None => "pending",
            Some(true) => "approved",
            Some(false) => "declined",
        })
    }

    pub(super) fn summary(&self, payment: usize) -> Option<Summary> {
        let MockPayment { order_id, is_approved, .. } = self.payments.get(payment)?;
        Some(Summary { order_id: order_id.clone(), amount: None, stage: Stage::of(*is_approved) })
    }

    pub(super) fn decide(&mut self, payment: usize, approve: bool) {
        if let Some(payment) = self.payments.get_mut(payment) {
            payment.is_approved = Some(approve);
        }
    }

    /// The URL and the unsigned body of the webhook, once the buyer has decided.
    pub(super) fn webhook(&self, payment: usize) -> Option<(String, String)> {
        self.result(payment, &self.write_webhook)
    }

    /// What `write` makes of the payment, once the buyer has decided.
    pub(super) fn result(&self, payment: usize, write: &WriteResult) -> Option<(String, String)> {
        let payment = self.payments.get(payment)?;
        Some(write(&payment.form, payment.is_approved?))
    }
}
