//! Named values as a serde deserializer.
//!
//! A form has no types, and a signature over values does not cover the JSON type of each. So the
//! caller's type decides: a text is parsed as a number only where a number is asked for.
//!
//! Under `#[serde(tag)]` and `flatten`, serde reads the values before it knows what is asked for.
//! [`Node::Literal`] and [`nested`] give them the types and the shape that they had in JSON.

use std::collections::{BTreeMap, HashMap};

use serde::de::{
    self, Deserializer, Error as _, IntoDeserializer, Unexpected, Visitor,
    value::{MapDeserializer, SeqDeserializer},
};
use serde_json::Error;

use super::decode::parse_bool;
use crate::fields::Number;

#[derive(Clone)]
pub(super) struct Entry {
    pub(super) name: String,
    /// Another name that it answers to. With one, the case of both names is ignored.
    pub(super) alias: Option<String>,
    pub(super) node: Node,
}

#[derive(Clone)]
pub(super) enum Node {
    Text(String),
    /// A JSON number or boolean as it was written. It is a text if one is asked for.
    Literal(String),
    Json(serde_json::Value),
    List(Vec<Node>),
    Group(Vec<Entry>),
}

impl Node {
    /// The same with a text for each literal.
    pub(super) fn into_texts(self) -> Self {
        match self {
            Self::Literal(text) => Self::Text(text),
            Self::List(nodes) => Self::List(nodes.into_iter().map(Self::into_texts).collect()),
            Self::Group(entries) => {
                Self::Group(entries.into_iter().map(Entry::into_texts).collect())
            }
            other => other,
        }
    }
}

impl Entry {
    fn into_texts(self) -> Self {
        Self { node: self.node.into_texts(), ..self }
    }
}

/// Whether the value `name`, which a rule may have renamed to `alias`, is the one `wanted`. After a
/// rename, the sender can choose among the spellings that give the same new name, so case is
/// ignored.
pub(crate) fn is_called(name: &str, alias: Option<&str>, wanted: &str) -> bool {
    match alias {
        Some(alias) => alias.eq_ignore_ascii_case(wanted) || name.eq_ignore_ascii_case(wanted),
        None => name == wanted,
    }
}

/// Takes out the entry `name`, or else those below it: `amount.value` is below `amount`.
fn take(entries: &mut Vec<Entry>, name: &str) -> Option<Node> {
    let index =
        entries.iter().position(|entry| is_called(&entry.name, entry.alias.as_deref(), name));
    if let Some(index) = index {
        return Some(entries.remove(index).node);
    }
    let prefix = format!("{name}.");
    let mut below: Vec<_> =
        entries.extract_if(.., |entry| entry.name.starts_with(&prefix)).collect();
    for entry in &mut below {
        entry.name.drain(..prefix.len());
    }
    (!below.is_empty()).then_some(Node::Group(below))
}

/// The entries `0`, `1` and so on, up to the first gap. They are grouped by index first, because a
/// search of all entries for each index would take quadratic time.
fn elements(entries: Vec<Entry>) -> Vec<Node> {
    let mut by_index: HashMap<usize, Vec<Entry>> = HashMap::new();
    for entry in entries {
        let first_segment = entry.name.split('.').next();
        let names = first_segment.into_iter().chain(entry.alias.as_deref());
        if let Some(index) = names.filter_map(|name| name.parse().ok()).min() {
            by_index.entry(index).or_default().push(entry);
        }
    }
    (0..).map_while(|index| take(by_index.get_mut(&index)?, &index.to_string())).collect()
}

/// The same entries, with `amount.value` inside `amount` and `items.0` in a list. Names are split
/// `depth` times at most.
pub(super) fn nested(entries: Vec<Entry>, depth: usize) -> Vec<Entry> {
    let (mut result, mut by_parent) = (Vec::new(), BTreeMap::<String, Vec<Entry>>::new());
    for entry in entries {
        match entry.name.split_once('.').filter(|_| depth > 0) {
            Some((parent, rest)) => {
                let below = by_parent.entry(parent.to_owned()).or_default();
                below.push(Entry { name: rest.to_owned(), ..entry });
            }
            None => result.push(entry),
        }
    }
    // As in `take`, a value hides the names below its own.
    for entry in &result {
        by_parent.remove(&entry.name);
    }
    for (name, below) in by_parent {
        let below = nested(below, depth - 1);
        let is_list = below.iter().any(|entry| entry.name == "0");
        let node = if is_list { Node::List(elements(below)) } else { Node::Group(below) };
        result.push(Entry { name, alias: None, node });
    }
    result
}

