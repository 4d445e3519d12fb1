//! Expected digests come from aws-lc, over signed text that each test writes out.

use std::{
    fmt::Write as _,
    io,
    sync::{Arc, Mutex},
};

use aws_lc_rs::{digest, hmac};
use paysign::{
    Error, Secret, Signing,
    bearer::Bearer,
    oxipay::Oxipay,
    payment_assist::PaymentAssist,
    praxis::Praxis,
    reqwest::{Client, ClientBuilder, Response},
    reqwest_middleware::{self, ClientWithMiddleware, Middleware, RequestBuilder},
    scheme::Scheme,
};
use tokio::{
    io::{AsyncRead, AsyncReadExt},
    net::TcpSocket,
};
use tokio_rustls::{TlsAcceptor, rustls};
use tracing::subscriber::DefaultGuard;
use tracing_subscriber::fmt::format::FmtSpan;
use wiremock::{Mock, MockServer, Request, Respond, ResponseTemplate, matchers::any};

pub const SECRET: &str = "test-secret";
pub const FORM: &str = "application/x-www-form-urlencoded";

pub fn secret() -> Secret {
    Secret::new(SECRET).unwrap()
}

pub fn bearer() -> Bearer {
    Bearer::new("public-key", secret()).unwrap()
}

pub fn praxis() -> Praxis {
    Praxis::new(secret())
}

pub fn pos() -> Oxipay {
    Oxipay::pos(secret())
}

pub fn online() -> Oxipay {
    Oxipay::online(secret())
}

pub fn assist() -> PaymentAssist {
    PaymentAssist::new("key-1", secret())
}

pub fn hmac_with(secret: &str, text: impl AsRef<[u8]>) -> String {
    hex::encode(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes()), text.as_ref()))
}

pub fn hmac(text: impl AsRef<[u8]>) -> String {
    hmac_with(SECRET, text)
}

/// Praxis's digest: `text`, then the secret.
pub fn sha384(text: &str) -> String {
    hex::encode(digest::digest(&digest::SHA384, format!("{text}{SECRET}").as_bytes()))
}

pub fn builder() -> ClientBuilder {
    paysign::http_client().no_proxy().tls_certs_only([])
}

pub fn plain() -> Client {
    builder().build().unwrap()
}

pub fn wrap(middleware: impl Middleware) -> ClientWithMiddleware {
    reqwest_middleware::ClientBuilder::new(plain()).with(middleware).build()
}

pub async fn send(request: RequestBuilder) -> Result<Response, Error> {
    request.send().await.map_err(Error::from)
}

/// A server of its own, so that no late request of another test reaches it.
pub async fn serve(answer: impl Respond + 'static) -> MockServer {
    let server = MockServer::builder().start().await;
    Mock::given(any()).respond_with(answer).mount(&server).await;
    server
}

pub async fn received(server: &MockServer) -> Vec<Request> {
    server.received_requests().await.unwrap()
}

pub async fn only_request(server: &MockServer) -> Request {
    let [request] = received(server).await.try_into().expect("exactly one request");
    request
}

pub fn text(body: &[u8]) -> &str {
    str::from_utf8(body).unwrap()
}

pub fn answer(status: u16, body: impl AsRef<[u8]>) -> ResponseTemplate {
    ResponseTemplate::new(status).set_body_bytes(body.as_ref())
}

pub fn bearer_answer(status: u16, body: &str) -> ResponseTemplate {
    answer(status, body).insert_header("Signature", hmac(body))
}

/// Posts `{}` to `path` under `scheme`, on a server that gives `answer`.
pub async fn call(
    scheme: impl Scheme,
    path: &str,
    answer: ResponseTemplate,
) -> Result<Response, Error> {
    let server = serve(answer).await;
    let http = wrap(Signing::new(&server.uri(), scheme).unwrap());
    send(http.post(server.uri() + path).body("{}")).await
}

/// A loopback port that is ours and refuses connections until someone listens on the socket.
pub fn closed_port() -> (TcpSocket, String) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let url = format!("http://{}", socket.local_addr().unwrap());
    (socket, url)
}

/// The server's side of TLS with a new self-signed certificate for `host`, and that certificate
/// as PEM.
pub fn tls_acceptor(host: &str) -> (TlsAcceptor, String) {
    let made = rcgen::generate_simple_self_signed([host.to_owned()]).unwrap();
    let key = rustls::pki_types::PrivatePkcs8KeyDer::from(made.signing_key.serialize_der());
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let config = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![made.cert.der().clone()], key.into())
        .unwrap();
    (TlsAcceptor::from(Arc::new(config)), made.cert.pem())
}

/// A server at `https://localhost` that gives each request a signed Bearer response. Gives its URL,
/// and its certificate as PEM.
#[cfg(all(feature = "testing", feature = "cli"))]
pub async fn serve_tls() -> (String, String) {
    use tokio::io::AsyncWriteExt;

    let (acceptor, certificate) = tls_acceptor("localhost");
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://localhost:{}", listener.local_addr().unwrap().port());
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            if let Ok(mut tls) = acceptor.accept(socket).await
                && read_message(&mut tls).await.is_some()
            {
                tls.write_all(bearer_wire(r#"{"status":true}"#).as_bytes()).await.unwrap();
                tls.shutdown().await.unwrap();
            }
        }
    });
    (url, certificate)
}

/// One HTTP/1.1 request or response, or `None` if the peer hangs up first.
pub async fn read_message(socket: &mut (impl AsyncRead + Unpin)) -> Option<String> {
    let mut bytes = Vec::new();
    loop {
        socket.read_buf(&mut bytes).await.ok().filter(|read| *read > 0)?;
        let text = String::from_utf8_lossy(&bytes);
        if let Some((head, body)) = text.split_once("\r\n\r\n") {
            let head = head.to_ascii_lowercase();
            let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
            if body.len() >= length.map_or(0, |length| length.parse().unwrap()) {
                return Some(text.into_owned());
            }
        }
    }
}

