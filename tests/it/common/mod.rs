//! The values that every layer shares.

mod secrets;
