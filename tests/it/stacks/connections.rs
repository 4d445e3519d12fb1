//! How our clients open, share and give up connections.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use paysign::{
    Error, Outcome, Signing,
    bearer::{Account, Client},
    reqwest::dns::{Addrs, Name, Resolve, Resolving},
};
use serde_json::{Value, json};
use tokio::{io::AsyncWriteExt, net::TcpListener, runtime::Builder, sync::Barrier};
use tokio_rustls::{LazyConfigAcceptor, rustls::server::Acceptor};

use super::safe_retries;
use crate::support::*;

/// A gateway that approves everything, and tells on which of its connections it did so. It answers
/// once it has `at_once` requests.
async fn numbering_connections(at_once: usize) -> String {
    let all_arrived = Arc::new(Barrier::new(at_once));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        for number in 1.. {
            let (mut socket, _) = listener.accept().await.unwrap();
            let response = bearer_wire(&json!({"status": true, "connection": number}).to_string());
            let all_arrived = all_arrived.clone();
            tokio::spawn(async move {
                while read_message(&mut socket).await.is_some() {
                    all_arrived.wait().await;
                    socket.write_all(response.as_bytes()).await.unwrap();
                }
            });
        }
    });
    url
}

fn client(url: &str) -> Client {
    Client::new(url, Account::new("m", bearer())).unwrap()
}

async fn connection_of(client: &Client) -> Value {
    client.post::<_, Value>("/pay", &json!({})).await.unwrap()["connection"].take()
}

#[tokio::test]
async fn http_client_does_not_offer_http_2() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    let offered = async {
        let (socket, _) = listener.accept().await.unwrap();
        let start = LazyConfigAcceptor::new(Acceptor::default(), socket).await.unwrap();
        start.client_hello().alpn().unwrap().map(|name| text(name).to_owned()).collect::<Vec<_>>()
    };
    let (offered, _hung_up) = tokio::join!(offered, plain().get(url).send());
    assert_eq!(offered, ["http/1.1"]);
}

#[tokio::test]
async fn an_idle_connection_is_given_up_before_a_server_would_close_it() {
    let client = client(&numbering_connections(1).await);
    for (idle_seconds, connection) in [(0, 1), (0, 1), (2, 2), (5, 3), (55, 4)] {
        tokio::time::pause();
        tokio::time::advance(Duration::from_secs(idle_seconds)).await;
        tokio::time::resume();
        assert_eq!(connection_of(&client).await, connection, "after {idle_seconds} s");
    }
}

#[tokio::test]
async fn the_pool_keeps_only_128_of_a_bursts_connections() {
    let client = client(&numbering_connections(200).await);
    let burst = || futures_util::future::join_all((0..200).map(|_| connection_of(&client)));
    let (first, second) = (burst().await, burst().await);
    let kept = second.iter().filter(|connection| first.contains(connection)).count();
    assert!(kept <= 128, "{kept}");
}

/// A current-thread runtime stands still between its calls, and so do its connections.
#[test]
fn each_runtime_has_connections_of_its_own() {
    let provider = Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
    let url = provider.block_on(numbering_connections(1));
    let transport = eager().timeout(Duration::from_secs(5));
    let shared = client(&url).with_transport(transport.clone());
    let runtimes = [(); 3].map(|()| Builder::new_current_thread().enable_all().build().unwrap());
    for (runtime, connection) in runtimes.iter().zip(1..) {
        let own = client(&url).with_transport(transport.clone());
        runtime.block_on(async {
            assert_eq!(connection_of(&own).await, connection);
            assert_eq!(connection_of(&shared).await, connection);
        });
    }
}

#[tokio::test]
async fn clients_on_clones_of_one_transport_share_a_pool() {
    let (url, transport) = (numbering_connections(1).await, eager());
    for dealer in 1..=20 {
        let own_settings = transport.clone().timeout(Duration::from_secs(dealer + 5));
        let client = client(&format!("{url}/{dealer}")).with_transport(own_settings);
        assert_eq!(connection_of(&client).await, 1);
    }
    assert_eq!(connection_of(&client(&url).with_transport(eager())).await, 2);
}

