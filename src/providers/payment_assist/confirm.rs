use super::{Application, Client, Redirect, Status, Webhook};
use crate::{
    Error,
    callback::{Verified, repeat_key},
    money::Pence,
    settlement::{Reason, Settlement},
};

/// A verified redirect or webhook, which [`Client::confirm`] can follow up.
pub trait Confirmable {
    /// The application that it is about, or claims to be.
    fn claimed_token(&self) -> &str;
}

impl Confirmable for Verified<Redirect> {
    fn claimed_token(&self) -> &str {
        &self.token
    }
}

impl Confirmable for Verified<Webhook> {
    fn claimed_token(&self) -> &str {
        &self.unsigned().token
    }
}

impl Client {
    /// Asks Payment Assist for the real status of the application that a callback names.
    pub async fn confirm(&self, callback: &impl Confirmable) -> Result<Application, Error> {
        self.status(callback.claimed_token()).await.map_err(Error::in_lookup)
    }

    /// Finds out what became of the application `token`, which was to lend `amount`. A callback's
    /// [token](Confirmable::claimed_token) leads here too, by way of your order.
    ///
    /// No call finds an application by its order id, so one whose `begin` was lost needs a person.
    pub async fn settle(&self, token: &str, amount: Pence) -> Settlement<Application> {
        let found = match self.status(token).await {
            Ok(found) => found,
            Err(error) => {
                let reason = match &error {
                    Error::Refused(failure) if failure.status() == 404 => Some(Reason::NotFound),
                    Error::Refused(failure) if matches!(failure.status().as_u16(), 401 | 403) => {
                        Some(Reason::BadCredentials)
                    }
                    _ => None,
                };
                return Settlement::failed(error, reason);
            }
        };
        let reason = match found.status {
            _ if found.pays(token, amount) => Reason::Approved,
            Status::PendingCapture if found.amount == Some(amount) => Reason::Held,
            Status::Completed | Status::PendingCapture => Reason::Differs,
            Status::Pending | Status::InProgress => Reason::Waiting,
            Status::Failed => Reason::Declined,
            Status::Expired => Reason::Expired,
            Status::Other(_) => Reason::Unclear,
        };
        let key = found.repeat_key();
        Settlement::new(reason, Ok(found), Some(key))
    }
}

impl Settlement<Application> {
    /// [`Application::pays`], if there is a record.
    pub fn pays(&self, token: &str, amount: Pence) -> bool {
        self.record().is_ok_and(|found| found.pays(token, amount))
    }
}

impl Application {
    /// Whether it is completed, has the token that you stored with the order, and lends exactly
    /// `amount`. An answer with no amount, as the 2021 docs show it, does not pay.
    pub fn pays(&self, token: &str, amount: Pence) -> bool {
        self.status == Status::Completed
            && self.token.eq_ignore_ascii_case(token)
            && self.amount == Some(amount)
    }

    /// A [repeat key](Verified::repeat_key) made from the token and the real status. It is the
    /// same whether a redirect, a webhook or polling led here, so this is the one to store.
    pub fn repeat_key(&self) -> String {
        repeat_key("payment-assist.application", &[&self.token, self.status.as_str()])
    }
}
