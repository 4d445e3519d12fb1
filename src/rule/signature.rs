//! How one kind of message is signed.

use std::{fmt, sync::Arc, time::Duration};

use super::{
    algorithm::{Algorithm, Encoding, Key},
    message::Message,
    path,
    place::Place,
    stamp::{Stamp, Time},
    text::{Seen, Text},
};
use crate::Problem;

pub(super) type Predicate = Arc<dyn Fn(&Message<'_>) -> bool + Send + Sync>;
type Write = Arc<dyn for<'t> Fn(&Message<'_>, Text<'t>) -> Text<'t> + Send + Sync>;

/// How a message is signed: the digest, its encoding, its place, and the text that it covers.
#[derive(Clone)]
#[must_use]
pub struct Signature {
    pub(super) algorithm: Algorithm,
    pub(super) others: Vec<(Predicate, Algorithm)>,
    pub(crate) encoding: Encoding,
    pub(crate) place: Place,
    pub(super) write: Write,
    /// Whether `write` is known to give just the body.
    pub(super) is_of_body: bool,
    pub(super) key: Key,
    pub(super) stamps: Vec<(Place, Stamp)>,
    pub(super) time: Option<(Place, Time)>,
    pub(super) window: Option<Duration>,
    pub(super) items: Option<String>,
}

impl Signature {
    /// `write` appends the signed text, from a view of the message. It must append something of
    /// the message, and with a plain hash the secret too, or nothing is signed or verified.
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
            is_of_body: false,
            key: Key::Text,
            stamps,
            time: None,
            window: None,
            items: None,
        }
    }

    /// The commonest one, whose text is the body and nothing else.
    pub fn of_body(algorithm: Algorithm, encoding: Encoding, place: Place) -> Self {
        Self {
            is_of_body: true,
            ..Self::new(algorithm, encoding, place, |m, text| text.push(m.body()))
        }
    }

    /// The key's form, where it is not the secret's text.
    pub fn key(self, key: Key) -> Self {
        Self { key, ..self }
    }

    /// Has the signer add `stamp` at `place`, before the text is written.
    pub fn stamp(mut self, place: Place, stamp: impl Into<Stamp>) -> Self {
        let stamp = stamp.into();
        if let (Stamp::Time(format), None) = (&stamp, self.window) {
            self.time = Some((place.clone(), *format));
        }
        self.stamps.push((place, stamp));
        self
    }

    /// Has the signer add the time at `place`, and refuses a message whose time is further than
    /// `tolerance` from now, either way. The text must hold that [time](Message::time).
    pub fn window(mut self, place: Place, format: Time, tolerance: Duration) -> Self {
        (self.time, self.window) = (Some((place.clone(), format)), Some(tolerance));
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

    /// The message as this signature's function sees it.
    #[inline]
    pub(crate) fn view<'a>(&'a self, message: Message<'a>) -> Message<'a> {
        Message {
            signature: Some(&self.place),
            time: self.time.as_ref().map(|(place, _)| place),
            ..message
        }
    }

    /// That view of each part that has a signature of its own.
    pub(crate) fn views<'a>(&'a self, message: Message<'a>) -> Result<Vec<Message<'a>>, Problem> {
        let bodies = self
            .items
            .as_ref()
            .map_or(Ok(vec![message.body]), |items| path::items(message.body, items))?;
        Ok(bodies.into_iter().map(|body| self.view(Message { body, ..message.clone() })).collect())
    }

    /// The text with the secret masked.
    pub(super) fn shown(&self, view: &Message<'_>, seen: &mut Seen) -> Vec<u8> {
        let mut text = Vec::new();
        let _written = (self.write)(
            view,
            Text { feed: &mut |piece| text.extend_from_slice(piece), key: None, seen },
        );
        text
    }
}

impl fmt::Debug for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signature").field("in", &self.place.name).finish_non_exhaustive()
    }
}
