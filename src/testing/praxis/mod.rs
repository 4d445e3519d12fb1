mod api;
mod order;
mod payments;
mod provider;
mod return_url;
mod sandbox;
pub(super) mod signed;
mod state;
mod subscriptions;
mod validation;

use std::collections::HashMap;

use serde_json::{Value, json};

use self::state::MockState;
use crate::{
    Clock, Environment, Error,
    callback::Reply,
    praxis::{Account, Client, Verifier, callback::WebhookLists, lists, scheme::CustomLists},
    testing::{Delivery, MockProvider, Received, Records, expect_valid, lock, mock, secret},
};

mock! {
    /// Praxis.
    ///
    /// It checks the account, the signature and the 60-second window, and decrypts cards. It
    /// follows Praxis's documentation and one merchant's recordings of the sandbox.
    /// [The manual](crate::manual::mock_server#praxis) has the test values and the flows of a
    /// [`strict`](Self::strict) mock.
    ///
    /// One that is not strict knows only the CVVs `000`, `801`, `333`, `300`, `353`, `444` and
    /// `555`, and approves every other card, amount and APM call at once. It calls no
    /// `validation_url`, returns the buyer by GET to the URL as it was written, saves no card from
    /// the cashier, ends a session when the buyer declines, leaves a split `requested`, revives any
    /// subscription, and finds each transaction whether or not its session has expired.
    ///
    /// ```
    /// use paysign::praxis::{Cashier, Customer, CustomerData, Intent, Money, Urls};
    /// use paysign::testing::MockPraxis;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), paysign::Error> {
    /// let mock = MockPraxis::start().await.strict();
    /// let data = CustomerData::new("Test", "Person", "test@shop.example", "GB");
    /// let customer = Customer::new("customer-1", "en-GB").data(data);
    /// let urls = Urls::new("https://shop.example/praxis", "https://shop.example/thanks");
    /// let price = Money::from_minor(2500, "EUR");
    /// mock.client().cashier(&Cashier::new(Intent::Payment, "7", &price, &customer, &urls)).await?;
    ///
    /// mock.approve("7");
    /// assert!(mock.client().settle("7", &price).await.pays("7", &price));
    /// # Ok(()) }
    /// ```
    MockPraxis(MockState)
}

impl MockPraxis {
    /// Its account's `merchant_id`.
    pub const MERCHANT_ID: &str = "Mock-Merchant";
    /// Its account's `application_key`.
    pub const APPLICATION_KEY: &str = "Sandbox";

    /// The one plan that can be subscribed to. It charges nothing.
    pub const PLAN_ID: &str = subscriptions::PLAN_ID;
    /// That plan's one price.
    pub const PRICE_ID: &str = subscriptions::PRICE_ID;

    /// Adds or overrides the field lists of `path`, as [`Client::with_endpoint`] does. Give the
    /// mock the lists that you give your client.
    #[must_use]
    pub fn with_endpoint(self, path: &str, request: &[&str], response: &[&str]) -> Self {
        lock(&self.state).lists.add(path, request, response);
        self
    }

    /// Overrides the field list of a webhook, as [`Verifier::with_webhook_list`] does.
    ///
    /// # Errors
    ///
    /// As for that method.
    pub fn with_webhook_list(self, name: &str, fields: &[&str]) -> Result<Self, Error> {
        lock(&self.state).webhook_lists.correct(name, fields)?;
        Ok(self)
    }

    #[cfg(feature = "cli")]
    pub(crate) fn set_lists(&self, lists: CustomLists, webhook_lists: WebhookLists) {
        let mut state = lock(&self.state);
        (state.lists, state.webhook_lists) = (lists, webhook_lists);
    }

    /// A client for its account, with its field lists.
    pub fn client(&self) -> Client {
        let client = expect_valid(Client::new(Environment::BaseUrl(self.url()), account()));
        client.with_lists(lock(&self.state).lists.clone())
    }

    /// A verifier for its account's webhooks, with its field lists.
    pub fn verifier(&self) -> Verifier {
        let mut verifier = account().verifier();
        verifier.lists = lock(&self.state).webhook_lists.clone();
        verifier
    }

    /// Makes it accept another account.
    pub fn add_account(&self, account: Account) {
        lock(&self.state).accounts.push(account);
    }

