use std::convert::Infallible;

use axum::{Extension, Router, extract::Path, routing::post};
use paysign::{
    Error,
    bearer::{Notification, Verifier},
    callback::{Inbound, MaxSize, Reply, Verified},
    reqwest::Body,
};

use crate::support::*;

async fn by_tenant(Path(tenant): Path<String>, inbound: Inbound) -> Result<Reply, Error> {
    let lookup = async |_| match &*tenant {
        "down" => Err("the database is down".into()),
        name => Ok((name == "known").then(|| Verifier::new(secret()))),
    };
    inbound.verify_with::<Notification>(lookup).await.map(|_| Reply::ok())
}

async fn start() -> String {
    let accept = || post(async |_: Verified<Notification>| Reply::ok());
    let app = Router::new()
        .route("/", accept())
        .route("/small", accept().layer(Extension(MaxSize(1))))
        .route("/tenants/{tenant}", post(by_tenant))
        .with_state(Verifier::new(secret()));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, app).into_future());
    url
}

#[tokio::test]
async fn a_refusal_is_a_status_with_no_detail() {
    let url = start().await;
    let (right, json) = (&*hmac("{}"), "application/json");
    for (path, signature, content_type, status) in [
        ("/", right, json, 200),
        ("/", "00", json, 401),
        ("/", "", json, 401),
        ("/", right, "text/plain", 200),
        ("/small", right, json, 413),
        ("/tenants/known", right, json, 200),
        ("/tenants/other", right, json, 401),
        ("/tenants/down", right, json, 500),
    ] {
        let request = plain()
            .post(url.clone() + path)
            .header("Signature", signature)
            .header("Content-Type", content_type);
        let response = request.body("{}").send().await.unwrap();
        assert_eq!(
            (response.status().as_u16(), response.text().await.unwrap()),
            (status, String::new()),
            "{path}"
        );
    }
}

#[tokio::test]
async fn the_limit_is_enforced_while_reading() {
    use futures_util::{StreamExt, stream};

    // The body never ends, so only a refusal on the way can answer it.
    let pieces = stream::iter([Ok::<_, Infallible>("{}")]).chain(stream::pending());
    let response =
        plain().post(start().await + "/small").body(Body::wrap_stream(pieces)).send().await;
    assert_eq!(response.unwrap().status(), 413);
}
