//! The signed values that a webhook is deduplicated by.

use std::{borrow::Cow, sync::Arc};

use super::{string_to_sign::StringToSign, unsignable::Unsignable};
use crate::{
    Problem,
    rule::{
        description::Place,
        view::{Message, Part, PartSource},
    },
};

/// Each follows the word "rule".
const UNSIGNED_ID: &str = "names an event id that is not signed; add it to the string to sign";
const UNSIGNED_PART: &str =
    "has an event id with a part that is not a signed field, header or parameter";

pub(super) type ReadParts = Arc<dyn for<'a> Fn(&Message<'a>) -> Vec<Part<'a>> + Send + Sync>;

#[derive(Clone)]
pub(in crate::rule) enum EventId {
    At(Place),
    Parts(ReadParts),
}

impl EventId {
    /// The id of a message whose `string` has verified, if it has one.
    /// **Merchants store the keys that are made from it, so it must not change.**
    pub(in crate::rule) fn read(
        &self,
        string: &StringToSign,
        view: &Message<'_>,
    ) -> Result<Option<Vec<u8>>, Unsignable> {
        match self {
            Self::At(place) if view.is_in_opaque_body(place) => Ok(None),
            Self::At(place) => {
                Ok(string.signed_value_at(view, place, UNSIGNED_ID)?.map(Cow::into_owned))
            }
            Self::Parts(read) => join(&read(&Message { verified: Some(string), ..view.clone() })),
        }
    }
}

/// Each part after its length, so that no byte can move from one part to the next.
fn join(parts: &[Part<'_>]) -> Result<Option<Vec<u8>>, Unsignable> {
    for fault in parts.iter().filter_map(|part| part.fault.as_deref()) {
        if *fault == unsigned_part() {
            return Err(Unsignable::Rule(UNSIGNED_PART));
        } else if matches!(fault, Problem::Repeated { .. }) {
            return Err(fault.clone().into());
        }
    }
    // Without a part, two events could share a key, and the second would be dropped.
    let is_whole = parts.iter().all(|part| part.fault.is_none() && !part.bytes().is_empty());
    let has_message =
        parts.iter().any(|part| part.source != PartSource::Literal && !part.value.is_empty());
    if !(is_whole && has_message) {
        return Ok(None);
    }
    let mut id = Vec::new();
    for part in parts {
        id.extend(format!("{}:", part.bytes().len()).bytes());
        id.extend(part.bytes());
    }
    Ok(Some(id))
}

/// As a part's fault, it passes through `map` and `in_base64_json`.
fn unsigned_part() -> Problem {
    Unsignable::Rule(UNSIGNED_PART).into()
}

impl StringToSign {
    /// The value at `place` as the signature vouches for it. A second reading of the message would
    /// not do: under `rename`, the sender could hide a part by spelling its name in another way.
    pub(in crate::rule) fn verified_part<'a>(
        &'a self,
        view: &Message<'a>,
        place: &Place,
    ) -> Part<'a> {
        let value = match place.source {
            PartSource::Header | PartSource::Param | PartSource::Field => self
                .signed_value_at(&Message { verified: None, ..view.clone() }, place, UNSIGNED_PART)
                .map_err(Problem::from),
            _ => Err(unsigned_part()),
        };
        Part::new(place.source, place.label.clone(), value.map(Option::unwrap_or_default))
    }
}
