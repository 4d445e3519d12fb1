//! An app on rustls with ring makes one typed call over HTTPS, to a mock behind a TLS front.

use std::sync::Arc;

use paysign::bearer::{Account, Bearer, Client};
use paysign::testing::{MockBearer, SECRET};
use paysign::{Secret, Transport};
use serde_json::{Value, json};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::{TlsAcceptor, rustls};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rcgen::CertifiedKey { cert, signing_key } =
        rcgen::generate_simple_self_signed(["127.0.0.1".into()])?;
    // This panics if a second crypto provider is compiled in.
    #[allow(deprecated, reason = "apps call it")]
    let tls = rustls::ServerConfig::builder().with_no_client_auth();
    let tls =
        tls.with_single_cert(vec![cert.der().clone()], signing_key.serialize_der().try_into()?)?;

    let (mock, front) =
        (MockBearer::start().await.strict(), TcpListener::bind("127.0.0.1:0").await?);
    let (url, behind) =
        (format!("https://{}", front.local_addr()?), mock.url().replace("http://", ""));
    tokio::spawn(async move {
        let mut outer = TlsAcceptor::from(Arc::new(tls)).accept(front.accept().await?.0).await?;
        tokio::io::copy_bidirectional(&mut outer, &mut TcpStream::connect(behind).await?).await
    });

    let http = paysign::http_client()
        .no_proxy()
        .tls_certs_only([reqwest::Certificate::from_der(cert.der())?]);
    let keys = Bearer::new(MockBearer::PUBLIC_KEY, Secret::new(SECRET)?)?;
    let client = Client::new(&url, Account::new(MockBearer::MERCHANT_ID, keys))?;
    let client = client.with_transport(Transport::new().http(http.build()?));
    let paid: Value = client.post("/payments", &json!({"order_id": "1", "amount": 100})).await?;
    assert_eq!((&paid["state"], mock.payments_booked()), (&json!("paid"), 1));
    println!("paid over {url}");
    Ok(())
}
