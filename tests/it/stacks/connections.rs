//! How our clients open, share and give up connections.

use tokio::net::TcpListener;
use tokio_rustls::{LazyConfigAcceptor, rustls::server::Acceptor};

use crate::support::*;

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
