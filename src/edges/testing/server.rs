use std::{
    fmt, io,
    net::{Ipv4Addr, TcpListener},
    sync::{Arc, Mutex},
};

use http::header::LOCATION;

use super::{
    Delivery, Fault, MockProvider, Received, listener::ServerThread, lock, service::Service,
};
use crate::{
    Error, callback::Reply, common::checkout_form::CheckoutForm, middleware::loopback_client,
};

/// The methods that all mocks share. Each mock dereferences to this, and stops when it is dropped.
pub struct Server {
    url: String,
    service: Arc<Service>,
    _thread: ServerThread,
}

impl Server {
    /// Starts it on a free loopback port.
    #[expect(clippy::expect_used, reason = "no test can go on without a port and a thread")]
    pub(super) fn start(provider: Arc<Mutex<dyn MockProvider>>) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0));
        listener.and_then(|listener| Self::serve(listener, provider)).expect("a mock's server")
    }

    fn serve(listener: TcpListener, provider: Arc<Mutex<dyn MockProvider>>) -> io::Result<Self> {
        let url = format!("http://{}", listener.local_addr()?);
        let thread = ServerThread::start()?;
        let service = Arc::new(Service::new(provider, &url, thread.runtime.clone()));
        thread.serve(listener, service.clone())?;
        thread.runtime.spawn(service.clone().keep_time());
        Ok(Self { url, service, _thread: thread })
    }

    /// Its origin: `http://127.0.0.1:` and a port.
    pub fn url(&self) -> String {
        self.url.clone()
    }

    /// Applies `fault` to the next API call. Several faults apply to one call each, in order, and a
    /// retry counts as a call. The buyer's pages are not affected.
    pub fn fail_next(&self, fault: Fault) {
        lock(&self.service.faults).push_back(fault);
    }

    /// Every API call and checkout form so far, oldest first.
    pub fn received(&self) -> Vec<Received> {
        lock(&self.service.received).clone()
    }

    /// How many payments have been taken or put on hold. Refunds and payouts do not change it.
    pub fn payments_booked(&self) -> usize {
        self.service.provider().booked()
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
        let provider = self.service.provider();
        provider.callback(provider.find(order_id)?)
    }

    /// The browser's return from the order's page, once the buyer has decided.
    pub fn redirect(&self, order_id: &str) -> Option<Delivery> {
        let provider = self.service.provider();
        provider.redirect(provider.find(order_id)?)
    }

    /// Waits for the webhooks that clicks on the buyer's page and expiries have triggered since the
    /// last wait, and returns your application's replies.
    pub async fn delivered(&self) -> Vec<Result<Reply, Error>> {
        let under_way = std::mem::take(&mut *lock(&self.service.under_way));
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
        let mut provider = self.service.provider();
        let open = provider.find(order_id).filter(|&payment| provider.summary(payment).is_some());
        open.map(|payment| provider.decide(payment, approve)).is_some()
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Server({})", self.url())
    }
}
