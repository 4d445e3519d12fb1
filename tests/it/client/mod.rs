//! The typed clients against canned servers. Wire fields, signed texts and response bodies are
//! written out from the providers' field tables, and never made by the crate's own models.

pub mod bearer;
pub mod oxipay_online;
pub mod oxipay_pos;
pub mod payment_assist;
pub mod praxis;
mod praxis_answers;
mod praxis_recurring;
mod transport;
