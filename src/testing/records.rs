//! What a mock remembers, with an index, so that a call takes no longer as a test goes on.

use std::collections::{BTreeSet, HashMap};

/// A list of records. Each is known by its position, and can be filed under several keys.
///
/// A key only narrows a search. Order ids, tokens and the like share one index, so each search also
/// takes a test that the record has to pass.
pub(super) struct Records<T> {
    /// The position of the first in `all`.
    first: usize,
    all: Vec<T>,
    by_key: HashMap<String, BTreeSet<usize>>,
}

impl<T> Default for Records<T> {
    fn default() -> Self {
        Self { first: 0, all: Vec::new(), by_key: HashMap::new() }
    }
}

impl<T> Records<T> {
    /// The position that the next record gets.
    pub(super) fn next_position(&self) -> usize {
        self.first + self.all.len()
    }

    /// Forgets all records, and never gives their positions out again. Ids and pages are made from
    /// positions, and an app may remember those.
    pub(super) fn clear(&mut self) {
        *self = Self { first: self.next_position(), ..Self::default() };
    }

    pub(super) fn push(&mut self, keys: impl IntoIterator<Item = String>, record: T) -> usize {
        let position = self.next_position();
        self.all.push(record);
        keys.into_iter().for_each(|key| self.add_key(position, key));
        position
    }

    /// Puts `record` in the place of the one at `position`, and gives that position.
    pub(super) fn replace(
        &mut self,
        position: usize,
        keys: impl IntoIterator<Item = String>,
        record: T,
    ) -> usize {
        if let Some(old) = self.get_mut(position) {
            *old = record;
        }
        keys.into_iter().for_each(|key| self.add_key(position, key));
        position
    }

    pub(super) fn add_key(&mut self, position: usize, key: String) {
        self.by_key.entry(key).or_default().insert(position);
    }

    pub(super) fn get(&self, position: usize) -> Option<&T> {
        self.all.get(position.checked_sub(self.first)?)
    }

    pub(super) fn get_mut(&mut self, position: usize) -> Option<&mut T> {
        self.all.get_mut(position.checked_sub(self.first)?)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &T> {
        self.all.iter()
    }

    /// The positions of the newest `count` records, newest first.
    pub(super) fn latest(&self, count: usize) -> impl Iterator<Item = usize> {
        (self.first..self.next_position()).rev().take(count)
    }

    /// The positions of the records under `key` that pass `test`, oldest first.
    pub(super) fn positions(
        &self,
        key: &str,
        test: impl Fn(&T) -> bool,
    ) -> impl DoubleEndedIterator<Item = usize> {
        let filed = self.by_key.get(key).into_iter().flatten().copied();
        filed.filter(move |&position| self.get(position).is_some_and(&test))
    }

    /// The records under `key` that pass `test`, oldest first.
    pub(super) fn filter(&self, key: &str, test: impl Fn(&T) -> bool) -> impl Iterator<Item = &T> {
        self.positions(key, test).filter_map(|position| self.get(position))
    }

    /// The oldest record under `key` that passes `test`.
    pub(super) fn find_mut(&mut self, key: &str, test: impl Fn(&T) -> bool) -> Option<&mut T> {
        self.find_with_position(key, test).map(|(_, record)| record)
    }

    pub(super) fn find_with_position(
        &mut self,
        key: &str,
        test: impl Fn(&T) -> bool,
    ) -> Option<(usize, &mut T)> {
        let position = self.positions(key, test).next()?;
        Some((position, self.get_mut(position)?))
    }

    pub(super) fn contains(&self, key: &str, test: impl Fn(&T) -> bool) -> bool {
        self.positions(key, test).next().is_some()
    }
}
