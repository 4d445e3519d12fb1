//! A borrowed view of a JSON or form body: decoded text, and numbers as written.

mod form;
mod form_text;
mod format;
mod index;
mod json;
mod json_text;
mod list;
pub(crate) mod model;
mod number;
pub(crate) mod path;
pub(crate) mod php;
pub(crate) mod redaction;
pub(crate) mod repair;
mod scan;
mod sink;
mod splice;
mod text;
mod value;

pub(crate) use self::{
    format::Format,
    index::Index,
    json::Json,
    list::Field,
    number::Number,
    path::{pick, pick_each},
    sink::Sink,
    text::split_at_byte,
};
pub use self::{
    list::Fields,
    value::{Kind, Value},
};
