//! What is said of the money holds in any client stack, whatever goes wrong.

mod cases;
#[cfg(feature = "testing")]
mod crossed;
#[cfg(feature = "testing")]
mod relay;

use std::time::Duration;

use paysign::{
    SafeRetries,
    http::Extensions,
    reqwest::{Client, Request, Response, redirect::Policy},
    reqwest_middleware::{self, ClientBuilder, Middleware, Next},
    reqwest_retry::{RetryTransientMiddleware, policies::ExponentialBackoff},
};

use crate::support::*;

fn policy() -> ExponentialBackoff {
    let instant = Duration::from_millis(1);
    ExponentialBackoff::builder().retry_bounds(instant, instant).build_with_max_retries(2)
}

fn default_retries(client: Client) -> ClientBuilder {
    ClientBuilder::new(client).with(RetryTransientMiddleware::new_with_policy(policy()))
}

fn safe_retries(client: Client) -> ClientBuilder {
    let retries =
        RetryTransientMiddleware::new_with_policy_and_strategy(policy(), SafeRetries::new());
    ClientBuilder::new(client).with(retries)
}

/// reqwest as it comes: it follows redirects.
fn stock() -> Client {
    Client::builder().no_proxy().tls_certs_only([]).redirect(Policy::default()).build().unwrap()
}

/// Runs the call, and then a request of its own, to this URL.
struct Audit(String);

#[async_trait::async_trait]
impl Middleware for Audit {
    async fn handle(
        &self,
        request: Request,
        extensions: &mut Extensions,
        next: Next<'_>,
    ) -> reqwest_middleware::Result<Response> {
        let response = next.run(request, extensions).await?;
        plain().post(&self.0).send().await?;
        Ok(response)
    }
}
