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

/// A path, and what it adds to the string to sign.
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
    for edits in 1..=MOST_EDITS {
        for &floats_as_written in readings {
            // Two fields with the same value would give the same digest, so one is enough.
            let (mut new, mut seen) = (items(others, floats_as_written), HashSet::new());
            new.retain(|(_, text)| seen.insert(text.clone()));
            let search = Search { new: &new, secret: secret.expose(), wanted, until };

            let listed = items(listed, floats_as_written);
            let listed: Vec<_> = listed.iter().collect();
            // Taking fields out has few cases and adding them many, so that comes last.
            for adds in 0..=edits {
                if let Some(mut found) = search.take_out(&listed, 0, &[], edits - adds, adds) {
                    found.reverse();
                    return Some(found);
                }
            }
        }
    }
    None
}

fn items<'a>(fields: &[(&'a str, Value<'_>)], floats_as_written: bool) -> Vec<Item<'a>> {
    let mut items = Vec::new();
    for &(path, value) in fields {
        let mut text = Vec::new();
        php::write_either(value, floats_as_written, &mut text);
        items.push((path, text));
    }
    items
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
        // The next field is the next one kept, or one that was taken out, or a new one.
        let found = match kept.split_first() {
            Some((next, rest)) => self.write_next(hash, next, rest, out, adds),
            None => (adds == 0 && self.fits(hash.clone())).then(Vec::new),
        };
        if found.is_some() {
            return found;
        }
        for (at, moved) in out.iter().enumerate() {
            if let Some(found) = self.write_next(hash, moved, kept, &without(out, at), adds) {
                return Some(found);
            }
        }
        let adds_left = adds.checked_sub(1)?;
        self.new.iter().find_map(|added| self.write_next(hash, added, kept, out, adds_left))
    }

    /// [`write`](Self::write), with `next` as the next field.
    fn write_next(
        &self,
        hash: &Sha384,
        next: &Item<'a>,
        kept: &[&Item<'a>],
        out: &[&Item<'a>],
        adds: usize,
    ) -> Option<Vec<&'a str>> {
        let (path, text) = next;
        let mut paths = self.write(&hash.clone().chain_update(text), kept, out, adds)?;
        paths.push(path);
        Some(paths)
    }

    /// Offline and by the secret's owner, so the time that this takes tells nobody anything.
    fn fits(&self, hash: Sha384) -> bool {
        hash.chain_update(self.secret).finalize() == self.wanted
    }
}

fn without<T: Copy>(items: &[T], at: usize) -> Vec<T> {
    items.iter().enumerate().filter(|(other, _)| *other != at).map(|(_, item)| *item).collect()
}
