//! A request body that can be sent only once.
//!
//! The caller's reqwest client may follow redirects and retry by itself, below the attempt log. It
//! does neither for a body that it cannot clone, which is any body that it takes for a stream.
//!
//! reqwest does not document that it clones a stream whose size is known to be zero. So an empty
//! body does not tell its size. `tests/it/stacks/resends.rs` tests both cases directly.

use std::{
    convert::Infallible,
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http_body::Frame;
use reqwest::{Body, Request};

/// Keeps reqwest from sending `request` a second time. The bytes on the wire stay the same.
pub(super) fn prevent_resending(request: &mut Request) {
    let body = match request.body_mut().take() {
        Some(body) if body.as_bytes() != Some(&[]) => Body::wrap(body),
        _ => Body::wrap(EmptyOfUnknownSize),
    };
    *request.body_mut() = Some(body);
}

struct EmptyOfUnknownSize;

impl http_body::Body for EmptyOfUnknownSize {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        Poll::Ready(None)
    }

    /// Without this, hyper would announce a chunked body.
    fn is_end_stream(&self) -> bool {
        true
    }
}
