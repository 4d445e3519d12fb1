//! Why a connection could not be made, for a webhook's line in the log and for the sandbox check.
//!
//! reqwest says only that connecting failed. The step is in the words of hyper-util's errors and of
//! the TLS library's, whose types are private or depend on the app's features. Those words are not
//! documented, so `tests/it/check/connections.rs` tests them.

use std::{error::Error as StdError, fmt, io, iter};

use crate::Error;

pub(crate) struct ConnectFailure {
    pub(crate) step: Step,
    /// The words of the system or of the TLS library.
    detail: String,
}

/// What failed.
#[derive(Clone, Copy)]
pub(crate) enum Step {
    Proxy,
    Dns,
    Refused,
    /// The packets get no answer, or have no route.
    Network,
    Certificate,
    Handshake,
}

impl ConnectFailure {
    /// `None` if `error` is no failure to connect.
    pub(crate) fn of(error: &Error) -> Option<Self> {
        let chain: Vec<_> =
            iter::successors(Some(error as &dyn StdError), |link| (*link).source()).collect();
        let http = chain.iter().find_map(|link| link.downcast_ref::<reqwest::Error>());
        if !matches!(error, Error::Connect { .. }) && !http.is_some_and(reqwest::Error::is_connect)
        {
            return None;
        }
        let says = |words: &str| chain.iter().any(|link| link.to_string().starts_with(words));
        let innermost = chain.last()?;
        let kind = innermost.downcast_ref::<io::Error>().map(io::Error::kind);
        let detail = innermost.to_string();

        let step = if says("tunnel error") {
            Step::Proxy
        } else if says("dns error") || says("invalid dns name") {
            Step::Dns
        } else if kind == Some(io::ErrorKind::ConnectionRefused) {
            Step::Refused
        } else if says("tcp ") || error.is_timeout() {
            Step::Network
        } else if detail.contains("certificate") {
            Step::Certificate
        } else {
            Step::Handshake
        };
        Some(Self { step, detail })
    }
}

impl fmt::Display for ConnectFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.step {
            Step::Proxy => "the proxy made no connection",
            Step::Dns => "the host's name did not resolve",
            Step::Refused | Step::Network => "the connection failed",
            Step::Certificate => "the TLS certificate was not accepted",
            Step::Handshake => "the TLS handshake failed",
        };
        write!(f, "{what} ({})", self.detail)
    }
}
