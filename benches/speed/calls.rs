//! Whole calls to a server in this process, against the same calls written by hand on reqwest.

use std::time::SystemTime;

use axum::routing::post;
use bytes::Bytes;
use paysign::{
    Environment, Providers, Signing, Transport, bearer,
    http::{
        self, Extensions, HeaderName, HeaderValue,
        header::{AUTHORIZATION, CONTENT_TYPE},
    },
    praxis,
    reqwest::{Client, Request, RequestBuilder, Response, ResponseBuilderExt},
    reqwest_middleware::{self, ClientBuilder, Middleware, Next},
    scheme::HmacKey,
};
use serde_json::{Value, json};
use sha2::{Digest, Sha384};
use tokio::runtime::Runtime;

use crate::{
    SECRET,
    messages::{self, FOUND, FOUND_LIST, Order},
    plain, secret,
};

const SIGNATURE: HeaderName = HeaderName::from_static("signature");
const GT_AUTHENTICATION: HeaderName = HeaderName::from_static("gt-authentication");
const JSON: HeaderValue = HeaderValue::from_static("application/json");

/// Makes a call, and tells whether its answer was the expected one.
pub trait Call: Fn() -> Self::Answer + Clone + Send + 'static {
    type Answer: Future<Output = bool> + Send;
}

impl<C: Fn() -> A + Clone + Send + 'static, A: Future<Output = bool> + Send> Call for C {
    type Answer = A;
}

/// A way to compare two calls: by their time, or by their instructions.
pub trait Meter {
    /// `budget` is how many instructions `ours` may add. A time depends on the machine, and so has
    /// no target.
    fn compare(&self, name: &str, budget: Option<i64>, ours: &impl Call, theirs: &impl Call);
}

fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

/// Starts the server on `runtime`, and gives each pair of calls to `meter`.
pub fn compare_all(runtime: &Runtime, meter: &impl Meter) {
    let base = leak(runtime.block_on(start_server()));
    let http = leak(paysign::http_client().no_proxy().build().unwrap());
    middleware(base, http, meter);
    typed_bearer(base, http, meter);
    typed_praxis(base, http, meter);
}

/// Gives the server's URL.
async fn start_server() -> String {
    let signed = |body: Vec<u8>| {
        let answer = ([(SIGNATURE, plain::hmac(&body))], Bytes::from(body));
        post(|_: Bytes| async { answer })
    };
    let found = ([(GT_AUTHENTICATION, plain::praxis(FOUND.as_bytes(), FOUND_LIST))], FOUND);
    let app = axum::Router::new()
        .route("/bytes", signed(messages::of_size(1024).into()))
        .route("/order", signed(serde_json::to_vec(&Order::of_1_kib()).unwrap()))
        .route("/agent/find-transaction", post(|_: Bytes| async { found }));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let base = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, app).into_future());
    base
}

/// The least that any Bearer client does: two more headers and two HMACs with a ready key.
async fn bearer_by_hand(request: RequestBuilder, key: &HmacKey, body: Bytes) -> Bytes {
    let request = request
        .header(AUTHORIZATION, const { HeaderValue::from_static("Bearer public-key") })
        .header(SIGNATURE, key.digest(&body).to_header());
    let response = request.body(body).send().await.unwrap();
    let claimed = response.headers()[SIGNATURE].clone();
    let body = response.bytes().await.unwrap();
    assert!(key.digest(&body).matches(claimed));
    body
}

fn middleware(base: &str, http: &'static Client, meter: &impl Meter) {
    let (url, key) = (&**leak(format!("{base}/bytes")), leak(HmacKey::new(&secret())));
    let body = leak(messages::of_size(1024)).as_bytes();
    // One pool for all, so that they differ in the middleware alone.
    let signing = Signing::new(base, crate::bearer()).unwrap().never_pay_twice();
    let other = Signing::new("https://praxis.example/api", praxis::Praxis::new(secret())).unwrap();
    let providers = Providers::new().with(other).with(signing.clone());
    let through = |stack: ClientBuilder| {
        let http = leak(stack.build());
        move || async move {
            http.post(url).body(body).send().await.unwrap().bytes().await.unwrap().len() == 1024
        }
    };
    let providers = through(ClientBuilder::new(http.clone()).with(providers));
    let ours = through(ClientBuilder::new(http.clone()).with(signing));
    let by_hand =
        move || async move { bearer_by_hand(http.post(url), key, body.into()).await.len() == 1024 };
    let peer = through(ClientBuilder::new(http.clone()).with(HandWritten(key)));
    meter.compare("Providers / hand-written middleware", Some(8_000), &providers, &peer);
    meter.compare("Signing / hand-written middleware", None, &ours, &peer);
    meter.compare("Signing / by hand", None, &ours, &by_hand);
}

