//! Bearer.

mod scheme;

pub use self::scheme::Bearer;
