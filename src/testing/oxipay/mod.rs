mod dummy;
mod online;
mod pos;
pub(super) mod signed;

use std::collections::HashMap;

use serde_json::Value;

use self::{
    online::Online,
    pos::{APPROVED, CANCELLED, Pos},
};
use crate::{
    Environment, Error, Redaction, Secret,
    oxipay::{
        Account, CheckoutForm, Market, OnlineClient, PosClient, Terminal, Verifier,
        scheme::ONLINE_FIELD,
    },
    scheme::Scheme,
    testing::{
        Accounts, Delivery, FormRefusal, Ledger, MockProvider, MockResponse, PageUrls, Received,
        Records, Respond, SECRET, Summary, expect_valid, lock, mock, secret,
    },
};

const POS: &str = "/webapi/v1/";
const DUMMY: &str = "/webapi/v1/Test/";

mock! {
    /// Oxipay and humm: the POS API, its dummy environment, the checkout and online refunds.
    ///
    /// The POS API keeps state. An identical authorisation reports the sale's state, a changed one
    /// gets `FPRA22`, and its reference with a new barcode `FPRA07`. With `buyer_confirms` a sale
    /// is pending: [`approve`](crate::testing::Server::approve) confirms it by its reference,
    /// [`decline`](crate::testing::Server::decline) cancels it (`FCNL01`), and so does an
    /// adjustment of its whole amount. That last code is the mock's choice; humm documents none.
    ///
    /// | | By default | If [`strict`](Self::strict) |
    /// |---|---|---|
    /// | A pending sale, sent again | approved | pending, for 5 s at a time |
    /// | A sale that `Fault::Decline` met, sent again | approved | declined again |
    /// | A barcode for a second sale | approved | `FPRA22` |
    /// | Under 100 cents to finance | approved | `EVAL02` |
    /// | A checkout with no `x_test`; with `True` | a live payment | refused; marked as a test |
    ///
    /// [Two digits](crate::manual::mock_server#oxipay) select a reply in the
    /// [dummy environment](Self::dummy_client), and those of an eight-character barcode do so in the
    /// stateful API too.
    ///
    /// ```
    /// use paysign::oxipay::Authorisation;
    /// use paysign::{Outcome, money::Cents, testing::MockOxipay};
    ///
    /// # #[tokio::main] async fn main() {
    /// let mock = MockOxipay::start().await.strict();
    /// let sale = Authorisation::new("sale-1", "10000000", Cents::new(5000), Cents::new(5000));
    /// let declined = mock.pos_client().process_authorisation(&sale).await.unwrap_err();
    /// assert_eq!(declined.outcome(), Outcome::Refused);
    /// # }
    /// ```
    MockOxipay(MockState)
}

impl MockOxipay {
    /// Its merchant's number, in store and online.
    pub const MERCHANT_NUMBER: &str = "30200001";
    /// The till that it already has a key for.
    pub const DEVICE_ID: &str = "mock-till";

    /// The base URL of its POS API.
    pub fn pos_url(&self) -> String {
        self.url() + POS
    }

    /// A client for its till.
    pub fn pos_client(&self) -> PosClient {
        self.till(POS, secret())
    }

    /// A client for the dummy environment, which keeps nothing, signs with the key `1234567890`,
    /// and picks each reply by two digits of the request as the provider's does.
    pub fn dummy_client(&self) -> PosClient {
        self.till(DUMMY, dummy::key())
    }

    /// A client for its online merchant, with humm in Australia.
    pub fn online_client(&self) -> OnlineClient {
        expect_valid(OnlineClient::new(Market::HummAu, Environment::BaseUrl(self.url()), account()))
    }

    /// A verifier for its online merchant's results.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(Self::MERCHANT_NUMBER, secret())
    }

    /// Makes it accept another online merchant.
    pub fn add_account(&self, account: Account) {
        lock(&self.state).online.accounts.push(account);
    }

    /// Makes it accept another till. One without a key gets none.
    pub fn add_terminal(&self, terminal: Terminal) {
        lock(&self.state).pos.add(terminal);
    }

    /// Answers each correctly signed request for `path` with the JSON that `respond` gives, signed.
    ///
    /// A path below `/webapi/v1/` is an operation of the POS API. Any other is for the online
    /// merchant that `x_account_id` or `x_merchant_number` names, and is signed as by
    /// [`Oxipay::online`](crate::oxipay::Oxipay::online).
    pub fn answer(&self, path: &str, respond: impl FnMut(&Received) -> Value + Send + 'static) {
        lock(&self.state).routes.insert(path.to_owned(), Box::new(respond));
    }

    /// Posts a checkout form to this mock as a browser would, and gives the URL of the buyer's
    /// page. `None` if the form is refused.
    ///
    /// # Errors
    ///
    /// If the mock cannot be reached.
    pub async fn submit(&self, form: &CheckoutForm) -> Result<Option<String>, Error> {
        self.server.post_as_browser(online::CHECKOUT, form).await
    }

    fn till(&self, path: &str, key: Secret) -> PosClient {
        expect_valid(PosClient::new(
            Market::HummAu,
            Environment::BaseUrl(self.url() + path),
            terminal().key(key),
        ))
    }
}

