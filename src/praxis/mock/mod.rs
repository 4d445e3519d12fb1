mod books;
mod order;

use serde_json::{Value, json};

use self::books::Books;
use super::{
    Account, Client, Verifier,
    lists::{self, List},
    scheme::{SIGNATURE, Signed},
    values::VERSION,
};
use crate::{
    Clock, Environment, Error,
    callback::Reply,
    fields::{Format, pick_each},
    model::Decode,
    scheme::single_header,
    testing::{Delivery, Provider, fixed, lock, mock, secret},
};

mock! {
    /// Praxis.
    ///
    /// It checks the account, the signature and the 60-second window, and decrypts cards. Like
    /// Praxis as third parties describe it, it rejects a call with an unsigned HTTP 200.
    ///
    /// | CVV | Result |
    /// |---|---|
    /// | `568`, or any other | approved |
    /// | `000`, `801` | rejected |
    /// | `333`, `300` | pending, with a page for 3-D Secure |
    /// | `353` | half the amount approved |
    /// | `444` | error |
    /// | `555` | authorized |
    MockPraxis(Books)
}

impl MockPraxis {
    /// Its account's `merchant_id`.
    pub const MERCHANT_ID: &str = "Mock-Merchant";
    /// Its account's `application_key`.
    pub const APPLICATION_KEY: &str = "Sandbox";

    /// A client for its account.
    pub fn client(&self) -> Client {
        fixed(Client::new(Environment::BaseUrl(self.url()), account()))
    }

    /// A verifier for its account's webhooks.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(Self::MERCHANT_ID, Self::APPLICATION_KEY, secret())
    }

    /// Makes it accept another account.
    pub fn add_account(&self, account: Account) {
        lock(&self.books).accounts.push(account);
    }

    /// The clock by which it judges and writes timestamps.
    pub fn set_clock(&self, clock: Clock) {
        lock(&self.books).clock = clock;
    }

    /// Lets an open cashier session expire, and gives the notification with no transaction.
    pub fn expire(&self, order_id: &str) -> Option<Delivery> {
        let mut books = lock(&self.books);
        let payment = books.find(order_id)?;
        books.orders.get_mut(payment).filter(|order| order.status.is_none())?.expired = true;
        books.callback(payment)
    }

    /// The validation that would come before an attempt on the order.
    pub fn validation(&self, order_id: &str) -> Option<Delivery> {
        let books = lock(&self.books);
        let order = books.orders.get(books.find(order_id)?)?;
        let url = order.request.text("validation_url");
        Some(webhook(&order.account, &books.clock, &url, lists::VALIDATION, order.attempt()))
    }

    /// A customer sync. Say where it goes with [`Delivery::to`].
    pub fn customer_sync(&self, cid: &str) -> Delivery {
        webhook(&account(), &lock(&self.books).clock, "", lists::CUSTOMER_SYNC, json!({"cid": cid}))
    }

    /// A subscription notification. Say where it goes with [`Delivery::to`].
    pub fn subscription_notification(
        &self,
        event: &str,
        subscription_id: &str,
        status: &str,
    ) -> Delivery {
        let body = json!({
            "event": event, "cid": "mock-customer", "plan_id": "mock-plan", "event_data": {},
            "subscription_id": subscription_id, "subscription_status": status,
        });
        webhook(&account(), &lock(&self.books).clock, "", lists::SUBSCRIPTION_NOTIFICATION, body)
    }

    /// Checks your reply to a webhook, and gives its `status`: 0 accepted, above 0 refused,
    /// below 0 to be sent again.
    ///
    /// # Errors
    ///
    /// If the reply is malformed, or not signed by one of the mock's accounts.
    pub fn check_reply(&self, reply: &Reply) -> Result<i64, Error> {
        let status = Some(reply.status());
        let claimed = single_header(reply.headers(), &SIGNATURE)?
            .ok_or(Error::SignatureMissing { status })?;
        let signed = Signed::read(reply.body(), lists::paths(lists::REPLY))?;
        if !lock(&self.books)
            .accounts
            .iter()
            .any(|account| signed.matches(&account.secret, claimed))
        {
            return Err(Error::SignatureMismatch { status });
        }
        let [status] = pick_each(reply.body(), ["status"])?;
        Ok(i64::decode(status, "status")?)
    }
}

fn account() -> Account {
    Account::new(MockPraxis::MERCHANT_ID, MockPraxis::APPLICATION_KEY, secret())
}

fn signature(account: &Account, list: List, body: &[u8]) -> String {
    let signed = Signed::read(body, lists::paths(list));
    signed.map(|signed| signed.digest(&account.secret).to_hex()).unwrap_or_default()
}

fn stamped(mut body: Value, clock: &Clock) -> Value {
    body["version"] = VERSION.into();
    body["timestamp"] = clock.unix_seconds().into();
    body
}

fn webhook(account: &Account, clock: &Clock, url: &str, list: List, mut body: Value) -> Delivery {
    body["merchant_id"] = json!(account.merchant_id);
    body["application_key"] = json!(account.application_key);
    let body = stamped(body, clock).to_string();
    let signature = signature(account, list, body.as_bytes());
    Delivery::post(url, Format::Json, body, Some("gt-authentication"), signature)
}
