//! A list of named values, to filter, rename and sort before they are signed.

use super::part::Part;
use crate::Problem;

/// Named values in the message's order, without the signature, for
/// [`Text::each`](crate::rule::Text::each).
#[derive(Debug, Clone)]
#[must_use]
pub struct Pairs<'a> {
    items: Vec<Pair<'a>>,
    fault: Option<Problem>,
    /// Whether `fault` only says that the body has no fields.
    pub(in crate::rule) is_absent: bool,
}

#[derive(Debug, Clone)]
struct Pair<'a> {
    /// As it is signed.
    name: String,
    part: Part<'a>,
    /// An empty value that is left out stays in the list, because it can still repeat a name.
    is_left_out: bool,
}

impl<'a> Pairs<'a> {
    /// Keeps the pairs whose names pass `keep`.
    pub fn filter(mut self, keep: impl Fn(&str) -> bool) -> Self {
        self.items.retain(|pair| keep(&pair.name));
        self
    }

    /// Keeps the pairs whose names start with `prefix`.
    pub fn starting_with(self, prefix: &str) -> Self {
        self.filter(|name| name.starts_with(prefix))
    }

    /// Keeps the pairs whose values are not empty or `null`.
    pub fn non_empty(mut self) -> Self {
        for pair in &mut self.items {
            pair.is_left_out = pair.part.fault.is_none() && pair.part.value.is_empty();
        }
        self
    }

    /// Lets the names that pass `is_list` appear more than once, as `item[]` does in a form. Each
    /// value is signed in its turn. Read them with [`Values::list`](crate::rule::Values::list), or
    /// into a `Vec`.
    pub fn with_lists(mut self, is_list: impl Fn(&str) -> bool) -> Self {
        for pair in &mut self.items {
            pair.part.is_in_list |= is_list(&pair.name);
        }
        self
    }

    /// Signs each name as `change` writes it, such as `str::to_uppercase`. The event then finds the
    /// value under the old or the new name, in any case.
    pub fn rename(mut self, change: impl Fn(&str) -> String) -> Self {
        for pair in &mut self.items {
            pair.name = change(&pair.name);
            pair.part.renamed = Some(pair.name.clone());
        }
        self
    }

    /// Sorts the pairs in the byte order of their names.
    pub fn sorted(mut self) -> Self {
        self.items.sort_by(|a, b| a.name.cmp(&b.name));
        self
    }

    /// Sorts the pairs by what `key` returns for each name and value.
    pub fn sorted_by_key<K: Ord>(mut self, key: impl Fn(&str, &str) -> K) -> Self {
        self.items.sort_by_cached_key(|pair| {
            (!pair.is_left_out).then(|| key(&pair.name, pair.part.text()))
        });
        self
    }

    /// `parent` is the path of the object that the parts are members of, if they are nested.
    pub(in crate::rule) fn of(parts: Result<Vec<Part<'a>>, Problem>, parent: Option<&str>) -> Self {
        let mut pairs =
            Self { items: Vec::new(), fault: parts.as_ref().err().cloned(), is_absent: false };
        for mut part in parts.unwrap_or_default() {
            let name = part.name.to_string();
            if let Some(parent) = parent {
                part.name = format!("{parent}.{name}").into();
            }
            pairs.items.push(Pair { name, part, is_left_out: false });
        }
        pairs
    }

    /// Each name as it is signed, with its value.
    pub(super) fn into_signed(mut self) -> Result<Vec<(String, Part<'a>)>, Problem> {
        self.mark_repeated_names();
        let signed = self.items.into_iter().filter(|pair| !pair.is_left_out);
        self.fault.map_or_else(|| Ok(signed.map(|pair| (pair.name, pair.part)).collect()), Err)
    }

    fn mark_repeated_names(&mut self) {
        let mut by_name: Vec<_> = self.items.iter_mut().collect();
        by_name.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        for run in by_name.chunk_by_mut(|a, b| a.name == b.name).filter(|run| run.len() > 1) {
            for pair in run.iter_mut().filter(|pair| !pair.part.is_in_list) {
                pair.part.fault = Some(Problem::repeated(&pair.name).into());
            }
        }
    }
}
