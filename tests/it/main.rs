//! The crate as its users see it. Every server here is started by its test, on loopback.

mod browser;
mod callbacks;
#[cfg(feature = "cli")]
mod cli;
mod clients;
mod exchange_log;
mod input;
mod large_oxipay_replies;
mod limits;
#[cfg(feature = "testing")]
mod load;
mod manual;
mod middleware;
#[cfg(all(feature = "testing", feature = "cli", unix))]
mod mock_command;
#[cfg(feature = "testing")]
mod mocks;
mod properties;
#[cfg(target_os = "linux")]
mod proxies;
mod recordings;
mod redaction;
mod requests;
mod responses;
#[cfg(feature = "testing")]
mod rules;
#[cfg(all(feature = "testing", feature = "cli"))]
mod sandbox_check;
mod secrets;
#[cfg(feature = "testing")]
mod settle;
#[cfg(all(feature = "testing", feature = "axum"))]
mod shop;
mod stacks;
mod stored;
mod support;
mod tampering;
mod vectors;
mod verdicts;
