//! What a mock does with each request: an API call, a checkout form, the buyer's page or a control
//! route.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use http::{Method, header::RETRY_AFTER};
use tokio::runtime::Handle;

use super::{
    Fault, HttpResponse, MAX_BODY_MIB, MockProvider, PageUrls, QueuedFault, Received,
    control::{self, dashboard},
    lock,
    options::{LogEntry, Options},
    page, page_urls,
    webhooks::Webhooks,
};

/// The state that a mock's test and its server's thread share.
pub(super) struct Service {
    /// The server's own origin.
    pub(super) url: String,
    pub(super) pages: PageUrls,
    options: Arc<Options>,
    provider: Arc<Mutex<dyn MockProvider>>,
    faults: Mutex<VecDeque<QueuedFault>>,
    pub(super) received: Mutex<Vec<Received>>,
    /// What became of the latest of those requests, newest first.
    pub(super) latest_lines: Mutex<VecDeque<String>>,
    pub(super) webhooks: Arc<Webhooks>,
}

impl Service {
    pub(super) fn new(
        provider: Arc<Mutex<dyn MockProvider>>,
        url: String,
        options: Options,
        runtime: Handle,
    ) -> Self {
        let options = Arc::new(options);
        Self {
            webhooks: Arc::new(Webhooks::new(provider.clone(), options.clone(), runtime)),
            pages: PageUrls::new(options.public_url.as_deref().unwrap_or(&url)),
            url,
            options,
            provider,
            faults: Mutex::default(),
            received: Mutex::default(),
            latest_lines: Mutex::default(),
        }
    }

    /// The provider as it stands now.
    pub(super) fn provider(&self) -> MutexGuard<'_, dyn MockProvider> {
        let mut provider = lock(&self.provider);
        self.deliver_due_webhooks(&mut *provider);
        provider
    }

    fn deliver_due_webhooks(&self, provider: &mut dyn MockProvider) {
        for payment in provider.tick() {
            self.webhooks.deliver_later(provider, payment);
        }
    }

    /// Has time pass between calls too.
    pub(super) async fn keep_time(self: Arc<Self>) {
        loop {
            tokio::time::sleep(Duration::from_millis(100)).await;
            drop(self.provider());
        }
    }

    pub(super) fn add_fault(&self, fault: QueuedFault) {
        lock(&self.faults).push_back(fault);
    }

    fn take_fault(&self, request: &Received) -> Option<Fault> {
        let mut faults = lock(&self.faults);
        let first = faults.iter().position(|queued| queued.meets(request))?;
        faults.remove(first).map(|queued| queued.fault)
    }

    pub(super) fn reset(&self) {
        lock(&self.provider).reset();
        lock(&self.faults).clear();
        lock(&self.received).clear();
        lock(&self.latest_lines).clear();
        self.webhooks.reset();
    }

    pub(super) async fn respond(&self, request: Received) -> HttpResponse {
        let response = if let Some(route) = request.path().strip_prefix(control::PREFIX) {
            control::respond(self, route, &request).await
        } else if let Some(name) = request.path().strip_prefix(page_urls::PREFIX) {
            match self.pages.payment_named(name) {
                Some(payment) => page::respond(self, payment, &request).await,
                None => page::not_found(),
            }
        } else {
            self.respond_as_provider(&request)
        };
        self.options.log(|| LogEntry::of_request(request, &response));
        response
    }

    pub(super) fn refuse_as_too_large(&self, request: Received) -> HttpResponse {
        let cause = format!("The request is larger than the mock's limit of {MAX_BODY_MIB} MiB.");
        let response = page::message(413, &cause);
        self.keep_line(&request, &response);
        self.options.log(|| LogEntry::of_request(request, &response));
        response
    }

    fn respond_as_provider(&self, request: &Received) -> HttpResponse {
        let mut provider = self.provider();
        if request.path() == "/favicon.ico" {
            return HttpResponse::new(404);
        }
        if let Some(welcome) = welcome(request).filter(|_| !provider.has_credentials(request)) {
            return welcome;
        }
        lock(&self.received).push(request.clone());
        let response = match provider.open(request) {
            Some(Ok(payment)) => page::see_other(&self.pages.url_of(payment)),
            Some(Err(refusal)) => page::refusal(refusal),
            None => self.api_call(&mut *provider, request),
        };
        self.keep_line(request, &response);
        response
    }

    fn keep_line(&self, request: &Received, response: &HttpResponse) {
        let mut lines = lock(&self.latest_lines);
        lines.push_front(LogEntry::line_of(request, response));
        lines.truncate(dashboard::ROWS);
    }

    fn api_call(&self, provider: &mut dyn MockProvider, request: &Received) -> HttpResponse {
        let fault = self.take_fault(request);
        let mut response = match fault {
            Some(Fault::BadGateway) => page::message(502, "Bad Gateway"),
            Some(Fault::TooManyRequests(wait)) => {
                let mut response = page::message(429, "Too Many Requests");
                response.headers.insert(RETRY_AFTER, wait.as_secs().into());
                response
            }
            Some(Fault::LostResponse) => {
                let HttpResponse { summary, cause, .. } = self.reach(provider, request, None);
                HttpResponse { summary, cause, ..page::message(503, "Service Unavailable") }
            }
            _ => self.reach(provider, request, fault),
        };
        self.deliver_due_webhooks(provider);
        response.summary.extend(fault.map(|fault| format!(" (fault: {fault:?})")));
        response
    }

    /// The response to a call that reaches the provider.
    fn reach(
        &self,
        provider: &mut dyn MockProvider,
        request: &Received,
        fault: Option<Fault>,
    ) -> HttpResponse {
        let response = provider.call(request, fault == Some(Fault::Decline), &self.pages);
        HttpResponse { summary: response.summary(provider.result_fields()), ..response.send(fault) }
    }
}

/// The response to a browser or a readiness probe that opens the mock's address.
fn welcome(request: &Received) -> Option<HttpResponse> {
    match request.path() {
        "/" | "/_mock" if dashboard::is_from_browser(request) => Some(dashboard::redirect()),
        "/" if request.route_method() == Method::GET => {
            Some(page::message(200, "The mock is running."))
        }
        _ => None,
    }
}
