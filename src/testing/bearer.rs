use std::collections::HashMap;

use http::{Method, header::AUTHORIZATION};
use serde_json::{Value, json};

use super::rule::signed::{check, signed_delivery, signed_response};
use crate::{
    Redaction,
    bearer::{Account, Bearer, Client, Verifier, scheme::MERCHANT_ID},
    fields::Format,
    praxis::Money,
    scheme::Scheme,
    testing::{
        Accounts, Delivery, Ledger, MockProvider, MockResponse, PageUrls, Received, Records,
        RefusalCause, Respond, SECRET, Stage, Summary, expect_valid, lock, mock, secret,
    },
};

mock! {
    /// A Bearer gateway.
    ///
    /// The scheme defines no endpoints, so its [routes, fields and codes](crate::manual::mock_server#bearer)
    /// are **the mock's own**. Give it your gateway's with [`answer`](Self::answer).
    ///
    /// A [`strict`](Self::strict) one also refuses a POST with no body, which names no merchant,
    /// and a `capture` that is neither true nor false.
    ///
    /// ```
    /// use paysign::testing::MockBearer;
    /// use serde_json::{Value, json};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), paysign::Error> {
    /// let mock = MockBearer::start().await.strict();
    /// let paid: Value = mock.client().post("/payments", &json!({"order_id": "7", "amount": 100})).await?;
    /// assert_eq!(paid["state"], "paid");
    /// assert_eq!(mock.payments_booked(), 1);
    /// # Ok(()) }
    /// ```
    MockBearer(MockState)
}

impl MockBearer {
    /// Its account's `merchantId`.
    pub const MERCHANT_ID: &str = "mock-merchant";
    /// Its account's public key.
    pub const PUBLIC_KEY: &str = "mock-public-key";

    /// A client for its account.
    pub fn client(&self) -> Client {
        expect_valid(Client::new(&self.url(), account()))
    }

    /// A verifier for its account's webhooks.
    pub fn verifier(&self) -> Verifier {
        Verifier::new(secret())
    }

    /// Makes it accept another account.
    pub fn add_account(&self, account: Account) {
        lock(&self.state).accounts.push(account);
    }

    /// Answers each correctly signed request for `path` with the JSON that `respond` gives, signed.
    pub fn answer(&self, path: &str, respond: impl FnMut(&Received) -> Value + Send + 'static) {
        lock(&self.state).routes.insert(path.to_owned(), Box::new(respond));
    }

    /// A signed webhook with a body of your own. Say where it goes with [`Delivery::to`].
    pub fn custom_callback(&self, body: &Value) -> Delivery {
        callback(&account(), "", body)
    }
}

fn account() -> Account {
    Account::new(
        MockBearer::MERCHANT_ID,
        expect_valid(Bearer::new(MockBearer::PUBLIC_KEY, secret())),
    )
}

fn callback(account: &Account, url: &str, body: &Value) -> Delivery {
    expect_valid(signed_delivery(&account.scheme.0, Method::POST, url, &body.to_string()))
}

fn refusal(code: u16) -> Value {
    json!({"status": false, "code": code})
}

/// A `code`, and what it stands for.
type Refusal = (u16, RefusalCause);

struct MockState {
    accounts: Vec<Account>,
    routes: HashMap<String, Respond>,
    payments: Records<MockPayment>,
    strict: bool,
}

struct MockPayment {
    account: Account,
    order_id: String,
    request: Received,
    state: &'static str,
}

impl MockPayment {
    /// A whole number is taken for minor units. Any other amount is shown as it was sent.
    fn amount(&self) -> String {
        let written = self.request.text("amount");
        match (written.parse(), self.request.field("currency")) {
            (Ok(minor), Some(currency)) => Money::from_minor(minor, &currency).to_string(),
            (Err(_), Some(currency)) => format!("{written} {currency}"),
            (_, None) => written,
        }
    }

