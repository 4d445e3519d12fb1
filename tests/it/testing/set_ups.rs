//! The mocks in tests that are not one task on one runtime.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
};

use paysign::{
    rule::{Algorithm, Encoding, Place, Rule, Signature, Signer},
    testing::{MockBearer, MockOxipay, MockPaymentAssist, MockPraxis, MockRule},
};

use super::*;
use crate::support::*;

fn listener(address: &str) -> (TcpListener, String) {
    let listener = TcpListener::bind(address).unwrap();
    let url = format!("http://127.0.0.1:{}", listener.local_addr().unwrap().port());
    (listener, url)
}

#[tokio::test]
async fn each_mock_starts_on_the_tests_own_listener() {
    let [a, b, c, d, e] = [(); 5].map(|()| listener("127.0.0.1:0"));
    let bearer = MockBearer::start_on(a.0).await.unwrap().strict();
    let praxis = MockPraxis::start_on(b.0).await.unwrap().strict();
    let oxipay = MockOxipay::start_on(c.0).await.unwrap().strict();
    let assist = MockPaymentAssist::start_on(d.0).await.unwrap().strict();
    let signature = Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::header("s"));
    let signer = Signer::new(&Rule::new("acme", signature), secret()).unwrap();
    let rule = MockRule::start_on(e.0, signer).await.unwrap();
    rule.answer("/pay", |_| json!({}));

    pay_bearer(&bearer.client(), "o").await.unwrap();
    let _approved = pay_praxis(&praxis.client(), "o", "568").await.unwrap();
    let _approved = pay_oxipay(&oxipay.pos_client(), "o", "123456").await.unwrap();
    hold(&assist.client(), "o").await.unwrap();
    assert!(assist.approve("o"));
    rule.client().post::<Value>("/pay", &json!({})).await.unwrap();

    let servers = [&*bearer, &praxis, &oxipay, &assist, &rule];
    assert_eq!(servers.map(|mock| mock.url()), [a.1, b.1, c.1, d.1, e.1]);
    assert_eq!(servers.map(|mock| mock.payments_booked()), [1; 5]);
}

#[tokio::test]
async fn on_all_addresses_its_clients_use_loopback() {
    let (listener, url) = listener("0.0.0.0:0");
    let mock = MockBearer::start_on(listener).await.unwrap();
    assert_eq!(mock.url(), url);
    pay_bearer(&mock.client(), "o").await.unwrap();
}

#[test]
fn a_mock_outlives_the_runtime_that_started_it() {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let mock = runtime.block_on(MockBearer::start());
    drop(runtime);

    let mut socket = TcpStream::connect(mock.url().trim_start_matches("http://")).unwrap();
    socket.write_all(b"GET /payments HTTP/1.0\r\n\r\n").unwrap();
    let mut response = String::new();
    socket.read_to_string(&mut response).unwrap();
    assert!(response.starts_with("HTTP/1.0 401"), "{response}");
}
