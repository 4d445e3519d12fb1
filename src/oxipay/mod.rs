//! Oxipay.

mod scheme;

pub use self::scheme::Oxipay;
