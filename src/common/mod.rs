//! The values and helpers that every layer shares.

pub(crate) mod base64_text;
#[cfg(any(feature = "client-own-tls", feature = "axum"))]
pub(crate) mod body;
pub(crate) mod checkout_form;
pub(crate) mod clock;
#[cfg(any(feature = "client-own-tls", feature = "axum"))]
pub(crate) mod empty_body;
pub(crate) mod error;
pub mod money;
pub(crate) mod saved_text;
pub(crate) mod secret;
pub(crate) mod time_format;
pub(crate) mod urls;
pub(crate) mod uuid;
