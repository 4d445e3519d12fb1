//! The typed clients against canned servers. Wire fields, signed texts and response bodies are
//! written out from the providers' field tables, and never made by the crate's own models.

mod bearer;
pub mod oxipay_online;
mod oxipay_pos;
mod payment_assist;
mod praxis;
mod praxis_answers;
mod transport;
