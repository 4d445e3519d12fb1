//! Middleware, such as a rate limiter, holds a Praxis call after the client has dated it.

use std::time::Duration;

use paysign::{
    Outcome,
    praxis::{Client, Refund},
    settlement::NextStep,
};
use serde_json::Value;
use wiremock::MockServer;

use super::middlewares::middleware;
use crate::{
    client::praxis::{APPROVED, FULL, Stub, euros, known},
    support::*,
};

/// Moves tokio's clock on, in place of a wait.
struct Limiter {
    seconds: u64,
    renews_the_timestamp: bool,
}

middleware!(Limiter, |self, request, extensions, next| {
    let mut request = request;
    tokio::time::pause();
    tokio::time::advance(Duration::from_secs(self.seconds)).await;
    tokio::time::resume();
    if self.renews_the_timestamp {
        let body = request.body().and_then(|body| body.as_bytes()).unwrap();
        let mut json: Value = serde_json::from_slice(body).unwrap();
        json["timestamp"] = (NOW + self.seconds).into();
        *request.body_mut() = Some(json.to_string().into());
    }
    next.run(request, extensions).await
});

async fn held_for(seconds: u64, renews_the_timestamp: bool) -> (MockServer, Client) {
    let Stub(server, client) = Stub::new(APPROVED, FULL).await;
    let limiter = Limiter { seconds, renews_the_timestamp };
    (server, client.with_transport(eager().http(wrap(limiter)).clock(clock_at(NOW))))
}

fn refund() -> Refund {
    Refund::new("r-1", 77, &euros(), &known())
}

#[tokio::test]
async fn a_call_whose_timestamp_has_gone_stale_is_not_sent() {
    let (server, client) = held_for(61, false).await;
    for error in [
        client.refund(&refund()).await.unwrap_err(),
        client.subscriptions("c-1", None).await.unwrap_err(),
    ] {
        assert_eq!(error.outcome(), Outcome::NotSent);
        assert!(error.to_string().contains("`timestamp` is over 60 s old"), "{error}");
    }
    assert_eq!(client.settle("o-1", &euros()).await.next_step(), NextStep::AskAgain);
    assert!(received(&server).await.is_empty());
}

#[tokio::test]
async fn a_call_whose_timestamp_praxis_would_accept_is_sent() {
    for (seconds, renews_the_timestamp) in [(45, false), (600, true)] {
        let (_server, client) = held_for(seconds, renews_the_timestamp).await;
        let _approved = client.refund(&refund()).await.unwrap();
    }
}
