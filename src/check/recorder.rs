//! Keeps each call of one provider, with its exchange. The calls are diagnosed together afterwards,
//! because one that passes rules out causes for the others.

use std::sync::{Arc, Mutex, PoisonError};

use super::diagnosis::clock_skew;
use crate::{Error, Exchange, Transport};

pub(super) struct Call {
    pub(super) name: String,
    /// `Ok` can name a field list that the verified response confirms.
    pub(super) result: Result<Option<&'static str>, Error>,
    pub(super) exchange: Option<Exchange>,
    pub(super) clock_skew: Option<i64>,
}

#[derive(Default)]
pub(super) struct Recorder {
    last_exchange: Arc<Mutex<Option<Exchange>>>,
    pub(super) calls: Vec<Call>,
}

impl Recorder {
    /// A transport that shows this recorder each exchange. It does not retry, so that no fault is
    /// hidden.
    pub(super) fn transport(&self) -> Transport {
        let last = self.last_exchange.clone();
        Transport::new().max_retries(0).on_exchange(move |exchange| {
            *last.lock().unwrap_or_else(PoisonError::into_inner) = Some(exchange.clone());
        })
    }

    /// Adds the call that has just ended.
    pub(super) fn add(&mut self, name: &str, result: Result<Option<&'static str>, Error>) {
        let exchange = self.last_exchange.lock().unwrap_or_else(PoisonError::into_inner).take();
        let clock_skew = exchange.as_ref().and_then(Exchange::response).and_then(clock_skew);
        self.calls.push(Call { name: name.to_owned(), result, exchange, clock_skew });
    }
}