#[tokio::test]
async fn a_handshake_that_stalls_is_not_sent_and_is_retried_under_a_short_timeout() {
    // The system completes the TCP handshakes, and nobody answers the TLS ones.
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    let (limit, attempts) = (Duration::from_secs(2), Arc::new(AtomicUsize::new(0)));
    let counter = attempts.clone();
    let count = move |_: &paysign::Exchange| {
        counter.fetch_add(1, SeqCst);
    };
    let transport = eager().timeout(limit).on_exchange(count.clone());
    let default = client(&url).with_transport(transport.clone());
    let own = client(&url).with_transport(transport.http(plain()));
    let signing = Signing::new(&url, bearer()).unwrap().never_pay_twice().on_exchange(count);
    let raw = safe_retries(plain()).with(signing).build();

    let order = json!({});
    let (default, own, raw) = tokio::join!(
        default.post::<_, Value>("/pay", &order),
        own.post::<_, Value>("/pay", &order),
        send(raw.post(&url).json(&order).timeout(limit)),
    );
    for error in [default.unwrap_err(), own.unwrap_err(), raw.unwrap_err()] {
        assert_matches!(error, Error::Connect { timed_out: true, .. });
    }
    assert_eq!(attempts.load(SeqCst), 3 * 3);
}

#[tokio::test]
async fn a_timeout_is_unknown_if_a_pooled_connection_came_free_while_connecting() {
    /// Answers the first lookup, and no other.
    struct AnswersOnce(AtomicUsize);
    impl Resolve for AnswersOnce {
        fn resolve(&self, _: Name) -> Resolving {
            if self.0.fetch_add(1, SeqCst) > 0 {
                return Box::pin(std::future::pending());
            }
            let loopback = std::net::SocketAddr::from(([127, 0, 0, 1], 0));
            Box::pin(async move { Ok(Box::new([loopback].into_iter()) as Addrs) })
        }
    }
    let paid = |delay| bearer_answer(200, r#"{"status":true}"#).set_delay(delay);
    let delays = [Duration::from_millis(200), Duration::from_secs(60)];
    let server = serve(in_turn(delays.map(paid))).await;
    let http = builder().dns_resolver(AnswersOnce(AtomicUsize::new(0))).build().unwrap();
    let client = client(&format!("http://localhost:{}", server.address().port()));
    let client = client.with_transport(eager().http(http).timeout(Duration::from_secs(2)));

    let order = json!({});
    let pay = || client.post::<_, Value>("/pay", &order);
    let (first, second) = futures_util::future::join(pay(), pay()).await;
    first.unwrap();
    assert_eq!(
        (second.unwrap_err().outcome(), received(&server).await.len()),
        (Outcome::Unknown, 2)
    );
}

/// The runtime is the one that the manual gives a synchronous till.
#[test]
fn a_worker_thread_sees_the_server_close_an_idle_connection() {
    let runtime = || Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
    let (provider, till) = (runtime(), runtime());
    let listener = provider.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
    let client = client(&format!("http://{}", listener.local_addr().unwrap()));
    for _ in 0..4 {
        let answering = async {
            let (mut socket, _) = listener.accept().await.unwrap();
            read_message(&mut socket).await.unwrap();
            socket.write_all(bearer_wire(r#"{"status":true}"#).as_bytes()).await.unwrap();
            socket
        };
        let mut idle = std::thread::scope(|scope| {
            let answered = scope.spawn(|| provider.block_on(answering));
            till.block_on(client.post::<_, Value>("/pay", &json!({}))).unwrap();
            answered.join().unwrap()
        });
        // The till closes its end as soon as it has noticed, with no call in progress.
        provider.block_on(async {
            idle.shutdown().await.unwrap();
            let closed = tokio::time::timeout(Duration::from_secs(10), read_message(&mut idle));
            assert_eq!(closed.await, Ok(None));
        });
    }
}
