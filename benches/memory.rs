//! The peak of heap memory that receiving and verifying an 8 MiB response adds, over the body's
//! size. The buffered body itself counts. See `docs/performance.md`.

use std::{
    io::{Read, Write},
    net::TcpListener,
};

use flate2::{Compression, write::GzEncoder};
use paysign::{
    Secret, Signing,
    bearer::Bearer,
    callback::{Callback, Inbound},
    oxipay::{self, Completion, Oxipay},
    praxis::Praxis,
    reqwest_middleware::ClientBuilder,
    rule::{self, Algorithm, Encoding, Event, Place, Rule, Signature},
    scheme::{Outgoing, Scheme},
};

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

/// Leaves room for a signature below the limit of 8 MiB.
const SIZE: usize = (8 << 20) - 256;
const PATH: &str = "/echo";

async fn measure(name: &str, scheme: impl Scheme + Clone, body: &str, announced: bool) {
    // These schemes sign a response as they sign a request.
    let mut signed = Outgoing::post(PATH, body.as_bytes());
    scheme.sign(&mut signed).unwrap();
    let mut wire = b"HTTP/1.1 200 OK\r\nConnection: close\r\n".to_vec();
    for (name, value) in signed.headers() {
        write!(wire, "{name}: {}\r\n", value.to_str().unwrap()).unwrap();
    }
    if announced {
        write!(wire, "Content-Length: {}\r\n", signed.body().len()).unwrap();
    }
    wire.extend([b"\r\n", signed.body()].concat());

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let server = std::thread::spawn(move || {
        let (mut socket, _) = listener.accept().unwrap();
        assert_ne!(socket.read(&mut [0; 4096]).unwrap(), 0);
        socket.write_all(&wire).unwrap();
        // Kept alive, as freeing it would hide as much of the client's memory.
        wire
    });
    let http = ClientBuilder::new(paysign::http_client().no_proxy().build().unwrap())
        .with(Signing::new(&url, scheme).unwrap())
        .build();

    HEAP.reset_peak_usage();
    let before = HEAP.current_usage();
    let received = http.post(url + PATH).body("{}").send().await.unwrap().bytes().await.unwrap();
    let ratio = (HEAP.peak_usage() - before) as f64 / received.len() as f64;
    server.join().unwrap();
    let verdict = if ratio <= 2.0 { "met" } else { "MISSED" };
    println!("{name:<58} {ratio:>5.2}  at most 2: {verdict}");
}

fn fields(value: &str) -> String {
    let field = |index: usize| format!(r#""x_{index:07}":"{value}""#);
    let count = SIZE / (field(0).len() + 1);
    format!("{{{}}}", (0..count).map(field).collect::<Vec<_>>().join(","))
}

/// What refusing a forged webhook adds, over the size limit. `text` is sent compressed.
fn forged_webhook<T: Callback>(name: &str, verifier: &T::Verifier, text: &str) {
    let inbound = compressed(text);
    report_webhook(name, || assert!(inbound.verify::<T>(verifier).is_err()));
}

fn compressed(text: &str) -> Inbound {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::best());
    gzip.write_all(text.as_bytes()).unwrap();
    Inbound::post([("signature", "00")], gzip.finish().unwrap())
}

fn report_webhook(name: &str, work: impl FnOnce()) {
    HEAP.reset_peak_usage();
    let before = HEAP.current_usage();
    work();
    let ratio = (HEAP.peak_usage() - before) as f64 / f64::from(1 << 20);
    let verdict = if ratio <= 16.0 { "met" } else { "MISSED" };
    println!("{name:<58} {ratio:>5.2}  at most 16: {verdict}");
}

/// What writing a forged webhook to the log adds, over the size limit. It has `size` bytes once it
/// is decompressed, with several layers of escaping.
fn logged_webhook(name: &str, size: usize) {
    let inbound = compressed(&("%252541".to_owned() + &"a ".repeat(size / 2 - 4)));
    report_webhook(name, || drop(inbound.to_http_text()));
}

fn forged_webhooks(secret: &Secret) {
    let place = Place::header("signature");
    let sorted = Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
        text.each(m.fields().sorted(), "&", |t, name, value| t.push(name).push(value))
    });
    let by_rule = rule::Verifier::new(&Rule::new("sorted", sorted), secret.clone()).unwrap();
    let by_oxipay = oxipay::Verifier::new("1", secret.clone());
    let most_fields = (0..10_000).map(|index| format!("x_{index:050}={:050}&", 0)).collect();
    for (name, text) in [("500,000 fields", "&a".repeat(500_000)), ("10,000 fields", most_fields)] {
        forged_webhook::<Event>(&format!("forged webhook: a rule, {name}"), &by_rule, &text);
        forged_webhook::<Completion>(&format!("forged webhook: Oxipay, {name}"), &by_oxipay, &text);
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let secret = Secret::new("bench-secret").unwrap();
    forged_webhooks(&secret);
    logged_webhook("forged webhook: to_http_text, at the limit", 1 << 20);
    logged_webhook("forged webhook: to_http_text, 8 times the limit", 8 << 20);
    let bearer = Bearer::new("public-key", secret.clone()).unwrap();
    let praxis = Praxis::new(secret.clone()).with_endpoint(PATH, &["x_a"], &["x_a"]);
    let oxipay = Oxipay::pos(secret);
    let one_field = format!(r#"{{"x_a":"{}"}}"#, r"abcdef\/".repeat(SIZE / 8));

    measure("memory: Bearer", bearer.clone(), &one_field, true).await;
    measure("memory: Bearer, length not announced", bearer, &one_field, false).await;
    measure("memory: Praxis, one signed field with escapes", praxis.clone(), &one_field, true)
        .await;
    measure("memory: Praxis, 500,000 fields", praxis, &fields("a"), true).await;
    measure("memory: Oxipay, one signed field with escapes", oxipay.clone(), &one_field, true)
        .await;
    measure("memory: Oxipay, 500,000 signed fields", oxipay, &fields("a"), true).await;
}
