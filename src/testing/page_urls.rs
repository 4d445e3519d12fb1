//! The addresses of the buyer's pages.
//!
//! Positions start again when a mock restarts, and a tab may still be open then. So a page's name
//! also has a hash of the position, under a key that is new in each run.

use std::hash::{BuildHasher, RandomState};

pub(super) const PREFIX: &str = "/hosted/";

pub(crate) struct PageUrls {
    origin: String,
    key: RandomState,
}

impl PageUrls {
    pub(super) fn new(origin: &str) -> Self {
        Self { origin: origin.to_owned(), key: RandomState::new() }
    }

    pub(super) fn url_of(&self, payment: usize) -> String {
        format!("{}{}", self.origin, self.path_of(payment))
    }

    pub(super) fn path_of(&self, payment: usize) -> String {
        format!("{PREFIX}{}", self.name_of(payment))
    }

    /// The payment whose page has this name after [`PREFIX`].
    pub(super) fn payment_named(&self, name: &str) -> Option<usize> {
        let payment = name.split_once('-')?.0.parse().ok()?;
        (self.name_of(payment) == name).then_some(payment)
    }

    fn name_of(&self, payment: usize) -> String {
        format!("{payment}-{:016x}", self.key.hash_one(payment))
    }
}
