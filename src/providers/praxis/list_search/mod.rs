//! Finds the list of fields that Praxis really signed, for `paysign explain` and `paysign check`.
//!
//! Values are joined with nothing between them, so several lists can give one digest: an empty
//! field could stand anywhere, and a field could be any other with the same value. More messages of
//! the same kind narrow that down. What they leave open is reported with the list.

mod nearby;

use std::{
    collections::{HashMap, HashSet},
    time::{Duration, Instant},
};

use self::nearby::{Candidate, Entry, Search};
use super::scheme::ListedValues;
use crate::{
    Secret,
    common::error::printable,
    fields::{Fields, Format, Kind, Value, php},
};

const MOST_EDITS: usize = 2;
/// A usual body takes a fraction of this.
const PATIENCE: Duration = Duration::from_millis(850);

/// A message whose signature is taken to be right.
pub(crate) struct Sample<'a> {
    pub(crate) format: Format,
    pub(crate) bytes: &'a [u8],
    pub(crate) signature: &'a str,
}

pub(crate) struct FoundList {
    pub(crate) fields: Vec<String>,
    /// What the messages leave open, a sentence each.
    pub(crate) doubts: Vec<String>,
}

/// The list that fits all `samples`, with the fewest fields added to `expected`, dropped or moved.
/// The search is quickest if the first sample is the fullest.
pub(crate) fn search(
    expected: &[&str],
    samples: &[Sample<'_>],
    secret: &Secret,
) -> Option<FoundList> {
    let mut wanted = [0; 48];
    hex::decode_to_slice(samples.first()?.signature, &mut wanted).ok()?;
    let (table, until) = (ValueTable::of(samples), Instant::now() + PATIENCE);
    let readings: &[_] = if table.has_float() { &[false, true] } else { &[false] };

    for edits in 1..=MOST_EDITS {
        for &floats_as_written in readings {
            let listed = table.candidates(expected.iter().copied(), floats_as_written);
            let others = table.candidates(table.paths_besides(expected), floats_as_written);
            // Fields with the same values give the same digests, so one of them is enough.
            let mut seen = HashSet::new();
            let new = others.iter().filter(|field| seen.insert(&field.texts)).collect();
            let confirm = &|list: &[Entry<'_>]| {
                samples.iter().all(|sample| sample.is_signed_by(list, secret))
            };

            let search = Search { new, secret: secret.expose(), wanted, confirm, until };
            if let Some(list) = search.with_edits(&Vec::from_iter(&listed), edits) {
                let fields = list.iter().map(|entry| entry.field.path.to_owned()).collect();
                let doubts = twins(&list, &others).chain(open_positions(&list)).collect();
                return Some(FoundList { fields, doubts });
            }
        }
    }
    None
}

impl Sample<'_> {
    fn is_signed_by(&self, list: &[Entry<'_>], secret: &Secret) -> bool {
        let paths = list.iter().map(|entry| entry.field.path);
        ListedValues::read_as(self.format, self.bytes, paths)
            .is_ok_and(|values| values.matches(secret, self.signature.as_bytes()))
    }
}

/// Each field that has a value in any of the samples.
struct ValueTable<'a> {
    paths: Vec<String>,
    /// A map for each sample.
    values: Vec<HashMap<String, Value<'a>>>,
}

impl<'a> ValueTable<'a> {
    fn of(samples: &[Sample<'a>]) -> Self {
        let mut table = Self { paths: Vec::new(), values: Vec::new() };
        for sample in samples {
            let mut values = HashMap::new();
            walk(sample.format, sample.bytes, "", &mut |path, value| {
                if !value.is_blank() && !value.is_nested() {
                    let is_new = table.values.iter().all(|earlier| !earlier.contains_key(&path));
                    table.paths.extend(is_new.then(|| path.clone()));
                    values.insert(path, value);
                }
                true
            });
            table.values.push(values);
        }
        // Of fields with one value, the transaction's is the likeliest.
        table.paths.sort_by_key(|path| !path.starts_with("transaction."));
        table
    }

    fn has_float(&self) -> bool {
        self.values.iter().flat_map(HashMap::values).any(|value| php::is_float(*value))
    }

    fn paths_besides(&self, listed: &[&str]) -> impl Iterator<Item = &str> {
        self.paths.iter().map(String::as_str).filter(|path| !listed.contains(path))
    }

    fn candidates<'p>(
        &self,
        paths: impl Iterator<Item = &'p str>,
        floats_as_written: bool,
    ) -> Vec<Candidate<'p>> {
        let mut candidates = Vec::new();
        for path in paths {
            let mut texts = vec![Vec::new(); self.values.len()];
            for (values, text) in self.values.iter().zip(&mut texts) {
                php::write_either(
                    values.get(path).copied().unwrap_or(Value::NULL),
                    floats_as_written,
                    text,
                );
            }
            candidates.push(Candidate { path, texts });
        }
        candidates
    }
}

/// Calls `visit` with each path and value, and goes into the objects for which it says so.
pub(crate) fn walk<'a>(
    format: Format,
    bytes: &'a [u8],
    prefix: &str,
    visit: &mut impl FnMut(String, Value<'a>) -> bool,
) {
    let Ok(fields) = Fields::received(format, bytes) else { return };
    for (name, value) in fields.iter() {
        if visit(format!("{prefix}{name}"), value) && value.kind() == Kind::Object {
            walk(Format::Json, value.raw(), &format!("{prefix}{name}."), visit);
        }
    }
}

/// A doubt for each added field that could be another one.
fn twins(list: &[Entry<'_>], others: &[Candidate<'_>]) -> impl Iterator<Item = String> {
    let edits = list.iter().filter(|entry| entry.is_edit).map(|entry| entry.field);
    let added = edits.filter(|field| others.iter().any(|other| other.path == field.path));
    added.filter_map(|field| {
        let twins =
            others.iter().filter(|other| other.path != field.path && other.texts == field.texts);
        let (name, twins) = (printable(field.path), names(twins)?);
        Some(format!("{name} has the value of {twins}; try another message to tell which is meant"))
    })
}

/// A doubt for each added or moved field that could change places with its neighbours.
fn open_positions(list: &[Entry<'_>]) -> impl Iterator<Item = String> {
    list.iter().enumerate().filter(|(_, entry)| entry.is_edit).filter_map(|(at, entry)| {
        let can_swap =
            |other: &&Entry<'_>| other.field.is_blank() || other.field.texts == entry.field.texts;
        let before = list.iter().take(at).rev().take_while(can_swap).count();
        let after = list.iter().skip(at + 1).take_while(can_swap);
        let neighbours = list.iter().take(at).skip(at - before).chain(after);
        let (name, neighbours) =
            (printable(entry.field.path), names(neighbours.map(|other| other.field))?);
        Some(format!(
            "the position of {name} is open: it could stand before or after {neighbours}, whose \
             values are empty or equal to its own here; confirm the list on a message that has \
             those values, such as a paid order's"
        ))
    })
}

/// `None` if there are none.
fn names<'f>(fields: impl Iterator<Item = &'f Candidate<'f>>) -> Option<String> {
    let names: Vec<_> = fields.map(|field| printable(field.path)).collect();
    (!names.is_empty()).then(|| names.join(", "))
}