/// The middleware that a merchant would write instead: it signs, buffers, verifies, and rebuilds
/// the response.
struct HandWritten(&'static HmacKey);

#[async_trait::async_trait]
impl Middleware for HandWritten {
    async fn handle(
        &self,
        mut request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> reqwest_middleware::Result<Response> {
        let body = request.body().and_then(|body| body.as_bytes()).unwrap_or_default();
        let signature = self.0.digest(body).to_header();
        let headers = request.headers_mut();
        headers.insert(AUTHORIZATION, const { HeaderValue::from_static("Bearer public-key") });
        headers.insert(SIGNATURE, signature);

        let mut response = next.run(request, extensions).await?;
        let headers = std::mem::take(response.headers_mut());
        let rebuilt = http::Response::builder()
            .status(response.status())
            .version(response.version())
            .url(response.url().clone());
        let body = response.bytes().await?;
        assert!(self.0.digest(&body).matches(&headers[SIGNATURE]));
        let mut rebuilt = rebuilt.body(body).unwrap();
        *rebuilt.headers_mut() = headers;
        Ok(rebuilt.into())
    }
}

fn typed_bearer(base: &str, http: &'static Client, meter: &impl Meter) {
    let (url, key) = (&**leak(format!("{base}/order")), leak(HmacKey::new(&secret())));
    let order = leak(Order::of_1_kib());
    let client = bearer::Client::new(base, bearer::Account::new("m-1", crate::bearer())).unwrap();
    let on_own = leak(client.clone().with_transport(Transport::new().http(http.clone())));

    let typed = |client: &'static bearer::Client| {
        move || async move { client.post::<_, Order>("/order", order).await.unwrap().status }
    };
    let by_hand = move || async move {
        let request = http.post(url).header(CONTENT_TYPE, JSON);
        let body = bearer_by_hand(request, key, serde_json::to_vec(order).unwrap().into()).await;
        serde_json::from_slice::<Order>(&body).unwrap().status
    };
    meter.compare("typed Bearer / by hand", None, &typed(leak(client)), &by_hand);
    meter.compare("typed Bearer, own client / by hand", None, &typed(on_own), &by_hand);
}

fn typed_praxis(base: &str, http: &'static Client, meter: &impl Meter) {
    let url = &**leak(format!("{base}/agent/find-transaction"));
    let account = praxis::Account::new("Merchant", "Site", secret());
    let client = leak(praxis::Client::new(Environment::BaseUrl(base.into()), account).unwrap());

    let ours = move || async move {
        let found = client.find_transaction(756_850).await.unwrap().transaction.unwrap();
        found.status == praxis::TransactionStatus::Approved
    };
    let by_hand = move || async move {
        let (now, tid) = (SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs(), 756_850);
        let body = json!({
            "merchant_id": "Merchant", "application_key": "Site", "version": "1.3",
            "timestamp": now, "tid": tid,
        });
        let digest = hex::encode(Sha384::digest(format!("MerchantSite{now}{tid}{SECRET}")));
        let request = http.post(url).header(GT_AUTHENTICATION, digest).json(&body);
        let response = request.send().await.unwrap();
        let claimed = response.headers()[GT_AUTHENTICATION].clone();
        let found: Value = response.json().await.unwrap();
        assert_eq!(claimed, hex::encode(Sha384::digest(plain::praxis_values(&found, FOUND_LIST))));
        found["status"] == 0 && found["transaction"]["transaction_status"] == "approved"
    };
    meter.compare("typed Praxis lookup / by hand", None, &ours, &by_hand);
}
