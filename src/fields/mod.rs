//! A borrowed view of a JSON or form body: decoded text, and numbers exactly as they were written.
//!
//! The readers work on bytes, not on `str`. A received body may have Latin-1 or a broken escape in
//! a field that nobody signs or reads, and must verify all the same. So text is checked value by
//! value, with [`Value::exact`], and only an outgoing body is checked as a whole.

mod form;
mod format;
mod json;
mod json_text;
mod list;
pub(crate) mod model;
mod number;
mod path;
pub(crate) mod php;
pub(crate) mod repair;
mod sink;
mod value;

pub(crate) use self::{
    format::Format,
    json::Json,
    list::{Field, MAX_WEBHOOK_FIELDS},
    number::Number,
    path::{lookup, pick, pick_each},
    sink::Sink,
};
pub use self::{
    list::Fields,
    value::{Kind, Value},
};
