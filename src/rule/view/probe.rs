//! Notices what a rule's function does with a made-up message. `engine/mistakes.rs` says why.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// What a rule's function has done with a made-up message.
#[derive(Default)]
pub(in crate::rule) struct Probe {
    has_read: AtomicBool,
    has_decided: AtomicBool,
}

impl Probe {
    pub(super) fn note_read(&self) {
        self.has_read.store(true, Relaxed);
    }

    pub(super) fn note_decision(&self) {
        self.has_decided.store(true, Relaxed);
    }

    pub(in crate::rule) fn has_read(&self) -> bool {
        self.has_read.load(Relaxed)
    }

    pub(in crate::rule) fn has_decided(&self) -> bool {
        self.has_decided.load(Relaxed)
    }
}
