use std::{
    collections::VecDeque,
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use http::{Method, header::LOCATION};
use tokio::{runtime::Handle, task::JoinHandle};
use wiremock::{Mock, MockServer, ResponseTemplate, matchers::any};

use super::{Delivery, Fault, MockResponse, Received, page};
use crate::{
    Error, callback::Reply, common::checkout_form::CheckoutForm, middleware::loopback_client,
};

/// One provider's rules and state. A payment is known by its position in that state.
pub(crate) trait MockProvider: Send + 'static {
    /// Answers an API call. `hosted` is the URL of the buyer's page, without the payment's
    /// position.
    fn call(&mut self, request: &Received, decline: bool, hosted: &str) -> MockResponse;

    /// Takes a form that a browser posts to open a payment, if `request` is one.
    fn open(&mut self, _request: &Received) -> Option<Result<usize, &'static str>> {
        None
    }

    /// The latest payment with this order id.
    fn find(&self, _order_id: &str) -> Option<usize> {
        None
    }

    /// What the buyer's page says, while the payment awaits them.
    fn summary(&self, _payment: usize) -> Option<String> {
        None
    }

    /// Records the buyer's choice on a payment that has a summary.
    fn decide(&mut self, _payment: usize, _approve: bool) {}

    fn callback(&self, _payment: usize) -> Option<Delivery> {
        None
    }

    fn redirect(&self, _payment: usize) -> Option<Delivery> {
        None
    }

    fn booked(&self) -> usize;

    /// Lets time take its course, and gives the webhooks that fall due.
    fn tick(&mut self) -> Vec<Delivery> {
        Vec::new()
    }
}

/// The methods that all mocks share. Each mock dereferences to this, and stops when it is dropped.
pub struct Server {
    server: MockServer,
    shared: Arc<ServerState>,
}

struct ServerState {
    hosted: String,
    runtime: Handle,
    provider: Arc<Mutex<dyn MockProvider>>,
    faults: Mutex<VecDeque<Fault>>,
    received: Mutex<Vec<Received>>,
    under_way: Mutex<Vec<JoinHandle<Result<Reply, Error>>>>,
}

pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Server {
    pub(crate) async fn start<P: MockProvider>(provider: P) -> (Self, Arc<Mutex<P>>) {
        let provider = Arc::new(Mutex::new(provider));
        let server = MockServer::builder().disable_request_recording().start().await;
        let shared = Arc::new(ServerState {
            hosted: server.uri() + page::PREFIX,
            runtime: Handle::current(),
            provider: provider.clone(),
            faults: Mutex::default(),
            received: Mutex::default(),
            under_way: Mutex::default(),
        });
        let responder = shared.clone();
        let respond =
            move |request: &wiremock::Request| responder.respond(Received(request.clone()));
        Mock::given(any()).respond_with(respond).mount(&server).await;
        (Self { server, shared }, provider)
    }

    /// Has time pass between calls too, until the server is dropped.
    pub(crate) fn keep_time(&self) {
        let running = Arc::downgrade(&self.shared);
        std::thread::spawn(move || {
            while running.upgrade().map(|shared| drop(shared.provider())).is_some() {
                std::thread::sleep(Duration::from_millis(100));
            }
        });
    }

    /// Its origin: `http://127.0.0.1:` and a port.
    pub fn url(&self) -> String {
        self.server.uri()
    }

    /// Applies `fault` to the next API call. Several faults apply to one call each, in order, and a
    /// retry counts as a call. The buyer's pages are not affected.
    pub fn fail_next(&self, fault: Fault) {
        lock(&self.shared.faults).push_back(fault);
    }

    /// Every API call and checkout form so far, oldest first.
    pub fn received(&self) -> Vec<Received> {
        lock(&self.shared.received).clone()
    }

    /// How many payments have been taken or put on hold. Refunds and payouts do not change it.
    pub fn payments_booked(&self) -> usize {
        self.shared.provider().booked()
    }

    /// Approves as the buyer would, but delivers nothing. `false` if no such order awaits them.
    pub fn approve(&self, order_id: &str) -> bool {
        self.decide(order_id, true)
    }

    /// Declines as the buyer would, but delivers nothing. `false` if no such order awaits them.
    pub fn decline(&self, order_id: &str) -> bool {
        self.decide(order_id, false)
    }

    /// The webhook for the current state of the order, if the provider would send one.
    pub fn callback(&self, order_id: &str) -> Option<Delivery> {
        let provider = self.shared.provider();
        provider.callback(provider.find(order_id)?)
    }

    /// The browser's return from the order's page, once the buyer has decided.
    pub fn redirect(&self, order_id: &str) -> Option<Delivery> {
        let provider = self.shared.provider();
        provider.redirect(provider.find(order_id)?)
    }

    /// Waits for the webhooks that clicks on the buyer's page and expiries have triggered since the
    /// last wait, and returns your application's replies.
    pub async fn delivered(&self) -> Vec<Result<Reply, Error>> {
        let under_way = std::mem::take(&mut *lock(&self.shared.under_way));
        let mut replies = Vec::new();
        for delivery in under_way {
            replies.extend(delivery.await);
        }
        replies
    }

    /// Posts `form` to `target` on this server, and gives the URL that it is redirected to.
    pub(crate) async fn post_as_browser(
        &self,
        target: &str,
        form: &CheckoutForm,
    ) -> Result<Option<String>, Error> {
        let response =
            loopback_client()?.post(self.url() + target).form(form.fields()).send().await?;
        Ok(response.headers().get(LOCATION).and_then(|url| url.to_str().ok()).map(str::to_owned))
    }

    fn decide(&self, order_id: &str, approve: bool) -> bool {
        let mut provider = self.shared.provider();
        let open = provider.find(order_id).filter(|&payment| provider.summary(payment).is_some());
        open.map(|payment| provider.decide(payment, approve)).is_some()
    }
}

