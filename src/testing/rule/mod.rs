//! A rule as a mock provider.

mod checkout;
pub(super) mod signed;

use std::{
    collections::HashMap,
    net::TcpListener,
    sync::{Arc, Mutex},
};

use http::{HeaderValue, Method};
use serde_json::{Value, json};

use self::{
    checkout::{HostedCheckout, WriteResult},
    signed::{authenticate, check, signed_delivery, signed_response},
};
use crate::{
    Error, Redaction,
    common::{
        checkout_form::CheckoutForm,
        urls::{to_form, with_query, without_fragment},
    },
    fields::Format,
    rule::{Client, Signer, Verifier},
    scheme::{Scheme, Target},
    testing::{
        Accounts, Delivery, FormRefusal, Ledger, MockProvider, MockResponse, PageUrls, Received,
        RefusalCause, Respond, Server, Summary, expect_valid, lock, mock_type,
    },
};

mock_type! {
    /// Any provider that a [`Rule`](crate::rule::Rule) describes.
    ///
    /// It answers a wrong signature, account or time with an unsigned 401, and signs what you have
    /// it [`answer`](Self::answer), unless the rule accepts unsigned responses.
    ///
    /// If the rule has an idempotency header, a key that the mock has seen before gets the first
    /// response again and books nothing.
    ///
    /// ```
    /// use paysign::rule::{Algorithm, Encoding, Place, Rule, Signature, Signer};
    /// use paysign::{Secret, testing::{Fault, MockRule}};
    /// use serde_json::{Value, json};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), paysign::Error> {
    /// let signature = Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::header("sig"));
    /// let rule = Rule::new("acme", signature).idempotency_header("Idempotency-Key");
    /// let mock = MockRule::start(Signer::new(&rule, Secret::new("secret")?)?).await;
    /// mock.answer_payment("/pay", |_| json!({"paid": true}));
    ///
    /// mock.fail_next(Fault::LostResponse);
    /// let _: Value = mock.client().post("/pay", &json!({"order": 7})).await?;
    /// assert_eq!((mock.received().len(), mock.payments_booked()), (2, 1));
    /// # Ok(()) }
    /// ```
    MockRule(MockState)
}

struct Handler {
    respond: Respond,
    always_books: bool,
}

struct MockState {
    signer: Signer,
    routes: HashMap<String, Handler>,
    decline: (u16, Value),
    format: Format,
    checkout: Option<HostedCheckout>,
    write_return: Option<WriteResult>,
    booked: usize,
    by_idempotency_key: HashMap<HeaderValue, (u16, Value)>,
}

impl MockRule {
    /// Starts it on a free loopback port, for the account of `signer`.
    pub async fn start(signer: Signer) -> Self {
        let state = Arc::new(Mutex::new(MockState::new(signer)));
        Self { server: Server::start(state.clone()), state }
    }

    /// Starts it on a listener of your own, such as one with a fixed port.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] unless the listener is on loopback or on all addresses. The client
    /// speaks plain HTTP only to loopback.
    pub async fn start_on(listener: TcpListener, signer: Signer) -> Result<Self, Error> {
        let state = Arc::new(Mutex::new(MockState::new(signer)));
        Ok(Self { server: Server::start_on(listener, state.clone())?, state })
    }

    /// A client for its account.
    pub fn client(&self) -> Client {
        expect_valid(Client::unchecked(&self.url(), self.signer()))
    }

    /// A verifier for its webhooks, which it signs with the secret of its responses.
    ///
    /// # Errors
    ///
    /// As for [`Verifier::new`].
    pub fn verifier(&self) -> Result<Verifier, Error> {
        self.signer().webhook_verifier()
    }

    /// Answers each correctly signed request for `path` with the JSON that `respond` gives. Each
    /// such request counts as a payment booked, unless the rule calls it idempotent.
    pub fn answer(&self, path: &str, respond: impl FnMut(&Received) -> Value + Send + 'static) {
        let route = Handler { respond: Box::new(respond), always_books: false };
        lock(&self.state).routes.insert(path.to_owned(), route);
    }

