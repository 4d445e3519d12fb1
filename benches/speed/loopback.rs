//! Whole calls to a server in this process, with and without `Signing`.

use std::time::Instant;

use bytes::Bytes;
use paysign::{
    Signing,
    http::{HeaderName, HeaderValue, header::AUTHORIZATION},
    reqwest_middleware::ClientBuilder,
    scheme::HmacKey,
};
use tokio::task::JoinSet;

use crate::{
    bearer,
    measure::{Target, is_wanted, report},
    messages, plain, secret,
};

const SIGNATURE: HeaderName = HeaderName::from_static("signature");
const CALLS: usize = 1280;
const ROUNDS: usize = 61;

pub async fn run() {
    let body = Bytes::from(messages::of_size(1024));
    let answer = ([("signature", plain::hmac(&body))], body.clone());
    let app = axum::Router::new().fallback(|_: Bytes| async { answer });
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/pay", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, app).into_future());

    // One pool for both, so that they differ in the middleware alone.
    let http = paysign::http_client().no_proxy().build().unwrap();
    let signing =
        ClientBuilder::new(http.clone()).with(Signing::new(&url, bearer()).unwrap()).build();
    let (url, body) = (&*url.leak(), &*body.to_vec().leak());

    let client = http.clone();
    let bare = move || {
        let request = client.post(url).body(body);
        async { request.send().await.unwrap().bytes().await.unwrap() }
    };
    let signed = move || {
        let request = signing.post(url).body(body);
        async { request.send().await.unwrap().bytes().await.unwrap() }
    };
    // The least that any signing client does: two more headers and two HMACs, with no middleware.
    let key = &*Box::leak(Box::new(HmacKey::new(&secret())));
    let by_hand = move || {
        let request = (http.post(url).body(body))
            .header(AUTHORIZATION, const { HeaderValue::from_static("Bearer public-key") })
            .header(SIGNATURE, key.digest(body).to_header());
        async move {
            let response = request.send().await.unwrap();
            let claimed = response.headers()[SIGNATURE].clone();
            let body = response.bytes().await.unwrap();
            assert!(key.digest(&body).matches(claimed));
            body
        }
    };
    for at_once in [1, 64] {
        compare("Signing", Target::AtLeast(0.9), at_once, &signed, &bare).await;
        compare("signed by hand", Target::None, at_once, &by_hand, &bare).await;
    }
}

trait Call: Fn() -> Self::Answer + Clone + Send + 'static {
    type Answer: Future<Output = Bytes> + Send;
}

impl<C: Fn() -> A + Clone + Send + 'static, A: Future<Output = Bytes> + Send> Call for C {
    type Answer = A;
}

async fn compare(name: &str, target: Target, at_once: usize, ours: &impl Call, bare: &impl Call) {
    let name = format!("throughput: {name} / reqwest, {at_once} at once");
    if is_wanted(&name) {
        let mut ratios = Vec::new();
        for _ in 0..ROUNDS {
            ratios.push(seconds(at_once, bare).await / seconds(at_once, ours).await);
        }
        report(&name, ratios, target);
    }
}

async fn seconds(at_once: usize, call: &impl Call) -> f64 {
    let start = Instant::now();
    let mut workers = JoinSet::new();
    for _ in 0..at_once {
        let calls: Vec<_> = (0..CALLS / at_once).map(|_| call()).collect();
        workers.spawn(async {
            for call in calls {
                assert_eq!(call.await.len(), 1024);
            }
        });
    }
    workers.join_all().await;
    start.elapsed().as_secs_f64()
}
