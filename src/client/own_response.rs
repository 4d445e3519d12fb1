//! Tells the response to a typed call from the responses to other requests.
//!
//! The caller's middleware may rewrite the call's request, and may also send requests of its own
//! through `next`. They all reach the innermost layer with the same extensions, and all their
//! responses verify. So each is compared with the request that the call started, and the call reads
//! the response to the closest one. Here a lookup is any request that is idempotent by its nature,
//! a humm sale too, and a payment is any other.
//!
//! A request whose path and body were both rewritten is recognised by a mark. reqwest does not
//! document that a request and its copies keep the extensions of an `http::Request`. If that
//! changes, such a call's outcome is unknown. `tests/it/stacks/side_requests.rs` tests it directly.

use std::{mem::swap, sync::LazyLock};

use http::Method;
use reqwest::Request;
use tokio::time::Instant;
use url::Url;

use crate::middleware::{AttemptRecord, Likeness, body_of};

/// The request that a typed call has handed to the caller's middleware.
pub(super) struct OwnRequest {
    method: Method,
    pub(super) url: Url,
    pub(super) body: Vec<u8>,
    pub(super) built: Instant,
}

#[derive(Clone, Copy)]
struct Mark;

impl OwnRequest {
    pub(super) fn new(request: &Request) -> Self {
        let (method, url) = (request.method().clone(), request.url().clone());
        Self { method, url, body: body_of(request).to_vec(), built: Instant::now() }
    }

    pub(super) fn likeness_of(&self, request: &Request) -> Likeness {
        let same_method = request.method() == self.method;
        let same_path = request.url().path() == self.url.path();
        let same_body = body_of(request) == self.body;
        // A copy that was turned into a GET still has the body, but a server does not read it.
        let means_its_body =
            same_method || !matches!(*request.method(), Method::GET | Method::HEAD);
        if same_method && same_body && *request.url() == self.url {
            Likeness::Identical
        } else if same_method && same_path {
            Likeness::SameEndpoint
        } else if (same_method || same_path) && is_marked(request) {
            Likeness::Edited
        } else if same_body && means_its_body && !self.body.is_empty() {
            Likeness::SameBody
        } else {
            Likeness::Unrelated
        }
    }
}

/// The same request, with the mark.
///
/// reqwest lets an extension in only by a conversion that parses the URL again. So that is done
/// once, to a blank request, and each call moves its parts into a copy of that.
pub(super) fn marked(mut request: Request) -> Request {
    static BLANK: LazyLock<Option<Request>> = LazyLock::new(|| {
        http::Request::get("blank://marked").extension(Mark).body("").ok()?.try_into().ok()
    });
    let Some(mut marked) = BLANK.as_ref().and_then(Request::try_clone) else { return request };
    swap(marked.method_mut(), request.method_mut());
    swap(marked.url_mut(), request.url_mut());
    swap(marked.version_mut(), request.version_mut());
    swap(marked.headers_mut(), request.headers_mut());
    swap(marked.body_mut(), request.body_mut());
    *marked.timeout_mut() = request.timeout().copied();
    marked
}

fn is_marked(request: &Request) -> bool {
    let copy = request.try_clone().and_then(|copy| http::Request::try_from(copy).ok());
    copy.is_some_and(|copy| copy.extensions().get::<Mark>().is_some())
}

/// Which of `attempts` is the call's request, unless that is ambiguous. `returned` is the one whose
/// response the middleware has handed back, and `None` if it has answered by itself.
pub(super) fn find_own(
    attempts: &[AttemptRecord],
    call_is_idempotent: bool,
    returned: Option<usize>,
) -> Option<usize> {
    let mut related =
        attempts.iter().enumerate().filter(|(_, attempt)| attempt.likeness != Likeness::Unrelated);
    // The kind counts before the likeness: a validation can be closer to a payment than the payment
    // is, once middleware has edited that. Of those that are equal in all this, the latest wins.
    let (mut index, mut own) = related.clone().max_by_key(|(index, attempt)| {
        let is_same_kind = attempt.is_idempotent == call_is_idempotent;
        (is_same_kind, attempt.likeness, returned == Some(*index), attempt.status.is_some())
    })?;
    if let Some(later) = returned.filter(|returned| *returned > index)
        && let Some(second_try) = attempts.get(later).filter(|later| replaces(later, own))
    {
        (index, own) = (later, second_try);
    }
    if !own.is_idempotent || returned == Some(index) {
        return Some(index);
    }
    // Middleware has passed over this lookup's response. So the call may have become a payment, or
    // the lookup may be one that a cache sent before it answered the call.
    let may_be_a_payment = related.any(|(_, other)| !other.is_idempotent && other.possibly_sent);
    let may_be_cached = returned.is_none() && own.likeness != Likeness::Identical;
    (!may_be_a_payment && !may_be_cached).then_some(index)
}

