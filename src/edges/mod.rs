//! The optional parts at the crate's edge. They use the layers below, and nothing uses them.

#[cfg(feature = "axum")]
pub(crate) mod axum;
