//! Verifies one received message, or one of its items, under a rule.

use std::{borrow::Cow, time::Duration};

use super::{
    coverage::ValueCoverage, keyed_signature::KeyedSignature, mistakes::UNSIGNED_TIME,
    string_to_sign::StringToSign, unsignable::Unsignable,
};
use crate::{
    Clock, Error, Problem,
    rule::{
        description::{Place, ReplayWindow},
        view::Message,
    },
    scheme::single_header,
};

pub(in crate::rule) enum Comparison {
    /// The message has no signature.
    Missing,
    Mismatch,
    /// The index of the key that matched.
    Match(usize),
}

impl KeyedSignature {
    /// The header, field or parameter that holds the signature of a
    /// [view](crate::rule::Signature::view).
    #[inline]
    pub(in crate::rule) fn claimed<'a>(
        &self,
        view: &Message<'a>,
    ) -> Result<Option<Cow<'a, [u8]>>, Problem> {
        let place = &self.signature.place;
        match &place.header {
            Some(name) => Ok(single_header(view.headers, name)?.map(Cow::Borrowed)),
            None => view.value(place.source, &place.name).checked(),
        }
    }

    /// Compares the `claimed` signature under each key, and then checks the replay window.
    #[inline]
    pub(in crate::rule) fn compare(
        &self,
        claimed: &[u8],
        string: &StringToSign,
        view: &Message<'_>,
        clock: &Clock,
    ) -> Result<Comparison, Error> {
        let (place, encoding) = (&self.signature.place, self.signature.encoding);
        if !place.is_whole() && place.values(claimed).next().is_none() {
            return Ok(if place.is_garbled(claimed) {
                Comparison::Mismatch
            } else {
                Comparison::Missing
            });
        }
        for (index, key) in self.keys().enumerate() {
            let digest = self.digest(key, string, view)?;
            let matches = if place.is_whole() {
                encoding.matches(&digest, claimed)
            } else {
                place.values(claimed).any(|claimed| encoding.matches(&digest, claimed))
            };
            if matches && self.computed_headers_match(key, string, view)? {
                if let Some(window) = &self.signature.window {
                    let time = window.signed_time(string, view)?;
                    clock.check_window(time, window.tolerance, window.tolerance)?;
                }
                return Ok(Comparison::Match(index));
            }
        }
        string.cause_of_failure().map_or(Ok(Comparison::Mismatch), |cause| Err(cause.into()))
    }

    /// The result for a whole message. A mismatch in any item outweighs a missing signature.
    pub(in crate::rule) fn compare_all(
        &self,
        message: &Message<'_>,
        clock: &Clock,
    ) -> Result<Comparison, Error> {
        let mut result = Comparison::Match(0);
        for item in self.signature.items_in(message.body)? {
            let view = self.signature.view(message.clone().narrowed_to(item));
            let Some(claimed) = self.claimed(&view)? else {
                result = Comparison::Missing;
                continue;
            };
            match self.compare(&claimed, &self.signature.string_to_sign(&view), &view, clock)? {
                Comparison::Mismatch => return Ok(Comparison::Mismatch),
                Comparison::Missing => result = Comparison::Missing,
                Comparison::Match(_) => {}
            }
        }
        Ok(result)
    }
}

impl ReplayWindow {
    /// The message's time in whole seconds, as the signature vouches for it.
    pub(in crate::rule) fn signed_time(
        &self,
        string: &StringToSign,
        view: &Message<'_>,
    ) -> Result<Duration, Unsignable> {
        let label = &self.place.label;
        let text = string.signed_value_at(view, &self.place, UNSIGNED_TIME)?;
        let text = text.ok_or_else(|| Problem::missing(label))?;
        let time = self.format.read(&String::from_utf8_lossy(&text));
        let time = time.ok_or_else(|| Problem::invalid(label, "is not a time"))?;
        Ok(Duration::from_secs(time.as_secs()))
    }
}

impl StringToSign {
    /// The value at `place`, which the rule relies on. If the message has one that is not signed,
    /// the rule has made the `mistake`.
    pub(super) fn signed_value_at<'a>(
        &'a self,
        view: &Message<'a>,
        place: &Place,
        mistake: &'static str,
    ) -> Result<Option<Cow<'a, [u8]>>, Unsignable> {
        let coverage = self.coverage_at(view, place);
        if let ValueCoverage::Signed(Some(value)) = coverage {
            return Ok(Some(value));
        }
        match (coverage, view.at(place).checked()?) {
            (ValueCoverage::Unsigned, Some(_)) => Err(Unsignable::Rule(mistake)),
            _ => Ok(None),
        }
    }
}
