use std::{
    fmt, io,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener},
    sync::{Arc, Mutex},
};

use http::header::LOCATION;

use super::{
    Accounts, Delivery, Fault, MockProvider, QueuedFault, Received, listener::ServerThread, lock,
    options::Options, service::Service,
};
use crate::{
    Error, callback::Reply, common::checkout_form::CheckoutForm, middleware::loopback_client,
};

/// The methods that all mocks share. Each mock dereferences to this, and stops when it is dropped.
///
/// If several accounts have an order with the same id, these methods take the latest. The mock's
/// `orders_of` chooses another.
pub struct Server {
    service: Arc<Service>,
    /// The one account whose orders this handle sees, if it is limited to one.
    account: Option<String>,
    thread: Arc<ServerThread>,
}

impl Server {
    /// Starts it on a free loopback port.
    #[expect(clippy::expect_used, reason = "no test can go on without a port and a thread")]
    pub(super) fn start(provider: Arc<Mutex<dyn MockProvider>>) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0));
        listener.and_then(|listener| Self::serving(listener, provider)).expect("a mock's server")
    }

    /// Starts it on a test's own listener, which the mock's clients have to be able to call.
    pub(super) fn start_on(
        listener: TcpListener,
        provider: Arc<Mutex<dyn MockProvider>>,
    ) -> Result<Self, Error> {
        if local_address(&listener).is_ok_and(|address| !address.ip().is_loopback()) {
            return Err(Error::setting("listener", "it must be on loopback, or on all addresses"));
        }
        Self::serving(listener, provider).map_err(|error| Error::setting("listener", error))
    }

    fn serving(listener: TcpListener, provider: Arc<Mutex<dyn MockProvider>>) -> io::Result<Self> {
        let server = Self::before_serving(&listener, provider, Options::default())?;
        server.serve(listener)?;
        Ok(server)
    }

    /// A server that takes no request until it is told to [`serve`](Self::serve).
    pub(super) fn before_serving(
        listener: &TcpListener,
        provider: Arc<Mutex<dyn MockProvider>>,
        options: Options,
    ) -> io::Result<Self> {
        let url = format!("http://{}", local_address(listener)?);
        let thread = ServerThread::start()?;
        let service = Arc::new(Service::new(provider, url, options, thread.runtime.clone()));
        thread.runtime.spawn(service.clone().keep_time());
        Ok(Self { service, account: None, thread: Arc::new(thread) })
    }

    pub(crate) fn serve(&self, listener: TcpListener) -> io::Result<()> {
        self.thread.serve(listener, self.service.clone())
    }

    #[cfg(feature = "cli")]
    pub(crate) fn credentials(&self) -> Option<String> {
        self.service.provider().credentials(&self.service.url)
    }

    /// Another handle to this server, which sees only the orders of `account`.
    pub(super) fn orders_of(&self, account: &str) -> Self {
        Self {
            service: self.service.clone(),
            account: Some(account.to_owned()),
            thread: self.thread.clone(),
        }
    }

    /// Its origin, such as `http://127.0.0.1:` and a port.
    pub fn url(&self) -> String {
        self.service.url.clone()
    }

    /// Applies `fault` to the next API call. Several faults apply to one call each, in order, and a
    /// retry counts as a call. The buyer's pages are not affected.
    pub fn fail_next(&self, fault: Fault) {
        self.service.add_fault(QueuedFault { fault, path: None, containing: None });
    }

    /// Applies `fault` to the next API call of `path`, which starts with `/` and has no query.
    /// Calls of other paths pass it by.
    pub fn fail_next_at(&self, path: &str, fault: Fault) {
        self.service.add_fault(QueuedFault {
            fault,
            path: Some(path.to_owned()),
            containing: None,
        });
    }

    /// Every API call and checkout form so far, oldest first.
    pub fn received(&self) -> Vec<Received> {
        lock(&self.service.received).clone()
    }

    /// How many payments have been taken or put on hold. Refunds and payouts do not change it.
    pub fn payments_booked(&self) -> usize {
        self.service.provider().ledger(self.accounts()).payments_booked
    }

    /// How many refunds have been made. One that is pending, declined or reversed does not count.
    /// Payment Assist has no refunds, and a mock cannot tell one among the calls that you `answer`.
    pub fn refunds_booked(&self) -> usize {
        self.service.provider().ledger(self.accounts()).refunds_booked
    }

    /// How many payouts have been made. One that is only requested, or is pending or declined, does
    /// not count. Only Praxis has payouts, so the count of any other mock is 0.
    pub fn payouts_booked(&self) -> usize {
        self.service.provider().ledger(self.accounts()).payouts_booked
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
        provider.callback(self.find(&*provider, order_id)?)
    }

    /// The browser's return from the order's page, once the buyer has decided.
    pub fn redirect(&self, order_id: &str) -> Option<Delivery> {
        let provider = self.service.provider();
        provider.browser_return(self.find(&*provider, order_id)?)
    }

    /// Waits for the webhooks that clicks on the buyer's page, expiries and captures have triggered
    /// since the last wait, and returns your application's replies.
    pub async fn delivered(&self) -> Vec<Result<Reply, Error>> {
        let under_way = std::mem::take(&mut *lock(&self.service.webhooks.under_way));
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

    /// The latest payment with this order id that this handle sees.
    pub(super) fn find(&self, provider: &dyn MockProvider, order_id: &str) -> Option<usize> {
        provider.find(order_id, self.accounts()).pop()
    }

    fn accounts(&self) -> Accounts<'_> {
        Accounts::new(self.account.as_deref())
    }

    fn decide(&self, order_id: &str, approve: bool) -> bool {
        let mut provider = self.service.provider();
        let payment = self.find(&*provider, order_id);
        payment.is_some_and(|payment| provider.decide_if_open(payment, approve).is_ok())
    }
}

/// Where a client on this machine reaches `listener`.
fn local_address(listener: &TcpListener) -> io::Result<SocketAddr> {
    let mut address = listener.local_addr()?;
    match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    Ok(address)
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Server({})", self.url())
    }
}
