//! A request body that can be sent only once.
//!
//! The caller's reqwest client may follow redirects and retry by itself, below the attempt log. It
//! does neither for a body that it cannot clone, which is any body that it takes for a stream.
//!
//! reqwest does not document that it clones a stream whose size is known to be zero. So an empty
//! body does not tell its size. `tests/it/stacks/resends.rs` tests both cases directly.

use reqwest::{Body, Request};

use crate::common::empty_body::EmptyOfUnknownSize;

/// Keeps reqwest from sending `request` a second time. The bytes on the wire stay the same.
pub(super) fn prevent_resending(request: &mut Request) {
    let body = match request.body_mut().take() {
        Some(body) if body.as_bytes() != Some(&[]) => Body::wrap(body),
        _ => Body::wrap(EmptyOfUnknownSize),
    };
    *request.body_mut() = Some(body);
}
