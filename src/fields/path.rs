//! Finds values by dotted path, such as `transaction.tid` or `items.0.id`, in one pass.

use super::{Format, Json, Value, form};
use crate::Problem;

/// The value at `path`, or `null` if there is none. In a form, a dot is part of the name.
///
/// In JSON, a top-level name may have dots in it too. If both readings find a value, the path is
/// ambiguous and is refused.
pub(crate) fn lookup<'a>(format: Format, body: &'a [u8], path: &str) -> Result<Value<'a>, Problem> {
    let (first, second) = match format {
        Format::Form => {
            let pairs = form::pairs(format.trim(body));
            let mut values = pairs.filter(|(name, _)| name.bytes() == path.as_bytes());
            (values.next().map(|(_, value)| value), values.next().map(|(_, value)| value))
        }
        Format::Json => {
            let mut paths =
                [Path::new(path, 0), Path { name: path, below: None, ..Path::new("", 1) }];
            let readings = if path.contains('.') { 2 } else { 1 };
            let mut found = [Found::Absent; 2];
            let paths = paths.get_mut(..readings).unwrap_or_default();
            Json::document(body, |json| search(json, paths, &mut found))?;
            let [nested, dotted_name] = found.map(Found::value);
            (nested.or(dotted_name), nested.and(dotted_name))
        }
    };
    match second {
        Some(_) => Err(Problem::repeated(path)),
        None => Ok(first.unwrap_or(Value::NULL)),
    }
}

/// The scalar at each of `paths` in a JSON object. An absent one is `null`.
pub(crate) fn pick<'a, 'p>(
    body: &'a [u8],
    paths: impl IntoIterator<Item = &'p str>,
) -> Result<Vec<Value<'a>>, Problem> {
    let mut paths: Vec<_> =
        paths.into_iter().enumerate().map(|(slot, path)| Path::new(path, slot)).collect();
    let mut found = vec![Found::Absent; paths.len()];
    Json::document(body, |json| search(json, &mut paths, &mut found))?;
    found.into_iter().map(Found::scalar).collect()
}

/// [`pick`] for a fixed number of paths.
pub(crate) fn pick_each<'a, const N: usize>(
    body: &'a [u8],
    paths: [&str; N],
) -> Result<[Value<'a>; N], Problem> {
    Ok(pick(body, paths)?.try_into().unwrap_or([Value::NULL; N]))
}

/// A path, split at the object or array that is being read.
struct Path<'p> {
    name: &'p str,
    below: Option<&'p str>,
    /// Where its result goes.
    slot: usize,
    seen: bool,
}

impl<'p> Path<'p> {
    fn new(path: &'p str, slot: usize) -> Self {
        let dot = path.bytes().position(|byte| byte == b'.').unwrap_or(path.len());
        Self {
            name: path.get(..dot).unwrap_or(path),
            below: path.get(dot + 1..),
            slot,
            seen: false,
        }
    }
}

#[derive(Clone, Copy)]
enum Found<'a, 'p> {
    Absent,
    Value(&'p str, Value<'a>),
    /// The path goes on below this name, whose value has no such members.
    Blocked(&'p str),
}

impl<'a> Found<'a, '_> {
    fn value(self) -> Option<Value<'a>> {
        if let Self::Value(_, value) = self { Some(value) } else { None }
    }

    fn scalar(self) -> Result<Value<'a>, Problem> {
        match self {
            Self::Absent => Ok(Value::NULL),
            Self::Value(name, value) if value.is_nested() => Err(Problem::nested(name)),
            Self::Value(_, value) => Ok(value),
            Self::Blocked(name) => Err(Problem::invalid(name, "must be an object or null")),
        }
    }
}

/// Consumes an object or an array. An element's name is its index.
fn search<'a, 'p>(
    json: &mut Json<'a>,
    paths: &mut [Path<'p>],
    found: &mut [Found<'a, 'p>],
) -> Result<(), Problem> {
    if json.peek() == Some(b'{') {
        return json.object(|json, name| member(json, &name.bytes(), paths, found));
    }
    let mut index = 0_usize;
    json.array(|json| {
        index += 1;
        member(json, (index - 1).to_string().as_bytes(), paths, found)
    })
}

/// Consumes the value of the member `name`.
#[inline]
fn member<'a, 'p>(
    json: &mut Json<'a>,
    name: &[u8],
    paths: &mut [Path<'p>],
    found: &mut [Found<'a, 'p>],
) -> Result<(), Problem> {
    let Some(first) = paths.iter().position(|path| path.name.as_bytes() == name) else {
        return json.value().map(drop);
    };
    let paths = paths.get_mut(first..).unwrap_or_default();
    let (first_byte, start) = (json.peek(), json.position());
    let mut deeper = Vec::new();
    for path in paths.iter_mut().filter(|path| path.name.as_bytes() == name) {
        if std::mem::replace(&mut path.seen, true) {
            return Err(Problem::repeated(path.name));
        }
        deeper.extend(
            path.below
                .filter(|below| can_hold(first_byte, below))
                .map(|below| Path::new(below, path.slot)),
        );
    }
    if deeper.is_empty() {
        json.value()?;
    } else {
        search(json, &mut deeper, found)?;
    }

    let value = json.value_since(start);
    for path in paths.iter().filter(|path| path.name.as_bytes() == name) {
        let result = match path.below {
            None => Found::Value(path.name, value),
            Some(below) if can_hold(first_byte, below) => continue,
            Some(_) if value.is_blank() || value.is_empty_array() => continue,
            Some(_) => Found::Blocked(path.name),
        };
        if let Some(slot) = found.get_mut(path.slot) {
            *slot = result;
        }
    }
    Ok(())
}

/// Whether the value that starts with `first_byte` can have something at `path`.
fn can_hold(first_byte: Option<u8>, path: &str) -> bool {
    match first_byte {
        Some(b'{') => true,
        Some(b'[') => path.starts_with(|first: char| first.is_ascii_digit()),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_lookups_read_arrays_and_objects_alike() {
        let body = br#"{"a":[{"b":1},{"b":2}],"c":{"0":3},"d":[],"e":null}"#;
        for (path, text) in
            [("a.1.b", "2"), ("c.0", "3"), ("a.2", "null"), ("d.x", "null"), ("e.x", "null")]
        {
            assert_eq!(lookup(Format::Json, body, path).unwrap().text(), text);
            assert_eq!(pick(body, [path]).unwrap()[0].text(), text);
        }
        assert!(pick(body, ["a"]).is_err() && pick(body, ["a.b"]).is_err());
    }
}
