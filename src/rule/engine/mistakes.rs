//! Finds the mistakes in a rule that show without a real message.
//!
//! The rule's function is opaque, so it is tried on made-up messages. That proves something only if
//! the function takes the same path for every message. A [`Probe`] notices when it looks at a
//! value, and the rule then gets the benefit of the doubt: each real message is checked again.
//!
//! A rule may rely on its provider's names and values, and panic on others. So these messages hold
//! nothing but the rule's own stamps, and their values are not given to `Part::map`.

use super::{
    coverage::ValueCoverage, keyed_signature::KeyedSignature, string_to_sign::StringToSign,
};
use crate::{
    Clock, Problem,
    rule::{
        description::{Encoding, Signature},
        view::{Direction, Message, PartSource, Probe},
    },
    scheme::Outgoing,
};

/// Each follows the word "rule".
pub(super) const NO_SECRET: &str =
    "uses a plain hash, so its string to sign must hold the secret; add `.secret()` to it";
pub(super) const NO_SECOND_SECRET: &str =
    "signs with a second secret, and was given none; add it with `Secret::with_second`";
pub(super) const UNSIGNED_TIME: &str = "has a replay window on a time that is not in the signed text; add `m.time()` to the string to sign";
const READS_NOTHING: &str =
    "reads nothing of the message; add the body or a field to the string to sign";

/// The mistakes in a signature's settings.
pub(super) fn check_settings(signature: &Signature) -> Result<(), &'static str> {
    let stamps = signature.stamps.iter().map(|(place, _)| place);
    let computed = signature.computed_headers.iter().map(|header| &header.place);
    let mut places = stamps.chain(computed).chain([&signature.place]);
    if places.any(|place| {
        place.name.is_empty() || (place.source == PartSource::Header && place.header.is_none())
    }) {
        Err("has a place with an unusable name")
    } else if signature.encoding == Encoding::Raw {
        Err("cannot send its signature as raw bytes; choose another encoding")
    } else if signature.items.is_some() && signature.place.source != PartSource::Field {
        Err("signs each item, so the signature must travel in one of the item's fields")
    } else if signature.items.is_some() && !signature.computed_headers.is_empty() {
        Err("signs each item, so it cannot have a computed header")
    } else {
        Ok(())
    }
}

/// The mistakes in a signature's function, for messages of this `kind`.
pub(super) fn check_function(keyed: &KeyedSignature, kind: Direction) -> Result<(), &'static str> {
    try_on_each_format(keyed, kind, |string, _, probe| {
        if !probe.has_read() {
            return Some(READS_NOTHING);
        }
        if probe.has_decided() {
            return None;
        }
        if keyed.keys().any(|key| key.for_hashing(None, string).is_err()) {
            return Some(NO_SECOND_SECRET);
        }
        let has_hmac = keyed.signature.algorithms().any(|algorithm| algorithm.is_hmac);
        (!has_hmac && !string.has_secret() && !string.has_empty_list).then_some(NO_SECRET)
    })
}

/// A replay window on an unsigned time. It is a mistake only for one who verifies.
pub(in crate::rule) fn check_window(
    keyed: &KeyedSignature,
    kind: Direction,
) -> Result<(), &'static str> {
    let Some(window) = &keyed.signature.window else { return Ok(()) };
    try_on_each_format(keyed, kind, |string, view, probe| {
        let is_certain = !probe.has_decided() && !string.may_hold_more;
        let is_unsigned =
            matches!(string.coverage_at(view, &window.place), ValueCoverage::Unsigned);
        (is_certain && is_unsigned).then_some(UNSIGNED_TIME)
    })
}

/// A rule may be meant for JSON, a form or a query only, so a mistake counts only if it shows in
/// all three.
fn try_on_each_format(
    keyed: &KeyedSignature,
    kind: Direction,
    find_mistake: impl Fn(&StringToSign, &Message<'_>, &Probe) -> Option<&'static str>,
) -> Result<(), &'static str> {
    let (signature, mut first_mistake) = (&keyed.signature, None);
    for body in [&b"{}"[..], b"&", b""] {
        let Ok(message) = stamped_message(keyed, body) else { return Ok(()) };
        // The stamps of a response with no body go into the query, which only a request can read.
        let kind =
            if body.is_empty() && kind != Direction::Request { Direction::Callback } else { kind };
        let probe = Probe::default();
        let view = signature.view(Message { kind, probe: Some(&probe), ..Message::from(&message) });
        match find_mistake(&signature.string_to_sign(&view), &view, &probe) {
            Some(mistake) => first_mistake = first_mistake.or(Some(mistake)),
            None => return Ok(()),
        }
    }
    first_mistake.map_or(Ok(()), Err)
}

fn stamped_message<'a>(keyed: &KeyedSignature, body: &'a [u8]) -> Result<Outgoing<'a>, Problem> {
    let mut message = Outgoing::post("https://localhost/", body);
    keyed.stamp(&mut message, &Clock::default())?;
    for header in &keyed.signature.computed_headers {
        header.place.write(&mut message, b"0")?;
    }
    Ok(message)
}
