//! What a rule's functions see. The function of a signature reads a [`Message`] in [`Part`]s and
//! [`Pairs`], and pushes them into a [`Text`]. The function of a reply gets the webhook's signed
//! [`Values`] and a [`ReplySigner`].

mod conversions;
mod message;
mod pairs;
mod part;
mod probe;
mod reading;
mod reply_signer;
mod text;
mod values;

pub(super) use self::{
    message::Direction,
    part::{PartSource, bytes_of},
    probe::Probe,
    reply_signer::WriteReply,
    values::CheckedMessage,
};
pub use self::{
    message::Message, pairs::Pairs, part::Part, reply_signer::ReplySigner, text::Text,
    values::Values,
};
