//! The schemes on plain bytes.

mod large_oxipay_replies;
mod properties;
pub mod vectors;
