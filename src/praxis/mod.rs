//! Praxis.

mod lists;
mod scheme;

pub use self::scheme::Praxis;
