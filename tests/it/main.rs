//! The crate as its users see it. Every server here is started by its test, on loopback.

mod limits;
mod middleware;
mod properties;
mod requests;
mod responses;
mod secrets;
mod support;
mod vectors;
