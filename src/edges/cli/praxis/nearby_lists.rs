//! Searches the field lists that are close to an expected one.

use std::{
    collections::HashSet,
    time::{Duration, Instant},
};

use sha2::{Digest, Sha384};

use crate::{
    Secret,
    fields::{Value, php},
};

const MOST_EDITS: usize = 2;
/// A usual body takes a fraction of this.
const PATIENCE: Duration = Duration::from_millis(850);

/// A path, and what it adds to the signed text.
type Item<'a> = (&'a str, Vec<u8>);

/// The list with the fewest fields added from `others`, dropped or moved, that gives `claimed`.
pub(super) fn search<'a>(
    listed: &[(&'a str, Value<'_>)],
    others: &[(&'a str, Value<'_>)],
    secret: &Secret,
    claimed: &str,
) -> Option<Vec<&'a str>> {
    let mut wanted = [0; 48];
    hex::decode_to_slice(claimed, &mut wanted).ok()?;
    let until = Instant::now() + PATIENCE;
    let has_float = listed.iter().chain(others).any(|(_, value)| php::is_float(*value));
    let readings: &[_] = if has_float { &[false, true] } else { &[false] };
    let mut rounds = (1..=MOST_EDITS)
        .flat_map(|edits| readings.iter().map(move |as_written| (edits, *as_written)));
    rounds.find_map(|(edits, as_written)| {
        let item = |&(path, value): &(&'a str, Value<'_>)| {
            let mut text = Vec::new();
            php::write_either(value, as_written, &mut text);
            (path, text)
        };
        let mut seen = HashSet::new();
        let new: Vec<_> =
            others.iter().map(item).filter(|(_, text)| seen.insert(text.clone())).collect();
        let listed: Vec<_> = listed.iter().map(item).collect();
        let search = Search { new: &new, secret: secret.expose(), wanted, until };
        // Taking fields out has few cases and adding them many, so that comes last.
        let mut found = (0..=edits).find_map(|adds| {
            search.take_out(&listed.iter().collect::<Vec<_>>(), 0, &[], edits - adds, adds)
        })?;
        found.reverse();
        Some(found)
    })
}

struct Search<'s, 'a> {
    new: &'s [Item<'a>],
    secret: &'s str,
    wanted: [u8; 48],
    until: Instant,
}

impl<'a> Search<'_, 'a> {
    /// Takes `count` more fields out of `kept`, from its place `first` on.
    fn take_out(
        &self,
        kept: &[&Item<'a>],
        first: usize,
        out: &[&Item<'a>],
        count: usize,
        adds: usize,
    ) -> Option<Vec<&'a str>> {
        if count == 0 {
            return self.write(&Sha384::new(), kept, out, adds);
        }
        let mut present =
            kept.iter().enumerate().skip(first).filter(|(_, item)| !item.1.is_empty());
        present.find_map(|(at, item)| {
            self.take_out(&without(kept, at), at, &[out, &[item]].concat(), count - 1, adds)
        })
    }

    /// Goes on from `hash` with all of `kept` in order, any of `out`, and `adds` new fields.
    /// The paths come last first.
    fn write(
        &self,
        hash: &Sha384,
        kept: &[&Item<'a>],
        out: &[&Item<'a>],
        adds: usize,
    ) -> Option<Vec<&'a str>> {
        if out.is_empty() && adds == 0 {
            let hash = kept.iter().fold(hash.clone(), |hash, item| hash.chain_update(&item.1));
            return self.fits(hash).then(|| kept.iter().rev().map(|item| item.0).collect());
        } else if Instant::now() > self.until {
            return None;
        }
        let then = |item: &Item<'a>, kept, out: &[&Item<'a>], adds| {
            let mut rest = self.write(&hash.clone().chain_update(&item.1), kept, out, adds)?;
            rest.push(item.0);
            Some(rest)
        };
        let go_on = match kept.split_first() {
            Some((next, rest)) => then(next, rest, out, adds),
            None => (adds == 0 && self.fits(hash.clone())).then(Vec::new),
        };
        go_on
            .or_else(|| {
                out.iter()
                    .enumerate()
                    .find_map(|(at, item)| then(item, kept, &without(out, at), adds))
            })
            .or_else(|| {
                self.new
                    .iter()
                    .take_while(|_| adds > 0)
                    .find_map(|item| then(item, kept, out, adds - 1))
            })
    }

    /// Offline and by the secret's owner, so the time that this takes tells nobody anything.
    fn fits(&self, hash: Sha384) -> bool {
        hash.chain_update(self.secret).finalize() == self.wanted
    }
}

fn without<T: Copy>(items: &[T], at: usize) -> Vec<T> {
    items.iter().enumerate().filter(|(other, _)| *other != at).map(|(_, item)| *item).collect()
}
