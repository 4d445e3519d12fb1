//! The crate as its users see it. Every server here is started by its test, on loopback.

// One for each folder of `src`.
mod callback;
#[cfg(all(feature = "testing", feature = "cli"))]
mod check;
#[cfg(feature = "cli")]
mod cli;
mod client;
mod common;
mod manual;
mod middleware;
mod providers;
mod redaction;
#[cfg(feature = "testing")]
mod rule;
mod scheme;
#[cfg(feature = "testing")]
mod testing;

// What holds across the layers.
mod browser;
mod input;
#[cfg(feature = "testing")]
mod load;
#[cfg(target_os = "linux")]
mod proxies;
#[cfg(all(feature = "testing", feature = "axum"))]
mod shop;
mod stacks;
mod stored;
mod tampering;

mod support;