    /// The same for a path that takes money. Each request counts as a payment booked, whatever the
    /// rule says, so a test also finds a rule that retries what it should not.
    pub fn answer_payment(
        &self,
        path: &str,
        respond: impl FnMut(&Received) -> Value + Send + 'static,
    ) {
        let route = Handler { respond: Box::new(respond), always_books: true };
        lock(&self.state).routes.insert(path.to_owned(), route);
    }

    /// Opens a hosted checkout at `path`, for a signed [form](Signer::form) or
    /// [URL](Signer::redirect_url).
    ///
    /// `order_id` finds your order's id in the form. The buyer decides on the mock's page, or you
    /// do it with [`approve`](Server::approve) or [`decline`](Server::decline). `webhook` then gets
    /// the form and whether it was approved, and gives the URL and the unsigned body of the
    /// webhook. If the rule cannot sign that body, there is no webhook;
    /// [`custom_callback`](Self::custom_callback) says why.
    pub fn hosted_checkout(
        &self,
        path: &str,
        order_id: impl Fn(&Received) -> Option<String> + Send + 'static,
        webhook: impl Fn(&Received, bool) -> (String, String) + Send + 'static,
    ) {
        lock(&self.state).checkout =
            Some(HostedCheckout::new(path, Box::new(order_id), Box::new(webhook)));
    }

    /// Has the [hosted checkout](Self::hosted_checkout) send the buyer back after their decision.
    /// Without it, the buyer stays on the mock's page.
    ///
    /// `write` gets the form and whether it was approved, and gives your URL and the query to add
    /// to it. The result is signed like [`custom_redirect`](Self::custom_redirect)'s, unless that
    /// query is empty. [`redirect`](Server::redirect) gives it to a test that has no browser.
    pub fn checkout_return(
        &self,
        write: impl Fn(&Received, bool) -> (String, String) + Send + 'static,
    ) {
        lock(&self.state).write_return = Some(Box::new(write));
    }

    /// Posts a form to this mock as a browser would, and gives the URL of the buyer's page. `None`
    /// if the form is refused. Only the path and the query of the form's action are used.
    ///
    /// # Errors
    ///
    /// If the mock cannot be reached.
    pub async fn submit(&self, form: &CheckoutForm) -> Result<Option<String>, Error> {
        let action = Target::split(without_fragment(form.action()));
        self.server.post_as_browser(&with_query(action.path, action.query), form).await
    }

    /// Sends the JSON objects that you give it as form-encoded responses, one field for each
    /// member.
    pub fn respond_with_forms(&self) {
        lock(&self.state).format = Format::Form;
    }

    /// The response of [`Fault::Decline`](crate::testing::Fault::Decline), in place of a 402.
    pub fn decline_with(&self, status: u16, body: Value) {
        lock(&self.state).decline = (status, body);
    }

    /// A signed POST of `body`, which is JSON or a form, to `url`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidRequest`] if the rule cannot sign it.
    pub fn custom_callback(&self, url: &str, body: &str) -> Result<Delivery, Error> {
        signed_delivery(&self.signer(), Method::POST, url, body)
    }

    /// A signed GET of `url`, with `params` added.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidRequest`] if the rule cannot sign it.
    pub fn custom_redirect(&self, url: &str, params: &[(&str, &str)]) -> Result<Delivery, Error> {
        let url = with_query(without_fragment(url), &to_form(params));
        signed_delivery(&self.signer(), Method::GET, &url, "")
    }

    fn signer(&self) -> Signer {
        lock(&self.state).signer.clone()
    }
}

impl MockState {
    fn new(signer: Signer) -> Self {
        Self {
            signer,
            routes: HashMap::new(),
            decline: (402, json!({"error": "declined"})),
            format: Format::Json,
            checkout: None,
            write_return: None,
            booked: 0,
            by_idempotency_key: HashMap::new(),
        }
    }

