//! An empty HTTP body that does not tell its size.

use std::{
    convert::Infallible,
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http_body::Frame;

pub(crate) struct EmptyOfUnknownSize;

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
