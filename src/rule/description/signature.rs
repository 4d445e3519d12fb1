//! How one kind of message is signed.

use std::{fmt, sync::Arc, time::Duration};

use http::HeaderName;

use super::{
    algorithm::{Algorithm, Encoding, Key},
    place::Place,
    stamp::Stamp,
};
use crate::{
    common::time_format::Time,
    rule::{
        engine::{ComputedHeader, EventId},
        view::{Message, Part, Text},
    },
};

pub(super) type Predicate = Arc<dyn Fn(&Message<'_>) -> bool + Send + Sync>;
type DeriveKey = Arc<dyn Fn(&[u8], &Message<'_>) -> Option<Vec<u8>> + Send + Sync>;
type WriteAs = Arc<dyn Fn(&Message<'_>, &str) -> String + Send + Sync>;
pub(in crate::rule) type Write =
    Arc<dyn for<'t> Fn(&Message<'_>, Text<'t>) -> Text<'t> + Send + Sync>;

/// How one kind of message is signed: the algorithm, the encoding, where the signature travels, and
/// the string to sign.
#[derive(Clone)]
#[must_use]
pub struct Signature {
    pub(in crate::rule) algorithm: Algorithm,
    pub(in crate::rule) others: Vec<(Predicate, Algorithm)>,
    pub(in crate::rule) encoding: Encoding,
    pub(in crate::rule) place: Place,
    pub(in crate::rule) write: Write,
    pub(in crate::rule) write_as: Option<WriteAs>,
    pub(in crate::rule) computed_headers: Vec<ComputedHeader>,
    pub(in crate::rule) key: Key,
    pub(in crate::rule) derive_key: Option<DeriveKey>,
    pub(in crate::rule) stamps: Vec<(Place, Stamp)>,
    /// Where the time travels: the window's place, or else that of the last time stamp.
    pub(in crate::rule) time: Option<Place>,
    pub(in crate::rule) window: Option<ReplayWindow>,
    pub(in crate::rule) items: Option<String>,
    pub(in crate::rule) event_id: Option<EventId>,
}

#[derive(Clone)]
pub(in crate::rule) struct ReplayWindow {
    pub(in crate::rule) place: Place,
    pub(in crate::rule) format: Time,
    pub(in crate::rule) tolerance: Duration,
}

impl Signature {
    /// `write` builds the string to sign from a view of the message. It must include something of
    /// the message, and with a plain hash also the secret. Otherwise the rule is refused.
    pub fn new(
        algorithm: Algorithm,
        encoding: Encoding,
        place: Place,
        write: impl for<'t> Fn(&Message<'_>, Text<'t>) -> Text<'t> + Send + Sync + 'static,
    ) -> Self {
        let (others, stamps, write) = (Vec::new(), Vec::new(), Arc::new(write));
        Self {
            algorithm,
            others,
            encoding,
            place,
            write,
            write_as: None,
            computed_headers: Vec::new(),
            key: Key::Text,
            derive_key: None,
            stamps,
            time: None,
            window: None,
            items: None,
            event_id: None,
        }
    }

    /// A signature over the exact body and nothing else.
    pub fn of_body(algorithm: Algorithm, encoding: Encoding, place: Place) -> Self {
        Self::new(algorithm, encoding, place, |m, text| text.push(m.body()))
    }

    /// Says how the secret becomes the key. By default the key is the secret's text.
    pub fn key(self, key: Key) -> Self {
        Self { key, ..self }
    }

    /// Derives a key for each message. `derive` gets the account's [key](Self::key) and the
    /// message, which is not yet verified. If it gives `None` or an empty key, the message is
    /// refused. This is the only function of a rule that is given a key, so do not log it.
    pub fn key_per_message(
        self,
        derive: impl Fn(&[u8], &Message<'_>) -> Option<Vec<u8>> + Send + Sync + 'static,
    ) -> Self {
        Self { derive_key: Some(Arc::new(derive)), ..self }
    }

    /// Makes the signer add `stamp` at `place` before it signs: an account id, a nonce or a
    /// timestamp.
    pub fn stamp(mut self, place: Place, stamp: impl Into<Stamp>) -> Self {
        let stamp = stamp.into();
        if matches!(stamp, Stamp::Time(_)) && self.window.is_none() {
            self.time = Some(place.clone());
        }
        if (place.source, &place.name) == (self.place.source, &self.place.name) {
            self.place.neighbours.push(place.prefix.clone());
        }
        self.stamps.push((place, stamp));
        self
    }

    /// Has the signer set the header `name` to what `write` writes, such as a digest of the body.
    /// If `write` writes nothing, the header is left out.
    ///
    /// A received message must have exactly that header, or it is a signature mismatch. Push the
    /// header into the string to sign, and the values that it is computed from count as signed.
    pub fn computed_header(
        mut self,
        name: &str,
        write: impl for<'t> Fn(&Message<'_>, Text<'t>) -> Text<'t> + Send + Sync + 'static,
    ) -> Self {
        self.computed_headers
            .push(ComputedHeader { place: Place::header(name), write: Arc::new(write) });
        self
    }

    /// For a signature header whose other parts depend on the request. `write` gets the message and
    /// the encoded signature, and gives the whole header. The signature's [`Place`] must still say
    /// where in that header the signature is. The other parts are not checked on receipt.
    pub fn write_as(
        self,
        write: impl Fn(&Message<'_>, &str) -> String + Send + Sync + 'static,
    ) -> Self {
        Self { write_as: Some(Arc::new(write)), ..self }
    }

    /// Sets a replay window. The signer adds the time at `place`, and a received message is refused
    /// if its time differs from now by more than `tolerance`. The string to sign must include that
    /// [time](Message::time).
    #[doc(alias = "replay window", alias = "tolerance", alias = "clock skew")]
    pub fn window(mut self, place: Place, format: Time, tolerance: Duration) -> Self {
        self.time = Some(place.clone());
        self.window = Some(ReplayWindow { place: place.clone(), format, tolerance });
        self.stamp(place, Stamp::Time(format))
    }

    /// Uses `algorithm` for a message that passes `test`: one that names it, for instance. A forger
    /// can name it too, so list only algorithms that you trust.
    pub fn or_algorithm(
        mut self,
        algorithm: Algorithm,
        test: impl Fn(&Message<'_>) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.others.push((Arc::new(test), algorithm));
        self
    }

    /// For a JSON body whose items each have a signature. `path` is like `events.*` or
    /// `events.*.data`, and fields are then those of one item. All items must verify.
    pub fn for_each(self, path: &str) -> Self {
        Self { items: Some(path.to_owned()), ..self }
    }

    /// Makes the deduplication key from the signed id at `place`, and not from the whole string to
    /// sign. Use it if a second delivery of an event can differ from the first. A webhook with no
    /// such id keeps the usual key.
    ///
    /// This changes the keys, so an event that you stored before the change counts as new. A second
    /// call replaces the first; for several values, use [`event_id_parts`](Self::event_id_parts).
    pub fn event_id(self, place: Place) -> Self {
        Self { event_id: Some(EventId::At(place)), ..self }
    }

    /// [`event_id`](Self::event_id) for an id that is made of several signed values.
    ///
    /// Each part is a signed field, header or parameter, or a value
    /// [inside one](Part::in_base64_json), and counts as [`map`](Part::map) writes it. Any other
    /// part of the message is a mistake in the rule, and the webhook gets a 500. If a part is empty
    /// or unreadable, the webhook keeps the usual key. To make a part optional, map it to a text
    /// that is never empty.
    ///
    /// ```
    /// use paysign::rule::{Algorithm, Encoding, Place, Signature};
    ///
    /// // One payment has several events, so its id alone would drop all but the first.
    /// let place = Place::header("sig");
    /// let signature = Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, place)
    ///     .event_id_parts(|m| m.listed(&["payment_id", "status"]));
    /// ```
    pub fn event_id_parts(
        self,
        parts: impl for<'a> Fn(&Message<'a>) -> Vec<Part<'a>> + Send + Sync + 'static,
    ) -> Self {
        Self { event_id: Some(EventId::Parts(Arc::new(parts))), ..self }
    }

    /// The usual algorithm, and then the others.
    pub(in crate::rule) fn algorithms(&self) -> impl Iterator<Item = Algorithm> {
        [self.algorithm].into_iter().chain(self.others.iter().map(|(_, algorithm)| *algorithm))
    }

    /// Whether signing replaces or changes a value that a request already has in `header`.
    pub(super) fn overwrites(&self, header: &HeaderName) -> bool {
        let stamps = self.stamps.iter().filter(|(place, stamp)| {
            let keeps_the_old = matches!(stamp, Stamp::Nonce | Stamp::Time(_)) && place.is_whole();
            !keeps_the_old
        });
        let computed = self.computed_headers.iter().map(|header| &header.place);
        let mut places = stamps.map(|(place, _)| place).chain(computed).chain([&self.place]);
        places.any(|place| place.header.as_ref() == Some(header))
    }
}

impl fmt::Debug for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signature").field("in", &self.place.name).finish_non_exhaustive()
    }
}
