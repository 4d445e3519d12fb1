//! Tells the response to a typed call from the responses to other requests.
//!
//! The caller's middleware may rewrite the call's request, and may also send requests of its own
//! through `next`. They all reach the innermost layer with the same extensions, and all their
//! responses verify. So each is compared with the request that the call started, and the call reads
//! the response to the closest one.
//!
//! A request whose path and body were both rewritten is recognised by a mark. reqwest does not
//! document that a request and its copies keep the extensions of an `http::Request`. If that
//! changes, such a call's outcome is unknown. `tests/it/rules/side_requests.rs` tests it directly.

use http::{Method, StatusCode};
use reqwest::Request;
use url::Url;

use crate::middleware::body_of;

/// The request that a typed call has handed to the caller's middleware.
pub(super) struct OwnRequest {
    method: Method,
    url: Url,
    body: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Mark;

/// How close a request is to the call's own, from the farthest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Likeness {
    Unrelated,
    /// It was built anew for another path, with the same method and body.
    SameBody,
    /// It is the call's request or a copy of it, with another path or another method.
    Edited,
    /// It has the same method and path.
    SameEndpoint,
    Identical,
}

impl OwnRequest {
    /// Remembers `request`, and gives it back with the mark.
    pub(super) fn mark(mut request: Request) -> reqwest::Result<(Self, Request)> {
        let (method, url) = (request.method().clone(), request.url().clone());
        let own = Self { method, url, body: body_of(&request).to_vec() };
        // The conversion would turn no body into an empty one.
        let body = request.body_mut().take();
        let mut marked = http::Request::try_from(request)?;
        marked.extensions_mut().insert(Mark);
        let mut request = Request::try_from(marked)?;
        *request.body_mut() = body;
        Ok((own, request))
    }

    pub(super) fn likeness_of(&self, request: &Request) -> Likeness {
        let same_method = request.method() == self.method;
        let same_path = request.url().path() == self.url.path();
        let same_body = body_of(request) == self.body;
        if same_method && same_body && *request.url() == self.url {
            Likeness::Identical
        } else if same_method && same_path {
            Likeness::SameEndpoint
        } else if (same_method || same_path) && is_marked(request) {
            Likeness::Edited
        } else if same_method && same_body {
            Likeness::SameBody
        } else {
            Likeness::Unrelated
        }
    }
}

fn is_marked(request: &Request) -> bool {
    let copy = request.try_clone().and_then(|copy| http::Request::try_from(copy).ok());
    copy.is_some_and(|copy| copy.extensions().get::<Mark>().is_some())
}

/// A request that has reached the innermost layer, and what came of it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Arrival {
    pub(super) likeness: Likeness,
    /// By its nature, and not by a key. `false` if it was stopped before that was known.
    pub(super) is_idempotent: bool,
    pub(super) possibly_sent: bool,
    /// The status of its response, if that was accepted.
    pub(super) status: Option<StatusCode>,
}

/// Which of `arrivals` is the call's request. `returned` is the one whose response the middleware
/// has handed back.
pub(super) fn find_own(arrivals: &[Arrival], returned: Option<usize>) -> Option<usize> {
    // Of those that are equally close, a payment comes before a lookup, and the latest wins.
    let (index, closest) = arrivals.iter().enumerate().max_by_key(|(index, arrival)| {
        let is_returned = returned == Some(*index);
        (arrival.likeness, !arrival.is_idempotent, is_returned, arrival.status.is_some())
    })?;
    if closest.likeness == Likeness::Unrelated {
        return None;
    }
    let later = returned.filter(|returned| *returned > index);
    match later.and_then(|later| arrivals.get(later)) {
        Some(second_try) if replaces(second_try, closest) => later,
        _ => Some(index),
    }
}

/// After a failure, middleware may try an edited request: with a new token, or under another path.
/// The attempt log lets it out only if that is safe. A lookup never replaces a payment.
fn replaces(second_try: &Arrival, first: &Arrival) -> bool {
    !first.status.is_some_and(|status| status.is_success())
        && second_try.likeness >= Likeness::Edited
        && second_try.is_idempotent == first.is_idempotent
}

/// How many of `arrivals` were lookups that middleware sent beside `own`. They cannot have booked
/// the payment, so they cast no doubt on its refusal.
pub(super) fn count_side_lookups(arrivals: &[Arrival], own: &Arrival) -> usize {
    let lookups = arrivals.iter().filter(|other| other.is_idempotent && other.possibly_sent);
    lookups.filter(|other| other.likeness == Likeness::Unrelated || !own.is_idempotent).count()
}

#[cfg(test)]
mod tests {
    use super::{Likeness::*, *};

    /// A status of 0 stands for no response.
    fn payment(likeness: Likeness, status: u16) -> Arrival {
        let status = StatusCode::from_u16(status).ok();
        Arrival { likeness, is_idempotent: false, possibly_sent: true, status }
    }

    fn lookup(likeness: Likeness, status: u16) -> Arrival {
        Arrival { is_idempotent: true, ..payment(likeness, status) }
    }

    #[test]
    fn the_closest_request_is_the_calls_unless_a_second_try_replaces_it() {
        #[rustfmt::skip]
        let table = [
            // the arrivals, the one that middleware returned => the call's
            (vec![], None, None),
            (vec![payment(Unrelated, 200)], Some(0), None),
            (vec![payment(SameBody, 200)], None, Some(0)),
            (vec![payment(Identical, 402), lookup(Unrelated, 200)], Some(1), Some(0)),
            (vec![payment(Identical, 0), lookup(SameEndpoint, 200)], Some(1), Some(0)),
            (vec![payment(Edited, 402), lookup(Edited, 200)], Some(1), Some(0)),
            (vec![payment(Edited, 200), payment(Identical, 0)], Some(0), Some(1)),
            (vec![payment(Identical, 200), payment(Identical, 0)], None, Some(0)),
            (vec![payment(Identical, 503), payment(Identical, 200)], None, Some(1)),
            (vec![payment(Identical, 401), payment(SameEndpoint, 200)], Some(1), Some(1)),
            (vec![lookup(Edited, 200), lookup(Edited, 200)], Some(0), Some(0)),
            (vec![lookup(Identical, 200), lookup(Edited, 200)], Some(1), Some(0)),
            (vec![lookup(Identical, 0), lookup(Edited, 200)], Some(1), Some(1)),
            (vec![lookup(Identical, 404), lookup(Edited, 200)], Some(0), Some(0)),
            (vec![lookup(Identical, 0), lookup(SameBody, 200)], Some(1), Some(0)),
        ];
        for (arrivals, returned, own) in table {
            assert_eq!(find_own(&arrivals, returned), own, "{arrivals:?} {returned:?}");
        }
    }

    #[test]
    fn an_idempotent_request_is_a_side_lookup_only_if_it_cannot_be_the_payment() {
        let unsent = Arrival { possibly_sent: false, ..lookup(Unrelated, 0) };
        let others = [lookup(Unrelated, 200), lookup(Edited, 0), payment(Unrelated, 200), unsent];
        assert_eq!(count_side_lookups(&others, &payment(Identical, 402)), 2);
        assert_eq!(count_side_lookups(&others, &lookup(Identical, 402)), 1);
    }
}
