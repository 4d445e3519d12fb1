//! PaymentAssist.

mod scheme;

pub use self::scheme::PaymentAssist;
