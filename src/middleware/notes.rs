//! Takes the record's verdict on an error up through other middleware.
//!
//! A retry strategy and `Error::from` see an error and not its call. Our own errors carry the
//! verdict inside. A `reqwest::Error` has no room for it, and has to stay one for other
//! strategies to know it, so its note waits here. An error with no note is someone else's: it is
//! not repeated and its outcome is unknown.

use std::{
    collections::VecDeque,
    fmt,
    sync::{Mutex, PoisonError},
};

use reqwest_middleware::Error as MiddlewareError;
use url::Url;

use crate::Error;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Note {
    /// Whether another attempt is both safe and worth making.
    pub(super) again: bool,
    /// The number of the call's attempts, if none left.
    pub(super) all_unsent: Option<u32>,
}

/// The latest notes. Each knows its error by the address and the value of the URL that it boxes.
static NOTES: Mutex<VecDeque<(usize, Url, Note)>> = Mutex::new(VecDeque::new());
const MOST: usize = 4096;

pub(super) fn attach(error: &reqwest::Error, note: Note) {
    let Some(url) = error.url() else { return };
    let mut notes = NOTES.lock().unwrap_or_else(PoisonError::into_inner);
    notes.retain(|(address, ..)| *address != address_of(url));
    notes.truncate(MOST - 1);
    notes.push_front((address_of(url), url.clone(), note));
}

pub(super) fn on(error: &reqwest::Error) -> Note {
    let notes = NOTES.lock().unwrap_or_else(PoisonError::into_inner);
    let url = error.url();
    let is_its = |address, noted| url.is_some_and(|url| address == address_of(url) && noted == url);
    let found = notes.iter().find(|(address, noted, _)| is_its(*address, noted));
    found.map(|(.., note)| *note).unwrap_or_default()
}

fn address_of(url: &Url) -> usize {
    std::ptr::from_ref(url).addr()
}

/// Wraps `error` so that it is a link of the source chain, since `RetryError` hides the head.
pub(super) fn carry(error: Error, again: bool) -> MiddlewareError {
    let head = Head { text: error.to_string(), again };
    match MiddlewareError::middleware(error) {
        MiddlewareError::Middleware(link) => MiddlewareError::Middleware(link.context(head)),
        other => other,
    }
}

/// Whether the signing layer has cleared the call behind `error` for another attempt.
pub(super) fn says_again(error: &MiddlewareError) -> bool {
    match error {
        MiddlewareError::Reqwest(error) => on(error).again,
        MiddlewareError::Middleware(error) => {
            error.downcast_ref().is_some_and(|head: &Head| head.again)
        }
    }
}

#[derive(Debug)]
struct Head {
    text: String,
    again: bool,
}

impl fmt::Display for Head {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
