//! The connection pools of a transport that was given no client.
//!
//! A connection is driven by the tokio runtime that opened it. If another runtime writes a payment
//! to it while the first is busy or stands still, the payment times out and its outcome is unknown.
//! So each runtime has pools of its own.

use std::{
    future,
    sync::{PoisonError, RwLock},
};

use reqwest::Client;
use tokio::{
    runtime::{self, Handle},
    task::JoinHandle,
};
use url::Url;

use crate::{
    Error,
    middleware::{http_client, loopback_client},
};

/// Each is built on first use, since a transport that is given another client needs none.
#[derive(Debug, Default)]
pub(super) struct Pools(RwLock<Vec<Pool>>);

#[derive(Debug)]
struct Pool {
    runtime: runtime::Id,
    is_plain_http: bool,
    client: Client,
    /// A task that does nothing. It ends when its runtime does, which tokio has no other way to
    /// tell.
    sentinel: JoinHandle<()>,
}

impl Pools {
    /// The client that reaches `base_url` from the current runtime. A failure to build it is not
    /// kept, since its cause can pass: root certificates may become readable, for example.
    pub(super) fn client_for(&self, base_url: &Url) -> Result<Client, Error> {
        let handle = Handle::try_current().map_err(|error| Error::setting("runtime", error))?;
        let (runtime, is_plain_http) = (handle.id(), base_url.scheme() == "http");
        let pools = self.0.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(client) = find(&pools, runtime, is_plain_http) {
            return Ok(client);
        }
        drop(pools);

        // Reading the root certificates is slow, so no lock is held meanwhile.
        let client = if is_plain_http { loopback_client()? } else { http_client().build()? };
        let mut pools = self.0.write().unwrap_or_else(PoisonError::into_inner);
        pools.retain(|pool| !pool.sentinel.is_finished());
        if let Some(built_meanwhile) = find(&pools, runtime, is_plain_http) {
            return Ok(built_meanwhile);
        }
        let sentinel = handle.spawn(future::pending());
        pools.push(Pool { runtime, is_plain_http, client: client.clone(), sentinel });
        Ok(client)
    }
}

fn find(pools: &[Pool], runtime: runtime::Id, is_plain_http: bool) -> Option<Client> {
    let pool =
        pools.iter().find(|pool| (pool.runtime, pool.is_plain_http) == (runtime, is_plain_http));
    pool.map(|pool| pool.client.clone())
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.sentinel.abort();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_left_of_a_runtime_or_a_transport_that_has_ended() {
        let (pools, url) = (Pools::default(), "http://localhost".parse().unwrap());
        let new_runtime = || runtime::Builder::new_current_thread().build().unwrap();
        let lasting = new_runtime();
        lasting.block_on(async { pools.client_for(&url).unwrap() });
        for _ in 0..5 {
            new_runtime().block_on(async { pools.client_for(&url).unwrap() });
        }
        assert_eq!(pools.0.read().unwrap().len(), 2, "the lasting runtime's, and the latest");

        drop(pools);
        lasting.block_on(tokio::task::yield_now());
        assert_eq!(lasting.metrics().num_alive_tasks(), 0);
    }
}
