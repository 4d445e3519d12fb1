//! Gives all attempts of one payment the same idempotency key.

use http::{HeaderName, HeaderValue, Method};
use reqwest::Request;

use super::log::ResendGuard;
use crate::{Problem, rule::random_uuid};

/// The keys that a call has used. Middleware can make several requests in one call.
#[derive(Clone, Default)]
pub(super) struct UsedKeys(Vec<UsedKey>);

#[derive(Clone)]
struct UsedKey {
    path: String,
    key: HeaderValue,
    succeeded: bool,
}

/// What the provider will make of a request's key.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum KeyUse {
    /// The request has none.
    None,
    /// It is the payment's first key, or the same again. The provider books it at most once.
    Consistent,
    /// Middleware has changed it since an earlier attempt, so the provider would book it again.
    Changed,
}

impl UsedKeys {
    /// Makes sure that `request` has a key in `header`: the caller's, an earlier attempt's, or a
    /// new one.
    pub(super) fn apply(
        &mut self,
        request: &mut Request,
        header: &HeaderName,
        guard: ResendGuard,
    ) -> Result<KeyUse, Problem> {
        if matches!(*request.method(), Method::GET | Method::HEAD) {
            return Ok(KeyUse::None);
        }
        let earlier = self.of_same_payment(request.url().path(), guard).cloned();
        let key = match (request.headers().get(header), &earlier) {
            (Some(callers), _) if !callers.is_empty() => callers.clone(),
            (_, Some(earlier)) => earlier.clone(),
            _ => random_uuid()?.parse().map_err(|_| Problem::missing(header.as_str()))?,
        };
        request.headers_mut().insert(header, key.clone());
        match earlier {
            Some(earlier) if earlier != key => return Ok(KeyUse::Changed),
            Some(_) => {}
            None => self.0.push(UsedKey {
                path: request.url().path().to_owned(),
                key,
                succeeded: false,
            }),
        }
        Ok(KeyUse::Consistent)
    }

    pub(super) fn record_success(&mut self, path: &str) {
        self.0.iter_mut().filter(|used| used.path == path).for_each(|used| used.succeeded = true);
    }

    /// As for [`ResendGuard`], a request to another path is the same payment unless the earlier
    /// one has succeeded.
    fn of_same_payment(&self, path: &str, guard: ResendGuard) -> Option<&HeaderValue> {
        let same_path = self.0.iter().find(|used| used.path == path);
        let unfinished =
            self.0.iter().find(|used| !used.succeeded || guard == ResendGuard::WholeCall);
        same_path.or(unfinished).map(|used| &used.key)
    }
}
