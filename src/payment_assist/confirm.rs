use super::{Application, Client, Redirect, Status, Webhook};
use crate::{
    Error,
    callback::{Verified, repeat_key},
    money::Pence,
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