    fn json(&self) -> Value {
        let request: Value = serde_json::from_slice(self.request.body()).unwrap_or_default();
        let code = if self.state == "declined" { 402 } else { 0 };
        json!({
            "status": code == 0, "code": code, MERCHANT_ID: self.account.merchant_id, "state": self.state,
            "order_id": self.order_id, "amount": request["amount"], "currency": request["currency"],
        })
    }
}

impl MockState {
    fn new() -> Self {
        Self {
            accounts: vec![account()],
            routes: HashMap::new(),
            payments: Records::default(),
            strict: false,
        }
    }

    fn authenticate(&self, request: &Received) -> Result<Account, RefusalCause> {
        let account = self.signer_of(request)?;
        let is_bare = request.body().is_empty() && !(self.strict && request.method() == "POST");
        if !is_bare && request.text(MERCHANT_ID) != account.merchant_id {
            return Err(match RefusalCause::of_account(request, &[MERCHANT_ID]) {
                RefusalCause::UnknownAccount(field) => {
                    RefusalCause::Other(format!("the body's {field} is not that of the public key"))
                }
                cause => cause,
            });
        }
        Ok(account.clone())
    }

    /// Several accounts can have one public key, each with another secret.
    fn signer_of(&self, request: &Received) -> Result<&Account, RefusalCause> {
        if !self.has_credentials(request) {
            return Err(RefusalCause::NoAccount("the Authorization header is missing".into()));
        }
        let mut cause = None;
        for account in
            self.accounts.iter().rev().filter(|one| one.scheme.0.is_named_in(request.headers()))
        {
            match check(&account.scheme.0, request) {
                Ok(()) => return Ok(account),
                Err(wrong) => cause = cause.or(Some(wrong)),
            }
        }
        Err(cause.unwrap_or(RefusalCause::UnknownAccount("public key in Authorization".into())))
    }

    fn route(
        &mut self,
        account: &Account,
        request: &Received,
        pages: &PageUrls,
    ) -> Result<Value, Refusal> {
        if let Some(respond) = self.routes.get_mut(request.path()) {
            return Ok(respond(request));
        }
        let (from, to) = match (request.route_method().as_str(), request.path()) {
            ("POST", "/payments") => return self.pay(account, request, pages),
            ("GET", "/payments") => return Ok(self.named(account, request)?.json()),
            ("POST", "/captures") => ("authorized", "paid"),
            ("POST", "/refunds") => ("paid", "refunded"),
            _ => return Err((404, RefusalCause::NoEndpoint)),
        };
        let payment = self.named(account, request)?;
        if payment.state != from {
            return Err((
                409,
                RefusalCause::Other(format!("the payment is {}, and not {from}", payment.state)),
            ));
        }
        payment.state = to;
        Ok(payment.json())
    }

    fn pay(
        &mut self,
        account: &Account,
        request: &Received,
        pages: &PageUrls,
    ) -> Result<Value, Refusal> {
        if self.named(account, request).is_ok() {
            return Err((409, "the order_id has been used".into()));
        }
        request.require(&["order_id", "amount"]).map_err(|field| (400, field.into()))?;
        if self.strict {
            request.check_readable(&[], &["capture"]).map_err(|field| (400, field.into()))?;
        }
        let state = match request.flag("capture") {
            _ if request.has_all(&["return_url"]) => "pending",
            Some(false) => "authorized",
            _ => "paid",
        };
        let payment = MockPayment {
            account: account.clone(),
            order_id: request.text("order_id"),
            request: request.clone(),
            state,
        };
        let mut json = payment.json();
        let position = self.payments.push([payment.order_id.clone()], payment);
        json["redirect_url"] = json!((state == "pending").then(|| pages.url_of(position)));
        Ok(json)
    }

