mod dummy;
mod online;
mod pos;

use self::{online::Online, pos::Pos};
use super::{
    Account, CheckoutForm, Market, OnlineClient, PosClient, Terminal, Verifier, scheme::Signed,
};
use crate::{
    Environment, Error, Secret,
    client::loopback_client,
    fields::Fields,
    scheme::HmacKey,
    testing::{Answer, Delivery, Provider, Received, fixed, lock, mock, secret},
};

const POS: &str = "/webapi/v1/";
const DUMMY: &str = "/webapi/v1/Test/";

mock! {
    /// Oxipay and humm: the POS API, its dummy environment, the checkout and online refunds.
    ///
    /// The POS API keeps state. It takes any device token once and any pre-approval code, except
    /// that a code of eight characters selects a reply as in the dummy environment. With
    /// `buyer_confirms`, an authorisation is pending the first time it is sent.
    MockOxipay(Books)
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
        fixed(OnlineClient::new(Market::HummAu, Environment::BaseUrl(self.url()), account()))
    }

    /// A verifier for its online merchant's results.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(Self::MERCHANT_NUMBER, secret())
    }

    /// Makes it accept another online merchant.
    pub fn add_account(&self, account: Account) {
        lock(&self.books).online.accounts.push(account);
    }

    /// Makes it accept another till. One without a key gets none.
    pub fn add_terminal(&self, terminal: Terminal) {
        lock(&self.books).pos.add(terminal);
    }

    /// Posts a checkout form to this mock as a browser would, and gives the URL of the buyer's
    /// page. `None` if the form is refused.
    ///
    /// # Errors
    ///
    /// If the mock cannot be reached.
    pub async fn submit(&self, form: &CheckoutForm) -> Result<Option<String>, Error> {
        let request = loopback_client()?.post(self.url() + online::CHECKOUT).form(form.fields());
        let response = request.send().await?;
        Ok(response.headers().get("location").and_then(|url| url.to_str().ok()).map(str::to_owned))
    }

    fn till(&self, path: &str, key: Secret) -> PosClient {
        fixed(PosClient::new(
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

fn signature(fields: Option<Fields<'_>>, key: &HmacKey) -> String {
    fields
        .and_then(|fields| Some(Signed::of(&fields).ok()?.digest(key).to_hex()))
        .unwrap_or_default()
}

fn is_signed(request: &Received, field: &str, key: &HmacKey) -> bool {
    request.fields().is_some_and(|fields| {
        Signed::of(&fields).is_ok_and(|s| s.matches(key, &request.text(field)))
    })
}

struct Books {
    pos: Pos,
    online: Online,
}

impl Books {
    fn new() -> Self {
        let mut pos = Pos::default();
        pos.add(terminal().key(secret()));
        Self { pos, online: Online { accounts: vec![account()], purchases: Vec::new() } }
    }
}

impl Provider for Books {
    fn call(&mut self, request: &Received, decline: bool, _: &str) -> Answer {
        if let Some(operation) = request.path().strip_prefix(DUMMY) {
            dummy::call(operation, request, decline)
        } else if let Some(operation) = request.path().strip_prefix(POS) {
            self.pos.call(operation, request, decline)
        } else {
            self.online.refund(request, decline)
        }
    }

    fn open(&mut self, request: &Received) -> Option<Result<usize, &'static str>> {
        (request.path() == online::CHECKOUT).then(|| self.online.checkout(request))
    }

    fn find(&self, reference: &str) -> Option<usize> {
        self.online
            .purchases
            .iter()
            .rposition(|purchase| purchase.form.text("x_reference") == reference)
    }

    fn summary(&self, payment: usize) -> Option<String> {
        let form =
            &self.online.purchases.get(payment).filter(|purchase| purchase.result.is_none())?.form;
        let [amount, currency, reference] =
            ["x_amount", "x_currency", "x_reference"].map(|name| form.text(name));
        Some(format!("Oxipay: {amount} {currency} for {reference}"))
    }

    fn decide(&mut self, payment: usize, approve: bool) {
        if let Some(purchase) = self.online.purchases.get_mut(payment) {
            purchase.decide(approve);
        }
    }

    fn callback(&self, payment: usize) -> Option<Delivery> {
        self.online.purchases.get(payment)?.callback()
    }

    fn redirect(&self, payment: usize) -> Option<Delivery> {
        self.online.purchases.get(payment)?.redirect()
    }

    fn booked(&self) -> usize {
        self.pos.booked()
            + self.online.purchases.iter().filter(|purchase| purchase.is_paid()).count()
    }
}
