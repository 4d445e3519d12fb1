//! Stops a request that the caller's middleware has held until its timestamp is stale.
//!
//! A typed client dates a request before that middleware runs, and cannot date it again afterwards:
//! Praxis's card data is encrypted with the time. The provider would reject it without a signature,
//! which leaves the outcome unknown.

use std::time::Duration;

use reqwest::Request;
use url::Url;

use super::own_response::OwnRequest;
use crate::{
    Problem,
    fields::{Format, lookup},
    middleware::body_of,
};

/// How long a provider accepts a request after the time in its `field`.
#[derive(Clone, Copy)]
pub(crate) struct Expiry {
    pub(crate) field: &'static str,
    pub(crate) max_age: Duration,
    /// What is wrong with an older one, worded to follow the field's name.
    pub(crate) rule: &'static str,
}

impl Expiry {
    pub(crate) fn problem(self) -> Problem {
        Problem::invalid(self.field, self.rule)
    }

    /// Whether `request` still has the time of `own`, and that has expired. Middleware may have
    /// written a new one.
    pub(super) fn has_passed(self, own: &OwnRequest, request: &Request) -> bool {
        own.built.elapsed() > self.max_age
            && self.time_in(request.url(), body_of(request)) == self.time_in(&own.url, &own.body)
    }

    fn time_in(self, url: &Url, body: &[u8]) -> Option<String> {
        let time = if body.is_empty() {
            lookup(Format::Form, url.query()?.as_bytes(), self.field)
        } else {
            lookup(Format::Json, body, self.field)
        };
        time.ok()?.scalar()
    }
}