/// A signed Bearer response as it is written to a socket.
pub fn bearer_wire(body: &str) -> String {
    let (signature, length) = (hmac(body), body.len());
    format!("HTTP/1.1 200 OK\r\nsignature: {signature}\r\ncontent-length: {length}\r\n\r\n{body}")
}

pub const NOW: u64 = 1_790_000_000;

pub fn clock_at(seconds: u64) -> paysign::Clock {
    paysign::Clock::new(move || std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds))
}

/// Retries with no wait to speak of.
pub fn eager() -> paysign::Transport {
    paysign::Transport::new().backoff(std::time::Duration::from_millis(1))
}

/// The field that a call was refused for, before it was sent.
#[track_caller]
pub fn faulty_field<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
    use paysign::Problem::*;
    match result {
        Err(Error::InvalidRequest(
            Missing { field, .. }
            | TooLong { field, .. }
            | Invalid { field, .. }
            | Repeated { field, .. }
            | Nested { field, .. },
        )) => field,
        other => panic!("expected a faulty field, got {other:?}"),
    }
}

/// The code of a refusal.
#[track_caller]
pub fn refusal<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
    match result {
        Err(Error::Refused(failure)) => failure.code().unwrap_or_default().to_owned(),
        other => panic!("expected a refusal, got {other:?}"),
    }
}

/// All that an error can show: `Display` and `Debug` of every link of its chain.
pub fn everything_in(error: &dyn std::error::Error) -> String {
    let mut shown = format!("{error} {error:?}");
    if let Some(source) = error.source() {
        write!(shown, " {}", everything_in(source)).unwrap();
    }
    shown
}

/// Collects this thread's traces.
#[derive(Clone, Default)]
pub struct Traces(Arc<Mutex<Vec<u8>>>);

impl Traces {
    pub fn start() -> (Self, DefaultGuard) {
        // With a single subscriber in the process, tracing lets whichever thread reaches a call
        // site first decide for all. A global one makes it ask each thread's.
        let _already_set = tracing::subscriber::set_global_default(tracing_subscriber::registry());
        let traces = Self::default();
        let writer = traces.clone();
        let subscriber = tracing_subscriber::fmt()
            .with_max_level(tracing::Level::TRACE)
            .with_span_events(FmtSpan::CLOSE)
            .with_writer(move || writer.clone())
            .finish();
        (traces, tracing::subscriber::set_default(subscriber))
    }

    pub fn text(&self) -> String {
        text(&self.0.lock().unwrap()).to_owned()
    }
}

impl io::Write for Traces {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

macro_rules! assert_matches {
    ($value:expr, $pattern:pat $(if $guard:expr)? $(,)?) => {
        match $value {
            $pattern $(if $guard)? => {}
            ref other => panic!("expected {}, got {other:?}", stringify!($pattern)),
        }
    };
}
pub(crate) use assert_matches;

/// A repeat key as merchants have stored it. A test that uses this pins a released format.
pub fn stored_key(kind: &str, parts: &str) -> String {
    format!("{kind}:{}", hex::encode(digest::digest(&digest::SHA256, parts.as_bytes())))
}

/// The seven fields that a Praxis card sale needs.
pub fn device() -> paysign::praxis::Device {
    paysign::praxis::Device::new([192, 0, 2, 1].into())
        .user_agent("Browser/1.0")
        .accept_header("*/*")
        .language("en-GB")
        .color_depth("24")
        .pixel_depth("24")
        .pixel_ratio("1")
}

/// Praxis's digest of the values at `list`, which are separated by spaces.
pub fn praxis_digest(body: &serde_json::Value, list: &str) -> String {
    let value = |path: &str| match path.split('.').fold(body, |json, name| &json[name]) {
        serde_json::Value::Null => String::new(),
        serde_json::Value::String(text) => text.clone(),
        number => number.to_string(),
    };
    sha384(&list.split_whitespace().map(value).collect::<String>())
}

pub const FULL_LIST: &str = "status timestamp customer.customer_token transaction.tid
    transaction.transaction_status transaction.processed_currency transaction.processed_amount";
pub const NOTIFICATION_LIST: &str = "merchant_id application_key timestamp customer.customer_token
    session.order_id transaction.tid transaction.currency transaction.amount
    transaction.conversion_rate transaction.processed_currency transaction.processed_amount";

pub fn praxis_answer(body: &serde_json::Value) -> ResponseTemplate {
    answer(200, body.to_string()).insert_header("Gt-Authentication", praxis_digest(body, FULL_LIST))
}

/// A client of the account `M`, `A`, on a server that gives `answer`.
pub async fn praxis_at(answer: impl Respond + 'static) -> (MockServer, paysign::praxis::Client) {
    use paysign::praxis::{Account, Client};
    let server = serve(answer).await;
    let environment = paysign::Environment::BaseUrl(server.uri());
    let client = Client::new(environment, Account::new("M", "A", secret())).unwrap();
    (server, client.with_transport(eager()))
}

/// Gives `answers` in turn, and the last one from then on.
pub fn in_turn<const N: usize>(answers: [ResponseTemplate; N]) -> impl Respond {
    let next = std::sync::atomic::AtomicUsize::new(0);
    move |_: &Request| {
        answers[next.fetch_add(1, std::sync::atomic::Ordering::SeqCst).min(N - 1)].clone()
    }
}
