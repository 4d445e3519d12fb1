//! How our clients open, share and give up connections.

use std::time::Duration;

use paysign::bearer::{Account, Client};
use serde_json::{Value, json};
use tokio::{io::AsyncWriteExt, net::TcpListener};
use tokio_rustls::{LazyConfigAcceptor, rustls::server::Acceptor};

use crate::support::*;

/// A gateway that approves everything, and tells on which of its connections it did so.
async fn numbering_connections() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        for number in 1.. {
            let (mut socket, _) = listener.accept().await.unwrap();
            let response = bearer_wire(&json!({"status": true, "connection": number}).to_string());
            tokio::spawn(async move {
                while read_message(&mut socket).await.is_some() {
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
async fn an_idle_connection_is_given_up_before_a_load_balancer_would_close_it() {
    let client = client(&numbering_connections().await);
    for (idle_seconds, connection) in [(0, 1), (10, 1), (55, 2)] {
        tokio::time::pause();
        tokio::time::advance(Duration::from_secs(idle_seconds)).await;
        tokio::time::resume();
        assert_eq!(connection_of(&client).await, connection, "after {idle_seconds} s");
    }
}

#[tokio::test]
async fn clients_on_clones_of_one_transport_share_a_pool() {
    let (url, transport) = (numbering_connections().await, eager());
    for dealer in 1..=20 {
        let own_settings = transport.clone().timeout(Duration::from_secs(dealer + 5));
        let client = client(&format!("{url}/{dealer}")).with_transport(own_settings);
        assert_eq!(connection_of(&client).await, 1);
    }
    assert_eq!(connection_of(&client(&url).with_transport(eager())).await, 2);
}