    /// The payment whose `order_id` is in the request.
    fn named(
        &mut self,
        account: &Account,
        request: &Received,
    ) -> Result<&mut MockPayment, Refusal> {
        let order_id = request.required("order_id").map_err(|field| (404, field.into()))?;
        self.payments
            .find_mut(&order_id, |old| old.account.merchant_id == account.merchant_id)
            .ok_or_else(|| (404, "no payment has this order_id".into()))
    }
}

impl MockProvider for MockState {
    fn name(&self) -> &str {
        "Card gateway"
    }

    fn credentials(&self, url: &str) -> Option<String> {
        let (merchant, key) = (MockBearer::MERCHANT_ID, MockBearer::PUBLIC_KEY);
        Some(format!(
            r#"[bearer]
base_url = "{url}"
account = {{ merchant_id = "{merchant}", public_key = "{key}", secret = "{SECRET}" }}
read_only_paths = ["/payments?order_id=none"]"#
        ))
    }

    fn is_strict(&self) -> bool {
        self.strict
    }

    fn has_credentials(&self, request: &Received) -> bool {
        request.headers().contains_key(AUTHORIZATION)
    }

    fn call(&mut self, request: &Received, decline: bool, pages: &PageUrls) -> MockResponse {
        let account = match self.authenticate(request) {
            Ok(account) => account,
            Err(cause) => return MockResponse::unsigned(401, refusal(401)).because(cause),
        };
        let signed = |json: &Value| {
            signed_response(&account.scheme.0, request, 200, Format::Json, json)
                .with_verdict_in("status")
        };
        if decline {
            return signed(&refusal(402));
        }
        match self.route(&account, request, pages) {
            Ok(json) => signed(&json),
            Err((code, cause)) => signed(&refusal(code)).because(cause),
        }
    }

    fn find(&self, order_id: &str, accounts: Accounts<'_>) -> Vec<usize> {
        self.payments
            .positions(order_id, |one| accounts.include(&one.account.merchant_id))
            .collect()
    }

    fn latest(&self, count: usize) -> Vec<usize> {
        self.payments.latest(count).collect()
    }

    fn state(&self, payment: usize) -> Option<&str> {
        Some(self.payments.get(payment)?.state)
    }

    fn summary(&self, payment: usize) -> Option<Summary> {
        let payment = self.payments.get(payment)?;
        let stage = match payment.state {
            "pending" => Stage::Open,
            "declined" => Stage::Declined,
            "refunded" => Stage::Returned,
            _ => Stage::Approved,
        };
        Some(Summary { order_id: payment.order_id.clone(), amount: Some(payment.amount()), stage })
    }

    fn decide(&mut self, payment: usize, approve: bool) {
        if let Some(payment) = self.payments.get_mut(payment) {
            payment.state = if approve { "paid" } else { "declined" };
        }
    }

    fn callback(&self, payment: usize) -> Option<Delivery> {
        let payment = self.payments.get(payment).filter(|payment| payment.state != "pending")?;
        let mut json = payment.json();
        json["event"] = "payment".into();
        Some(callback(&payment.account, &payment.request.text("callback_url"), &json))
    }

    fn redirect(&self, payment: usize) -> Option<Delivery> {
        let payment = self.payments.get(payment).filter(|payment| payment.state != "pending")?;
        Some(Delivery::unsigned_redirect(&payment.request.field("return_url")?))
    }

    fn reset(&mut self) {
        self.payments.clear();
    }

    fn redaction(&self) -> Redaction {
        account().scheme.redaction()
    }

    fn result_fields(&self) -> &'static [&'static str] {
        &["code", "state"]
    }

    fn ledger(&self, accounts: Accounts<'_>) -> Ledger {
        let mut ledger = Ledger::default();
        for payment in self.payments.iter().filter(|one| accounts.include(&one.account.merchant_id))
        {
            ledger.payments_booked += usize::from(!matches!(payment.state, "pending" | "declined"));
            ledger.refunds_booked += usize::from(payment.state == "refunded");
        }
        ledger
    }
}