fn visit_literal<'de, V: Visitor<'de>>(text: String, visitor: V) -> Result<V::Value, Error> {
    if let Ok(boolean) = text.parse() {
        visitor.visit_bool(boolean)
    } else if let Some(number) = Number::whole(&text) {
        visitor.visit_u64(number)
    } else if let Some(number) = Number::whole(&text) {
        visitor.visit_i64(number)
    } else if let Some(number) = parse_float(&text) {
        visitor.visit_f64(number)
    } else {
        visitor.visit_string(text)
    }
}

/// Implements each method for a number by parsing a text.
macro_rules! parse_numbers {
    ($($method:ident => $visit:ident($parse:expr),)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            let (Self::Text(text) | Self::Literal(text)) = &self else {
                return self.deserialize_any(visitor);
            };
            match $parse(text.as_str()) {
                Some(number) => visitor.$visit(number),
                None => Err(Error::invalid_value(Unexpected::Other("text"), &visitor)),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for Node {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Self::Text(text) => visitor.visit_string(text),
            Self::Literal(text) => visit_literal(text, visitor),
            Self::Json(json) => json.deserialize_any(visitor),
            Self::List(nodes) => SeqDeserializer::new(nodes.into_iter()).deserialize_any(visitor),
            Self::Group(entries) => visitor
                .visit_map(MapDeserializer::new(entries.into_iter().map(|e| (e.name, e.node)))),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Self::Literal(text) => visitor.visit_string(text),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_string(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let Self::Group(mut entries) = self else { return self.deserialize_any(visitor) };
        let mut named = Vec::new();
        for field in fields {
            named.extend(take(&mut entries, field).map(|node| ((*field).to_owned(), node)));
        }
        named.extend(entries.into_iter().map(|entry| (entry.name, entry.node)));
        visitor.visit_map(MapDeserializer::new(named.into_iter()))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            // A form cannot tell a list of one from a single value.
            Self::Text(_) | Self::Literal(_) => Self::List(vec![self]).deserialize_any(visitor),
            Self::Group(entries) => Self::List(elements(entries)).deserialize_any(visitor),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Self::Json(json) => json.deserialize_option(visitor),
            Self::Text(text) if text.is_empty() => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self {
            Self::Text(text) | Self::Literal(text) => {
                visitor.visit_enum(de::value::StringDeserializer::<Error>::new(text))
            }
            Self::Json(json) => json.deserialize_enum(name, variants, visitor),
            _ => self.deserialize_any(visitor),
        }
    }

    parse_numbers! {
        deserialize_bool => visit_bool(parse_bool),
        deserialize_i8 => visit_i64(Number::whole),
        deserialize_i16 => visit_i64(Number::whole),
        deserialize_i32 => visit_i64(Number::whole),
        deserialize_i64 => visit_i64(Number::whole),
        deserialize_i128 => visit_i128(Number::whole),
        deserialize_u8 => visit_u64(Number::whole),
        deserialize_u16 => visit_u64(Number::whole),
        deserialize_u32 => visit_u64(Number::whole),
        deserialize_u64 => visit_u64(Number::whole),
        deserialize_u128 => visit_u128(Number::whole),
        deserialize_f32 => visit_f64(parse_float),
        deserialize_f64 => visit_f64(parse_float),
    }

    serde::forward_to_deserialize_any! {
        char bytes byte_buf unit unit_struct tuple tuple_struct map identifier ignored_any
    }
}

impl IntoDeserializer<'_, Error> for Node {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

fn parse_float(text: &str) -> Option<f64> {
    Number::parse(text).and_then(|_| text.parse().ok())
}
