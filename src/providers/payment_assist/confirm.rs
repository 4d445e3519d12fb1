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
    /// Asks Payment Assist for the real status of the application that a webhook names.
    pub async fn confirm(&self, callback: &impl Confirmable) -> Result<Application, Error> {
        self.status(callback.claimed_token()).await.map_err(Error::in_lookup)
    }

    /// Reconciles the application `token`, which should lend `amount`. It only looks the
    /// application up, and moves no funds. After a webhook, find your order by the [claimed
    /// token](Confirmable::claimed_token) and call this.
    ///
    /// No call finds an application by its order id. If the response to `begin` was lost, a person
    /// has to ask Payment Assist.
    #[doc(alias = "reconcile")]
    pub async fn settle(&self, token: &str, amount: Pence) -> Settlement<Application> {
        match self.status(token).await {
            Ok(found) => {
                // `status` has already compared the token.
                let reason = reason_of(&found.status, found.amount == Some(amount));
                let key = found.repeat_key();
                Settlement::new(reason, Ok(found), Some(key))
            }
            Err(error) => {
                let reason = reason_of_failure(&error);
                Settlement::failed(error, reason)
            }
        }
    }
}

fn reason_of(status: &Status, is_the_amount: bool) -> Reason {
    match status {
        Status::Completed if is_the_amount => Reason::Approved,
        Status::PendingCapture if is_the_amount => Reason::Held,
        Status::Completed | Status::PendingCapture => Reason::Differs,
        Status::Pending | Status::InProgress => Reason::Waiting,
        Status::Failed => Reason::Declined,
        Status::Expired => Reason::Expired,
        Status::Other(_) => Reason::Unclear,
    }
}

fn reason_of_failure(error: &Error) -> Option<Reason> {
    let Error::Refused(failure) = error else { return None };
    match failure.status().as_u16() {
        404 => Some(Reason::NotFound),
        401 | 403 => Some(Reason::BadCredentials),
        _ => None,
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
    /// `amount`. A response with no amount, as the 2021 docs show it, does not pay.
    pub fn pays(&self, token: &str, amount: Pence) -> bool {
        self.status == Status::Completed
            && self.token.eq_ignore_ascii_case(token)
            && self.amount == Some(amount)
    }

    /// A [deduplication key](Verified::repeat_key) made from the token and the real status. It is
    /// the same whether a redirect, a webhook or polling led here, so this is the one to store.
    pub fn repeat_key(&self) -> String {
        repeat_key("payment-assist.application", &[self.token.as_str(), self.status.as_str()])
    }
}

#[cfg(test)]
mod tests {
    use super::{Reason::*, Status, reason_of};

    #[test]
    fn only_a_completed_loan_of_the_stored_amount_is_approved() {
        for (status, with_the_amount, with_another) in [
            ("completed", Approved, Differs),
            ("pending_capture", Held, Differs),
            ("pending", Waiting, Waiting),
            ("in_progress", Waiting, Waiting),
            ("failed", Declined, Declined),
            ("expired", Expired, Expired),
            ("something new", Unclear, Unclear),
        ] {
            let reasons = [true, false].map(|same| reason_of(&Status::from(status), same));
            assert_eq!(reasons, [with_the_amount, with_another], "{status}");
        }
    }
}
