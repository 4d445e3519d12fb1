//! Each kind of message as a [`Message`].

use http::Method;

use super::message::{Direction, Message};
use crate::{
    HttpMessage,
    callback::Inbound,
    redaction::Start,
    scheme::{Incoming, Outgoing, Target},
};

impl<'a> From<&'a Outgoing<'_>> for Message<'a> {
    #[inline]
    fn from(request: &'a Outgoing<'_>) -> Self {
        let target =
            Target { origin: request.origin, path: request.path(), query: request.query() };
        Self::new(Direction::Request, request.method(), target, request.headers(), request.body())
    }
}

impl<'a> From<&Incoming<'a>> for Message<'a> {
    #[inline]
    fn from(response: &Incoming<'a>) -> Self {
        let target =
            Target { origin: response.origin, path: response.path(), query: response.query };
        Self::new(
            Direction::Response(response.status),
            response.method,
            target,
            response.headers,
            response.body,
        )
    }
}

impl<'a> From<&'a Inbound> for Message<'a> {
    fn from(inbound: &'a Inbound) -> Self {
        let (target, body) = (
            Target::split(&inbound.url),
            if inbound.is_redirect() { &[][..] } else { &inbound.body },
        );
        Self {
            query: &inbound.query,
            ..Self::new(Direction::Callback, &inbound.method, target, &inbound.headers, body)
        }
    }
}

/// A kept response does not know its request's method and URL.
impl<'a> From<&'a HttpMessage> for Message<'a> {
    fn from(kept: &'a HttpMessage) -> Self {
        let (kind, method, url) = match &kept.start {
            Start::Request(method, url) => (Direction::Request, method, &**url),
            Start::Response(status) => (Direction::Response(*status), &Method::POST, ""),
        };
        Self::new(kind, method, Target::split(url), &kept.headers, &kept.body)
    }
}
