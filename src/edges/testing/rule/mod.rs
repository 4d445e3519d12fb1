//! A rule as a mock provider.

use std::{
    collections::HashMap,
    fmt,
    ops::Deref,
    sync::{Arc, Mutex},
};

use http::{
    Method, StatusCode,
    header::{CONTENT_TYPE, HOST},
};
use serde_json::{Value, json};

use super::{Delivery, MockProvider, MockResponse, Received, Server, expect_valid, lock};
use crate::{
    Error,
    common::urls::{to_form, with_query},
    rule::{
        Client, Signer, Verifier,
        keyed_signature::KeyedSignature,
        message::{Direction, Message},
        path,
    },
    scheme::{Outgoing, Target},
};

/// Any provider that a [`Rule`](super::Rule) describes.
///
/// It answers a wrong signature, account or time with an unsigned 401, and signs what you have it
/// [`answer`](Self::answer), unless the rule accepts unsigned responses. Each such answer to a call
/// that is not repeatable counts as a payment booked. It has no buyer's page and knows no orders.
pub struct MockRule {
    server: Server,
    state: Arc<Mutex<MockState>>,
}

type Route = Box<dyn FnMut(&Received) -> Value + Send>;

struct MockState {
    signer: Signer,
    routes: HashMap<String, Route>,
    decline: (u16, Value),
    booked: usize,
}

impl MockRule {
    /// Starts it on a free loopback port, for the account of `signer`.
    pub async fn start(signer: Signer) -> Self {
        let decline = (402, json!({"error": "declined"}));
        let (server, state) =
            Server::start(MockState { signer, routes: HashMap::new(), decline, booked: 0 }).await;
        Self { server, state }
    }

    /// A client for its account.
    pub fn client(&self) -> Client {
        expect_valid(Client::new(&self.url(), self.signer()))
    }

    /// A verifier for its callbacks, which it signs with the secret of its responses.
    ///
    /// # Errors
    ///
    /// As for [`Verifier::new`].
    pub fn verifier(&self) -> Result<Verifier, Error> {
        let Signer { rule, provider_secret, clock, .. } = self.signer();
        Ok(Verifier::new(&rule, provider_secret)?.clock(clock))
    }

    /// Answers each correctly signed request for `path` with the JSON that `respond` gives.
    pub fn answer(&self, path: &str, respond: impl FnMut(&Received) -> Value + Send + 'static) {
        lock(&self.state).routes.insert(path.to_owned(), Box::new(respond));
    }

    /// The answer of [`Fault::Decline`](crate::testing::Fault::Decline), in place of a 402.
    pub fn decline_with(&self, status: u16, body: Value) {
        lock(&self.state).decline = (status, body);
    }

    /// A signed POST of `body`, which is JSON or a form, to `url`.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidRequest`] if the rule cannot sign it.
    pub fn custom_callback(&self, url: &str, body: &str) -> Result<Delivery, Error> {
        self.signer().delivery(Method::POST, url, body)
    }

    /// A signed GET of `url`, with `params` added.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidRequest`] if the rule cannot sign it.
    pub fn custom_redirect(&self, url: &str, params: &[(&str, &str)]) -> Result<Delivery, Error> {
        self.signer().delivery(Method::GET, &with_query(url, &to_form(params)), "")
    }

    fn signer(&self) -> Signer {
        lock(&self.state).signer.clone()
    }
}

impl MockProvider for MockState {
    fn call(&mut self, request: &Received, decline: bool, _: &str) -> MockResponse {
        if !self.signer.accepts(request) {
            return MockResponse::unsigned(401, json!({"error": "wrong signature"}));
        }
        let (status, json) = match self.routes.get_mut(request.path()) {
            _ if decline => self.decline.clone(),
            Some(respond) => {
                let url = url_of(request);
                self.booked += usize::from(!self.signer.rule.is_repeatable(&view(request, &url)));
                (200, respond(request))
            }
            None => (404, json!({"error": "no answer is set for this path"})),
        };
        match self.signer.rule.accept_unsigned {
            true => MockResponse::unsigned(status, json),
            false => self.signer.answer(request, status, json),
        }
    }

