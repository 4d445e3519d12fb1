//! Runs a rule. Start with [`StringToSign`], the record of what a rule's function has written, and
//! then read [`KeyedSignature`], which makes digests from it. Nothing here is public.

mod compare;
mod computed_header;
mod coverage;
mod encoded_name;
mod event_id;
mod keyed_signature;
mod mapped;
pub(super) mod mistakes;
pub(super) mod path;
mod run;
mod string_to_sign;
mod unsignable;
mod webhook_only;
mod write_value;

pub(super) use self::{
    compare::Comparison,
    computed_header::ComputedHeader,
    coverage::{SignedBody, ValueCoverage},
    event_id::EventId,
    keyed_signature::KeyedSignature,
    string_to_sign::{Piece, Purpose, StringToSign},
    unsignable::Unsignable,
    webhook_only::WebhookOnly,
};