    /// Answers each correctly signed request for `path` with the JSON that `respond` gives, signed.
    /// That is the whole body, with its `status`.
    ///
    /// If the crate has no field lists for the path, give them to
    /// [`with_endpoint`](Self::with_endpoint). Without them, the mock answers 500.
    pub fn answer(&self, path: &str, respond: impl FnMut(&Received) -> Value + Send + 'static) {
        lock(&self.state).routes.insert(path.to_owned(), Box::new(respond));
    }

    /// The clock by which it judges and writes timestamps.
    pub fn set_clock(&self, clock: Clock) {
        lock(&self.state).clock = clock;
    }

    /// Declines one attempt in a cashier session, and gives its notification. The session stays
    /// open: the buyer can try again, under a new `tid`. `None` if no such session awaits them.
    pub fn decline_attempt(&self, order_id: &str) -> Option<Delivery> {
        let mut state = lock(&self.state);
        let payment = self.find(&*state, order_id)?;
        state.decline_attempt(payment).ok()?;
        state.callback(payment)
    }

    /// Moves a paid order's transaction to `chargeback`, and gives the notification. `None` if the
    /// order is not paid, or all of it has gone back already.
    pub fn chargeback(&self, order_id: &str) -> Option<Delivery> {
        let mut state = lock(&self.state);
        let payment = self.find(&*state, order_id)?;
        state.chargeback(payment).ok()?;
        state.callback(payment)
    }

    /// Lets an unpaid session run out, and gives the notification. An unused one has no
    /// transaction, and one that waited for 3-D Secure is rejected.
    pub fn expire(&self, order_id: &str) -> Option<Delivery> {
        let mut state = lock(&self.state);
        let payment = self.find(&*state, order_id)?;
        if !state.orders.get(payment)?.expired {
            state.expire(payment).ok()?;
        }
        state.callback(payment)
    }

    /// The validation that would come before an attempt on the order. A strict mock delivers it by
    /// itself after a click on the buyer's page, but [`approve`](super::Server::approve) delivers
    /// nothing.
    pub fn validation(&self, order_id: &str) -> Option<Delivery> {
        let state = lock(&self.state);
        let order = state.orders.get(self.find(&*state, order_id)?)?;
        Some(state.validation_webhook(order))
    }

    /// A customer sync. Say where it goes with [`Delivery::to`].
    pub fn customer_sync(&self, cid: &str) -> Delivery {
        lock(&self.state).webhook(&account(), "", &lists::CUSTOMER_SYNC, json!({"cid": cid}))
    }

    /// A subscription notification. A subscription that was created here takes that `status`, and
    /// gives its customer and its URL. For any other, say where it goes with [`Delivery::to`].
    pub fn subscription_notification(
        &self,
        event: &str,
        subscription_id: &str,
        status: &str,
    ) -> Delivery {
        let mut state = lock(&self.state);
        let known = state.subscriptions.find_mut(subscription_id, |one| one.id == subscription_id);
        let (account, cid, url) = match known {
            Some(known) => {
                status.clone_into(&mut known.status);
                let request = &known.request;
                (known.account.clone(), request.text("cid"), request.text("notification_url"))
            }
            None => (account(), "mock-customer".into(), String::new()),
        };
        let body = json!({
            "event": event, "cid": cid, "plan_id": Self::PLAN_ID, "event_data": {},
            "subscription_id": subscription_id, "subscription_status": status,
        });
        state.webhook(&account, &url, &lists::SUBSCRIPTION_NOTIFICATION, body)
    }

    /// Checks your reply to a webhook, and gives its `status`: 0 accepted, above 0 refused,
    /// below 0 to be sent again.
    ///
    /// # Errors
    ///
    /// If the reply is malformed, or not signed by one of the mock's accounts.
    pub fn check_reply(&self, reply: &Reply) -> Result<i64, Error> {
        let state = lock(&self.state);
        state.check_reply_signature(reply, &state.accounts)?;
        Ok(validation::status_of(reply)?)
    }
}

fn account() -> Account {
    Account::new(MockPraxis::MERCHANT_ID, MockPraxis::APPLICATION_KEY, secret())
}

impl MockState {
    fn new() -> Self {
        Self {
            accounts: vec![account()],
            orders: Records::default(),
            subscriptions: Records::default(),
            routes: HashMap::new(),
            lists: CustomLists::default(),
            webhook_lists: WebhookLists::default(),
            clock: Clock::default(),
            strict: false,
            tids_given: 0,
            random_start: fastrand::u64(1 << 20..1 << 30),
        }
    }
}