/// After a failure, middleware may try an edited request: with a new token, or under another path.
/// The attempt log lets it out only if that is safe. A lookup never replaces a payment.
fn replaces(second_try: &AttemptRecord, first: &AttemptRecord) -> bool {
    !first.has_succeeded()
        && second_try.likeness >= Likeness::Edited
        && second_try.is_idempotent == first.is_idempotent
}

/// If `own` is a payment, the lookups among `attempts` were the middleware's, however close they
/// are. They cannot have booked the payment, so they cast no doubt on its refusal.
pub(super) fn disown_lookups(attempts: &mut [AttemptRecord], own: usize) {
    if attempts.get(own).is_some_and(|own| !own.is_idempotent) {
        for lookup in attempts.iter_mut().filter(|attempt| attempt.is_idempotent) {
            lookup.likeness = Likeness::Unrelated;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Likeness::*, *};

    /// A status of 0 stands for no response.
    fn payment(likeness: Likeness, status: u16) -> AttemptRecord {
        let mut record = AttemptRecord::new("/", likeness, false);
        (record.possibly_sent, record.status) = (true, status.try_into().ok());
        record
    }

    fn lookup(likeness: Likeness, status: u16) -> AttemptRecord {
        let mut record = payment(likeness, status);
        record.is_idempotent = true;
        record
    }

    #[test]
    fn a_payment_reads_the_closest_payment_unless_a_second_try_replaces_it() {
        #[rustfmt::skip]
        let table = [
            // the attempts, the one that middleware returned => the call's
            (vec![], None, None),
            (vec![payment(Unrelated, 200)], Some(0), None),
            (vec![payment(SameBody, 200)], None, Some(0)),
            (vec![payment(Identical, 402), lookup(Unrelated, 200)], Some(1), Some(0)),
            (vec![payment(Identical, 0), lookup(SameEndpoint, 200)], Some(1), Some(0)),
            (vec![payment(Edited, 402), lookup(Edited, 200)], Some(1), Some(0)),
            (vec![lookup(Identical, 200), payment(SameEndpoint, 402)], Some(0), Some(1)),
            (vec![lookup(Identical, 200), payment(Unrelated, 200)], Some(0), Some(0)),
            (vec![payment(Edited, 200), payment(Identical, 0)], Some(0), Some(1)),
            (vec![payment(Identical, 200), payment(Identical, 0)], None, Some(0)),
            (vec![payment(Identical, 503), payment(Identical, 200)], None, Some(1)),
            (vec![payment(Identical, 401), payment(SameEndpoint, 200)], Some(1), Some(1)),
        ];
        for (row, (attempts, returned, own)) in table.into_iter().enumerate() {
            assert_eq!(find_own(&attempts, false, returned), own, "row {row}");
        }
    }

    #[test]
    fn a_lookup_reads_the_closest_lookup_unless_that_is_ambiguous() {
        #[rustfmt::skip]
        let table = [
            // the attempts, the one that middleware returned => the call's
            (vec![lookup(Identical, 200)], None, Some(0)),
            (vec![lookup(Edited, 200)], None, None),
            (vec![lookup(Edited, 200), lookup(Unrelated, 200)], Some(1), Some(0)),
            (vec![lookup(Edited, 200), lookup(Edited, 200)], Some(0), Some(0)),
            (vec![lookup(Identical, 200), lookup(Edited, 200)], Some(1), Some(0)),
            (vec![lookup(Identical, 0), lookup(Edited, 200)], Some(1), Some(1)),
            (vec![lookup(Identical, 404), lookup(Edited, 200)], Some(0), Some(0)),
            (vec![lookup(Identical, 0), lookup(SameBody, 200)], Some(1), Some(0)),
            (vec![lookup(Edited, 200), payment(Edited, 200)], Some(0), Some(0)),
            (vec![lookup(Identical, 200), payment(SameEndpoint, 402)], Some(1), None),
            (vec![payment(Edited, 200)], Some(0), Some(0)),
        ];
        for (row, (attempts, returned, own)) in table.into_iter().enumerate() {
            assert_eq!(find_own(&attempts, true, returned), own, "row {row}");
        }
    }
}
