//! Input as people really send it.

pub mod received;
mod sent;
mod settings;
