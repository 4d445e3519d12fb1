//! Collects named texts, such as a form's fields, and deserializes them into a caller's own type.

use serde::de::DeserializeOwned;

use super::{
    node::{Entry, Node, nested},
    own::{as_text, without_values},
};
use crate::fields::{Fields, json::MAX_DEPTH};

#[derive(Default)]
pub(crate) struct NamedValues(Vec<Entry>);

impl NamedValues {
    /// Adds a value. One that is empty is left out, and so is a second one of the same name, unless
    /// that name `is_list`.
    pub(crate) fn add_text(
        &mut self,
        name: &str,
        alias: Option<&str>,
        value: &[u8],
        is_list: bool,
    ) {
        // An element that is left out would shift the others.
        if is_list || !value.is_empty() {
            self.add(name, alias, Node::Text(as_text(value).into_owned()), is_list);
        }
    }

    /// The same for a JSON number or boolean.
    pub(crate) fn add_literal(
        &mut self,
        name: &str,
        alias: Option<&str>,
        value: &[u8],
        is_list: bool,
    ) {
        self.add(name, alias, Node::Literal(as_text(value).into_owned()), is_list);
    }

    pub(crate) fn add_json(&mut self, name: &str, json: &[u8]) {
        if let Ok(json) = serde_json::from_str(&as_text(json)) {
            self.add(name, None, Node::Json(json), false);
        }
    }

    /// Adds a form's fields, except `skipped`. A name that is repeated becomes a list.
    pub(crate) fn add_form(&mut self, form: &Fields<'_>, skipped: Option<&str>) {
        let mut fields: Vec<_> = form.iter().filter(|(name, _)| Some(*name) != skipped).collect();
        fields.sort_by_key(|(name, _)| *name);
        for same_name in fields.chunk_by(|a, b| a.0 == b.0) {
            for (name, value) in same_name {
                self.add_text(name, None, &value.bytes(), same_name.len() > 1);
            }
        }
    }

    /// The error says what was expected, and quotes no value.
    pub(crate) fn deserialize<T: DeserializeOwned>(mut self) -> Result<T, String> {
        // The sort is stable, so a list keeps its order, and otherwise the first value wins.
        self.0.sort_by(|a, b| a.name.cmp(&b.name));
        self.0.dedup_by(|later, first| {
            let is_same = later.name == first.name;
            if let (true, Node::List(later), Node::List(first)) =
                (is_same, &mut later.node, &mut first.node)
            {
                first.append(later);
            }
            is_same
        });
        // A type that takes anything gets the texts, because those are what was signed.
        T::deserialize(Node::Group(self.0.clone()).into_texts())
            .or_else(|_| T::deserialize(Node::Group(nested(self.0, MAX_DEPTH))))
            .map_err(|error| without_values(&error))
    }

    fn add(&mut self, name: &str, alias: Option<&str>, node: Node, is_list: bool) {
        let node = if is_list { Node::List(vec![node]) } else { node };
        self.0.push(Entry { name: name.to_owned(), alias: alias.map(str::to_owned), node });
    }
}