fn account() -> Account {
    Account::new(MockOxipay::MERCHANT_NUMBER, secret())
}

fn terminal() -> Terminal {
    Terminal::new(MockOxipay::MERCHANT_NUMBER, MockOxipay::DEVICE_ID, "mock-operator", "1.0")
}

struct MockState {
    pos: Pos,
    online: Online,
    routes: HashMap<String, Respond>,
    strict: bool,
}

/// Where the positions of sales in a store begin, after those of online purchases.
const IN_STORE: usize = 1 << 30;

impl MockState {
    fn new() -> Self {
        let mut pos = Pos::default();
        pos.add(terminal().key(secret()));
        Self {
            pos,
            online: Online {
                accounts: vec![account()],
                purchases: Records::default(),
                numbers_given: 0,
            },
            routes: HashMap::new(),
            strict: false,
        }
    }
}

impl MockProvider for MockState {
    fn name(&self) -> &str {
        "Oxipay"
    }

    fn credentials(&self, url: &str) -> Option<String> {
        let (merchant, till) = (MockOxipay::MERCHANT_NUMBER, MockOxipay::DEVICE_ID);
        Some(format!(
            r#"[oxipay]
environment = {{ base_url = "{url}" }}
market = "humm_au"
account = {{ merchant_number = "{merchant}", api_key = "{SECRET}" }}
[oxipay_pos]
environment = {{ base_url = "{url}{POS}" }}
market = "humm_au"
terminal = {{ merchant_id = "{merchant}", device_id = "{till}", operator_id = "1", firmware_version = "1", key = "{SECRET}" }}"#
        ))
    }

    fn is_strict(&self) -> bool {
        self.strict
    }

    fn has_credentials(&self, request: &Received) -> bool {
        request.has_all(&[ONLINE_FIELD])
    }

    fn call(&mut self, request: &Received, decline: bool, _: &PageUrls) -> MockResponse {
        // Oxipay's Go client adds `/CreateKey` to a base URL that ends in a slash.
        let path = request.path_with_single_slashes();
        let route = if self.routes.contains_key(request.path()) { request.path() } else { &path };
        let respond = self.routes.get_mut(route);
        if let Some(operation) = path.strip_prefix(DUMMY) {
            dummy::call(operation, request, decline, respond)
        } else if let Some(operation) = path.strip_prefix(POS) {
            self.pos.call(operation, request, decline, self.strict, respond)
        } else {
            self.online.call(request, decline, respond)
        }
    }

    fn open(&mut self, request: &Received) -> Option<Result<usize, FormRefusal>> {
        (request.path() == online::CHECKOUT).then(|| self.online.checkout(request, self.strict))
    }

    fn find(&self, reference: &str, accounts: Accounts<'_>) -> Vec<usize> {
        let in_store = self.pos.find(reference, accounts).into_iter().map(|sale| IN_STORE + sale);
        in_store.chain(self.online.find(reference, accounts)).collect()
    }

    fn latest(&self, count: usize) -> Vec<usize> {
        let in_store = self.pos.sales.latest(count).map(|sale| IN_STORE + sale);
        self.online.purchases.latest(count).chain(in_store).collect()
    }

    fn state(&self, payment: usize) -> Option<&str> {
        match payment.checked_sub(IN_STORE) {
            Some(sale) => Some(signed::status_of(self.pos.sales.get(sale)?.code)),
            None => Some(self.online.purchases.get(payment)?.state()),
        }
    }

    fn summary(&self, payment: usize) -> Option<Summary> {
        match payment.checked_sub(IN_STORE) {
            Some(sale) => Some(self.pos.sales.get(sale)?.summary()),
            None => Some(self.online.purchases.get(payment)?.summary()),
        }
    }

    fn decide(&mut self, payment: usize, approve: bool) {
        if let Some(purchase) = self.online.purchases.get_mut(payment) {
            purchase.decide(approve);
        } else if let Some(sale) = self.pos.sales.get_mut(payment.wrapping_sub(IN_STORE)) {
            sale.code = if approve { APPROVED } else { CANCELLED };
        }
    }

    fn callback(&self, payment: usize) -> Option<Delivery> {
        self.online.purchases.get(payment)?.callback()
    }

    fn redirect(&self, payment: usize) -> Option<Delivery> {
        self.online.purchases.get(payment)?.redirect()
    }

    fn way_back(&self, payment: usize) -> Option<Delivery> {
        self.browser_return(payment).or_else(|| Some(self.online.purchases.get(payment)?.cancel()))
    }

    fn reset(&mut self) {
        self.pos.reset();
        self.online.purchases.clear();
    }

    fn redaction(&self) -> Redaction {
        account().scheme.redaction()
    }

    fn result_fields(&self) -> &'static [&'static str] {
        &["x_code", "Message"]
    }

    fn ledger(&self, accounts: Accounts<'_>) -> Ledger {
        let (in_store, online) = (self.pos.ledger(accounts), self.online.ledger(accounts));
        Ledger {
            payments_booked: in_store.payments_booked + online.payments_booked,
            refunds_booked: in_store.refunds_booked + online.refunds_booked,
            ..Ledger::default()
        }
    }
}