    fn booked(&self) -> usize {
        self.booked
    }
}

/// The provider's side of an account.
impl Signer {
    pub(crate) fn accepts(&self, request: &Received) -> bool {
        let (keyed, url) = (&*self.requests, url_of(request));
        let is_signed = |view: &Message<'_>| {
            keyed.matches(view) == Ok(Some(true)) && keyed.check_time(view, &self.clock).is_ok()
        };
        keyed.fixed.iter().all(|(name, value)| request.headers().get(name) == Some(value))
            && keyed
                .signature
                .views(view(request, &url))
                .is_ok_and(|views| views.iter().all(is_signed))
    }

    pub(crate) fn answer(&self, request: &Received, status: u16, json: Value) -> MockResponse {
        let (keyed, url, body) = (&*self.responses, url_of(request), json.to_string());
        let sign = || {
            let mut draft = Outgoing::new(
                request.method().clone(),
                &url,
                if json.is_null() { &[] } else { body.as_bytes() },
            );
            draft.headers.insert(CONTENT_TYPE, crate::fields::Format::Json.header());
            keyed.stamp(&mut draft, &self.clock)?;
            let json: Value = serde_json::from_slice(&draft.body).unwrap_or_default();
            draft.set_body(if json.is_null() { Vec::new() } else { json.to_string().into() });
            let kind = Direction::Response(StatusCode::from_u16(status).unwrap_or_default());
            let digest =
                keyed.digest(&keyed.signature.view(Message { kind, ..Message::from(&draft) }))?;
            let signature = keyed
                .signature
                .encoding
                .with(&digest, |text| String::from_utf8_lossy(text).into_owned());
            Ok(MockResponse::signed(
                status,
                draft.headers,
                json,
                keyed.signature.place.clone(),
                signature,
            ))
        };
        sign().unwrap_or_else(|problem: crate::Problem| {
            MockResponse::unsigned(500, json!({"the mock cannot sign": problem.to_string()}))
        })
    }

    pub(crate) fn delivery(
        &self,
        method: Method,
        url: &str,
        body: &str,
    ) -> Result<Delivery, Error> {
        let keyed = KeyedSignature::new(&self.rule.callbacks, &self.provider_secret)?;
        let mut draft = Outgoing::new(method.clone(), url, body.as_bytes());
        draft.headers.extend(
            (!body.is_empty()).then(|| (CONTENT_TYPE, path::format_of(body.as_bytes()).header())),
        );
        let signed = keyed
            .stamp(&mut draft, &self.clock)
            .and_then(|()| keyed.sign(&mut draft, Direction::Callback));
        signed.map_err(Error::InvalidRequest)?;

        let views = keyed.signature.views(Message::from(&draft)).map_err(Error::InvalidRequest)?;
        let signature = views
            .first()
            .map(|view| view.at(&keyed.signature.place).as_str().to_owned())
            .unwrap_or_default();
        let page = [draft.origin, draft.path()].concat();
        Ok(match method {
            Method::GET => Delivery::redirect(&page, draft.query().to_owned(), signature),
            _ => {
                let body = String::from_utf8_lossy(draft.body()).into_owned();
                Delivery::with_headers(
                    &with_query(&page, draft.query()),
                    draft.headers.clone(),
                    body,
                    signature,
                )
            }
        })
    }
}

fn url_of(request: &Received) -> String {
    let host = request.headers().get(HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    with_query(&format!("http://{host}{}", request.path()), request.query())
}

fn view<'a>(request: &'a Received, url: &'a str) -> Message<'a> {
    Message::new(
        Direction::Request,
        request.method(),
        Target::split(url),
        request.headers(),
        request.body(),
    )
}

impl Deref for MockRule {
    type Target = Server;

    fn deref(&self) -> &Server {
        &self.server
    }
}

impl fmt::Debug for MockRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MockRule").field(&self.server).finish()
    }
}
