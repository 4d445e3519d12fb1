//! What the server asks of the mock: the events of an application, its webhooks and the ledger.

use super::{MockPaymentAssist, account, api::MockState, application::MockApplication};
use crate::{
    Redaction,
    payment_assist::Status::{Completed, Expired, Failed, Pending, PendingCapture},
    praxis::Money,
    scheme::Scheme,
    testing::{
        Accounts, Delivery, Ledger, MockProvider, MockResponse, PageUrls, Received, SECRET, Stage,
        Summary, Unable,
    },
};

impl MockProvider for MockState {
    fn name(&self) -> &str {
        "Payment Assist"
    }

    fn credentials(&self, url: &str) -> Option<String> {
        let key = MockPaymentAssist::API_KEY;
        Some(format!(
            r#"[payment_assist]
environment = {{ base_url = "{url}" }}
account = {{ api_key = "{key}", secret = "{SECRET}" }}"#
        ))
    }

    fn is_strict(&self) -> bool {
        self.strict
    }

    fn has_credentials(&self, request: &Received) -> bool {
        request.has_all(&["api_key"])
    }

    fn call(&mut self, request: &Received, decline: bool, pages: &PageUrls) -> MockResponse {
        self.api_call(request, decline, pages)
    }

    fn find(&self, id: &str, accounts: Accounts<'_>) -> Vec<usize> {
        let is_it = |one: &MockApplication| {
            (one.order_id == id || one.token == id) && accounts.include(&one.account.api_key)
        };
        self.applications.positions(id, is_it).collect()
    }

    fn latest(&self, count: usize) -> Vec<usize> {
        self.applications.latest(count).collect()
    }

    fn state(&self, payment: usize) -> Option<&str> {
        Some(self.applications.get(payment)?.status.as_str())
    }

    fn summary(&self, payment: usize) -> Option<Summary> {
        let MockApplication { amount, order_id, status, .. } = self.applications.get(payment)?;
        let amount = Money::from_minor(*amount, "GBP").to_string();
        let stage = match status {
            Pending => Stage::Open,
            Failed => Stage::Declined,
            Expired => Stage::Expired,
            _ => Stage::Approved,
        };
        Some(Summary { order_id: order_id.clone(), amount: Some(amount), stage })
    }

    fn visit(&mut self, payment: usize) {
        if let Some(application) = self.applications.get_mut(payment) {
            application.last_accessed_at = self.clock.since_epoch();
        }
    }

    fn decide(&mut self, payment: usize, approve: bool) {
        if let Some(application) = self.applications.get_mut(payment) {
            application.status = match (approve, application.request.flag("auto_capture")) {
                (false, _) => Failed,
                (true, Some(false)) => PendingCapture,
                (true, _) => Completed,
            };
        }
    }

    fn expire(&mut self, payment: usize) -> Result<(), Unable> {
        let application = self.applications.get_mut(payment).filter(|one| one.is_open());
        let application = application.ok_or(Unable::WrongState)?;
        (application.status, application.expires_at) = (Expired, self.clock.since_epoch());
        Ok(())
    }

    fn callback(&self, payment: usize) -> Option<Delivery> {
        self.applications.get(payment)?.webhook(self.now())
    }

    fn redirect(&self, payment: usize) -> Option<Delivery> {
        self.applications.get(payment)?.redirect()
    }

    fn way_back(&self, payment: usize) -> Option<Delivery> {
        self.browser_return(payment).or_else(|| self.applications.get(payment)?.front_page())
    }

    fn tick(&mut self) -> Vec<usize> {
        let mut due = std::mem::take(&mut self.ended);
        if !self.strict {
            return Vec::new();
        }
        let now = self.clock.since_epoch();
        while let Some(&(deadline, position)) = self.deadlines.first()
            && deadline <= now
        {
            self.deadlines.pop_first();
            // An update may have moved the deadline since.
            if let Some(application) = self.applications.get_mut(position)
                && application.is_open()
                && application.expires_at <= now
            {
                application.status = Expired;
                due.push(position);
            }
        }
        due
    }

    fn reset(&mut self) {
        self.applications.clear();
        self.deadlines.clear();
    }

    fn redaction(&self) -> Redaction {
        account().redaction()
    }

    fn result_fields(&self) -> &'static [&'static str] {
        &["status", "msg"]
    }

    fn ledger(&self, accounts: Accounts<'_>) -> Ledger {
        let theirs = self.applications.iter().filter(|one| accounts.include(&one.account.api_key));
        let booked = theirs.filter(|one| matches!(one.status, Completed | PendingCapture));
        Ledger { payments_booked: booked.count(), ..Ledger::default() }
    }
}
