//! What the providers' messages are taken to mean.

mod recordings;
#[cfg(feature = "testing")]
mod settle;
pub mod verdicts;
