//! A borrowed view of a JSON or form body: decoded text, and numbers as written.

mod form;
mod form_text;
mod format;
mod index;
mod json;
mod json_text;
mod list;
pub(crate) mod mend;
pub(crate) mod model;
mod number;
pub(crate) mod php;
mod pick;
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
    pick::{pick, pick_each},
    sink::Sink,
    text::split_at_byte,
};
pub use self::{
    list::Fields,
    value::{Kind, Value},
};