    fn route(&mut self, request: &Received, decline: bool) -> (u16, Value) {
        if decline {
            return self.decline.clone();
        }
        let Some(route) = self.routes.get_mut(request.path()) else {
            return (404, json!({"error": "no answer is set for this path"}));
        };
        let is_idempotent = self.signer.is_repeatable(&request.as_sent(&request.url()));
        self.booked += usize::from(route.always_books || !is_idempotent);
        (200, (route.respond)(request))
    }
}

impl MockProvider for MockState {
    fn name(&self) -> &str {
        self.signer.name()
    }

    fn credentials(&self, _: &str) -> Option<String> {
        None
    }

    fn is_strict(&self) -> bool {
        true
    }

    fn has_credentials(&self, request: &Received) -> bool {
        !matches!(check(&self.signer, request), Err(RefusalCause::NoSignature))
    }

    fn call(&mut self, request: &Received, decline: bool, _: &PageUrls) -> MockResponse {
        if let Err(cause) = authenticate(&self.signer, request) {
            return MockResponse::unsigned(401, json!({"error": "wrong signature"})).because(cause);
        }
        let key = self.signer.idempotency_header().and_then(|name| request.headers().get(name));
        let (status, json) = match key.and_then(|key| self.by_idempotency_key.get(key)) {
            Some(first) => first.clone(),
            None => self.route(request, decline),
        };
        self.by_idempotency_key.extend(key.map(|key| (key.clone(), (status, json.clone()))));
        if !self.signer.expects_signed_responses() {
            return MockResponse::unsigned(status, json).sent_as(self.format);
        }
        signed_response(&self.signer, request, status, self.format, &json)
    }

    fn open(&mut self, request: &Received) -> Option<Result<usize, FormRefusal>> {
        let checkout = self.checkout.as_mut().filter(|checkout| checkout.path == request.path())?;
        if let Err(cause) = check(&self.signer, request) {
            return Some(Err(cause.into()));
        }
        Some(checkout.open(request).map_err(|reason| FormRefusal::Invalid(reason.into())))
    }

    // A rule's mock has one account, and no id for it.
    fn find(&self, order_id: &str, _: Accounts<'_>) -> Vec<usize> {
        self.checkout.as_ref().map(|checkout| checkout.find(order_id)).unwrap_or_default()
    }

    fn latest(&self, count: usize) -> Vec<usize> {
        self.checkout.as_ref().map(|checkout| checkout.latest(count)).unwrap_or_default()
    }

    fn state(&self, payment: usize) -> Option<&str> {
        self.checkout.as_ref()?.state(payment)
    }

    fn summary(&self, payment: usize) -> Option<Summary> {
        self.checkout.as_ref()?.summary(payment)
    }

    fn decide(&mut self, payment: usize, approve: bool) {
        if let Some(checkout) = &mut self.checkout {
            checkout.decide(payment, approve);
            self.booked += usize::from(approve);
        }
    }

    fn callback(&self, payment: usize) -> Option<Delivery> {
        let (url, body) = self.checkout.as_ref()?.webhook(payment)?;
        signed_delivery(&self.signer, Method::POST, &url, &body).ok()
    }

    fn redirect(&self, payment: usize) -> Option<Delivery> {
        let (url, query) = self.checkout.as_ref()?.result(payment, self.write_return.as_ref()?)?;
        let url = without_fragment(&url);
        if query.is_empty() {
            return Some(Delivery::unsigned_redirect(url));
        }
        signed_delivery(&self.signer, Method::GET, &with_query(url, &query), "").ok()
    }

    fn reset(&mut self) {
        self.checkout.iter_mut().for_each(HostedCheckout::reset);
        self.by_idempotency_key.clear();
        self.booked = 0;
    }

    fn redaction(&self) -> Redaction {
        self.signer.redaction()
    }

    fn result_fields(&self) -> &'static [&'static str] {
        &[]
    }

    fn ledger(&self, _: Accounts<'_>) -> Ledger {
        Ledger { payments_booked: self.booked, ..Ledger::default() }
    }
}
