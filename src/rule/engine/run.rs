//! Runs a signature's function on a message.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::{path, string_to_sign::StringToSign};
use crate::{
    Problem,
    rule::{
        description::Signature,
        view::{Message, Text},
    },
};

impl Signature {
    /// The message as this signature's function sees it.
    #[inline]
    pub(in crate::rule) fn view<'a>(&'a self, message: Message<'a>) -> Message<'a> {
        Message { signature: Some(&self.place), time: self.time.as_ref(), ..message }
    }

    /// Where each separately signed item stands in `body`. `None` stands for the whole message.
    pub(in crate::rule) fn items_in(
        &self,
        body: &[u8],
    ) -> Result<SmallVec<[Option<Range<usize>>; 1]>, Problem> {
        match &self.items {
            Some(items) => Ok(path::items(body, items)?.into_iter().map(Some).collect()),
            None => Ok(smallvec![None]),
        }
    }

    /// Runs the rule's function on a [`view`](Self::view).
    #[inline]
    pub(in crate::rule) fn string_to_sign(&self, view: &Message<'_>) -> StringToSign {
        let mut string = StringToSign::default();
        let time = view.time.map(|place| (view.resolve(place.source), &*place.label));
        let _written = (self.write)(view, Text::new(&mut string, time));
        for header in &self.computed_headers {
            header.add_to(&mut string, view);
        }
        if string.coverage.body.is_none() && string.fault.is_none() {
            string.fault = string.unlisted_body.take();
        }
        if self.place.header.is_none() {
            string.coverage.signature =
                Some((view.resolve(self.place.source), self.place.name.clone()));
        }
        string
    }
}