impl ServerState {
    /// The provider as it stands now.
    fn provider(&self) -> MutexGuard<'_, dyn MockProvider> {
        let mut provider = lock(&self.provider);
        provider.tick().into_iter().for_each(|callback| self.set_off(callback));
        provider
    }

    fn set_off(&self, callback: Delivery) {
        if !callback.url().is_empty() {
            lock(&self.under_way).push(self.runtime.spawn(async move { callback.deliver().await }));
        }
    }

    fn respond(&self, request: Received) -> ResponseTemplate {
        let mut provider = self.provider();
        if let Some(payment) = request.path().strip_prefix(page::PREFIX) {
            return self.buyers_page(
                &mut *provider,
                payment.parse().unwrap_or(usize::MAX),
                &request,
            );
        } else if request.path() == "/favicon.ico" {
            return ResponseTemplate::new(404);
        }
        lock(&self.received).push(request.clone());
        match provider.open(&request) {
            Some(Ok(payment)) => page::see_other(&format!("{}{payment}", self.hosted)),
            Some(Err(reason)) => page::message(400, reason),
            None => match lock(&self.faults).pop_front() {
                Some(Fault::BadGateway) => page::message(502, "Bad Gateway"),
                Some(Fault::TooManyRequests(wait)) => page::message(429, "Too Many Requests")
                    .insert_header("Retry-After", wait.as_secs()),
                Some(Fault::LostResponse) => {
                    provider.call(&request, false, &self.hosted);
                    page::message(503, "Service Unavailable")
                }
                fault => {
                    provider.call(&request, fault == Some(Fault::Decline), &self.hosted).send(fault)
                }
            },
        }
    }

    fn buyers_page(
        &self,
        provider: &mut dyn MockProvider,
        payment: usize,
        request: &Received,
    ) -> ResponseTemplate {
        let Some(summary) = provider.summary(payment) else {
            return page::message(404, "No payment awaits a decision here.");
        };
        if request.method() != Method::POST {
            return page::choice(&summary);
        }
        provider.decide(payment, request.text("decision") == "approve");
        // As in life, the webhook races the browser.
        if let Some(callback) = provider.callback(payment) {
            self.set_off(callback);
        }
        page::see_other(&provider.redirect(payment).map(|back| back.url()).unwrap_or_default())
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Server({})", self.url())
    }
}
