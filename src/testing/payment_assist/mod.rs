mod api;
mod application;
mod provider;

use serde_json::Value;

use self::api::MockState;
pub(super) use self::api::check;
use crate::{
    Clock, Environment,
    payment_assist::{Client, PaymentAssist, Verifier},
    testing::{Received, expect_valid, lock, mock, secret},
};

mock! {
    /// Payment Assist.
    ///
    /// Its account has [one plan](crate::manual::mock_server#payment-assist). An application is
    /// known to [`approve`](crate::testing::Server::approve) and the like by its order id or its
    /// token. How Payment Assist refuses a wrong signature or a repeated order id is not
    /// established; the mock answers 401 and 400.
    ///
    /// A [`strict`](Self::strict) one refuses an update that does not lower the amount, and lets
    /// an application expire when its time is up. It delivers the webhook of an expiry and of a
    /// capture by itself.
    ///
    /// ```
    /// use paysign::payment_assist::{Applicant, Begin};
    /// use paysign::{money::Pence, testing::MockPaymentAssist};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), paysign::Error> {
    /// let mock = MockPaymentAssist::start().await.strict();
    /// let (applicant, amount) = (Applicant::new("Test", "Person", "1 Test Street", "AB1 2CD"), Pence::new(50_000));
    /// let token = mock.client().begin(&Begin::new("7", amount, &applicant)).await?.token;
    ///
    /// mock.approve("7");
    /// assert!(mock.client().settle(&token, amount).await.pays(&token, amount));
    /// # Ok(()) }
    /// ```
    MockPaymentAssist(MockState)
}

impl MockPaymentAssist {
    /// Its account's `api_key`.
    pub const API_KEY: &str = "mock-api-key";

    /// A client for its account.
    pub fn client(&self) -> Client {
        expect_valid(Client::new(Environment::BaseUrl(self.url()), account()))
    }

    /// A verifier for its account's redirects and webhooks.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(secret())
    }

    /// Makes it accept another account.
    pub fn add_account(&self, account: PaymentAssist) {
        lock(&self.state).accounts.push(account);
    }

    /// Answers each correctly signed request for `path` with the JSON that `respond` gives. That is
    /// the whole body, with its `status`, `msg` and `data`.
    pub fn answer(&self, path: &str, respond: impl FnMut(&Received) -> Value + Send + 'static) {
        lock(&self.state).routes.insert(path.to_owned(), Box::new(respond));
    }

    /// The clock by which applications expire.
    pub fn set_clock(&self, clock: Clock) {
        lock(&self.state).clock = clock;
    }
}

fn account() -> PaymentAssist {
    PaymentAssist::new(MockPaymentAssist::API_KEY, secret())
}
