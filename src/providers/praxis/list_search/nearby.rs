//! Tries the field lists that are close to an expected one, against one digest.

use std::time::Instant;

use sha2::{Digest, Sha384};

/// A field that a list may have.
pub(super) struct Candidate<'a> {
    pub(super) path: &'a str,
    /// What it adds to the string to sign of each message. The digest is the first message's.
    pub(super) texts: Vec<Vec<u8>>,
}

impl Candidate<'_> {
    /// No message can show where such a field stands, or whether it is signed at all.
    pub(super) fn is_blank(&self) -> bool {
        self.texts.iter().all(Vec::is_empty)
    }

    fn text(&self) -> &[u8] {
        self.texts.first().map_or(&[], Vec::as_slice)
    }
}

/// A field in the list that is being tried.
#[derive(Clone, Copy)]
pub(super) struct Entry<'s> {
    pub(super) field: &'s Candidate<'s>,
    /// Whether it was added or moved.
    pub(super) is_edit: bool,
}

/// What has still to go into the list.
#[derive(Clone, Copy)]
struct Rest<'r, 's> {
    /// All of these, in order.
    kept: &'r [&'s Candidate<'s>],
    /// Any of these, anywhere.
    out: &'r [&'s Candidate<'s>],
    /// This many new fields.
    adds: usize,
}

pub(super) struct Search<'s> {
    /// The fields that may be added.
    pub(super) new: Vec<&'s Candidate<'s>>,
    pub(super) secret: &'s str,
    pub(super) wanted: [u8; 48],
    /// The last word on a list that gives the digest.
    pub(super) confirm: &'s dyn Fn(&[Entry<'_>]) -> bool,
    pub(super) until: Instant,
}

impl<'s> Search<'s> {
    /// A list that is `expected` with exactly `edits` fields added, dropped or moved.
    pub(super) fn with_edits(
        &self,
        expected: &[&'s Candidate<'s>],
        edits: usize,
    ) -> Option<Vec<Entry<'s>>> {
        // Taking fields out has few cases and adding them many, so that comes last.
        (0..=edits).find_map(|adds| self.take_out(expected, 0, &[], edits - adds, adds))
    }

    /// Takes `count` more fields out of `kept`, from its place `first` on.
    fn take_out(
        &self,
        kept: &[&'s Candidate<'s>],
        first: usize,
        out: &[&'s Candidate<'s>],
        count: usize,
        adds: usize,
    ) -> Option<Vec<Entry<'s>>> {
        if count == 0 {
            return self.write(&Sha384::new(), &[], Rest { kept, out, adds });
        }
        let mut present =
            kept.iter().enumerate().skip(first).filter(|(_, field)| !field.is_blank());
        present.find_map(|(at, field)| {
            self.take_out(&without(kept, at), at, &[out, &[field]].concat(), count - 1, adds)
        })
    }

    /// Goes on from `list` and its `hash` with `rest`.
    fn write(
        &self,
        hash: &Sha384,
        list: &[Entry<'s>],
        rest: Rest<'_, 's>,
    ) -> Option<Vec<Entry<'s>>> {
        let Rest { kept, out, adds } = rest;
        if adds == 0
            && let Some(found) = self.finish(hash, list, kept)
        {
            return Some(found);
        }
        if (adds == 0 && out.is_empty()) || Instant::now() > self.until {
            return None;
        }
        // Edits come before the next field that is kept. Among empty fields, an edit so gets the
        // earliest place, which is the likeliest: the transaction's fields end Praxis's lists.
        for (at, field) in out.iter().enumerate() {
            let rest = Rest { out: &without(out, at), ..rest };
            if let Some(found) = self.write_next(hash, list, Entry { field, is_edit: true }, rest) {
                return Some(found);
            }
        }
        if adds > 0 {
            let rest = Rest { adds: adds - 1, ..rest };
            for field in &self.new {
                if let Some(found) =
                    self.write_next(hash, list, Entry { field, is_edit: true }, rest)
                {
                    return Some(found);
                }
            }
        }
        let (field, kept) = kept.split_first()?;
        self.write_next(hash, list, Entry { field, is_edit: false }, Rest { kept, ..rest })
    }

    /// [`write`](Self::write), with `next` as the next field.
    fn write_next(
        &self,
        hash: &Sha384,
        list: &[Entry<'s>],
        next: Entry<'s>,
        rest: Rest<'_, 's>,
    ) -> Option<Vec<Entry<'s>>> {
        self.write(&hash.clone().chain_update(next.field.text()), &[list, &[next]].concat(), rest)
    }

    /// `list` and then `kept`, if that is right.
    fn finish(
        &self,
        hash: &Sha384,
        list: &[Entry<'s>],
        kept: &[&'s Candidate<'s>],
    ) -> Option<Vec<Entry<'s>>> {
        let hash = kept.iter().fold(hash.clone(), |hash, field| hash.chain_update(field.text()));
        // Offline and by the secret's owner, so the time that this takes tells nobody anything.
        if hash.chain_update(self.secret).finalize() != self.wanted {
            return None;
        }
        let rest = kept.iter().map(|field| Entry { field, is_edit: false });
        let list: Vec<_> = list.iter().copied().chain(rest).collect();
        (self.confirm)(&list).then_some(list)
    }
}

fn without<T: Copy>(items: &[T], at: usize) -> Vec<T> {
    items.iter().enumerate().filter(|(other, _)| *other != at).map(|(_, item)| *item).collect()
}
