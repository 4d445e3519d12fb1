//! Proof that a request never left.
//!
//! reqwest reports a redirect's dead target just as it reports the first host being down, under
//! the first URL. So a failure to connect proves nothing unless the client follows no redirects,
//! and only a client that we set up can show that.

use std::{
    cell::Cell,
    future::poll_fn,
    pin::pin,
    sync::{Arc, Weak},
};

use reqwest::{ClientBuilder, redirect::Policy};
use tower::util::MapFutureLayer;

thread_local! {
    /// Set while such a client connects. It is read within the poll that set it.
    static DIALLING: Cell<bool> = const { Cell::new(false) };
}

/// Turns redirects off, and has the connector say so for as long as that policy is in place.
pub(super) fn without_redirects(builder: ClientBuilder) -> ClientBuilder {
    let policy = Arc::new(());
    let in_place = Arc::downgrade(&policy);
    builder
        .redirect(Policy::custom(move |attempt| {
            let _dropped_if_the_policy_is_replaced = &policy;
            attempt.stop()
        }))
        .connector_layer(MapFutureLayer::new(move |connect| announce(connect, in_place.clone())))
}

async fn announce<F: Future>(connect: F, policy: Weak<()>) -> F::Output {
    let mut connect = pin!(connect);
    poll_fn(|context| {
        DIALLING.set(policy.strong_count() > 0);
        connect.as_mut().poll(context)
    })
    .await
}

/// Awaits `exchange`, and tells whether it ended in connecting to its first and only host.
pub(super) fn watch<F: Future + Unpin>(mut exchange: F) -> impl Future<Output = (F::Output, bool)> {
    poll_fn(move |context| {
        DIALLING.set(false);
        pin!(&mut exchange).poll(context).map(|result| (result, DIALLING.get()))
    })
}
