//! Finds values by dotted path, in one pass that keeps nothing else.

use super::{Json, Value, split_at_byte};
use crate::Problem;

/// The value at each of `paths`, such as `transaction.tid`. An absent one is `null`.
pub(crate) fn pick<'a, 'p>(
    body: &'a [u8],
    paths: impl IntoIterator<Item = &'p str>,
) -> Result<Vec<Value<'a>>, Problem> {
    let mut paths: Vec<_> =
        paths.into_iter().enumerate().map(|(slot, path)| Path::new(path, slot)).collect();
    let mut values = vec![Value::NULL; paths.len()];
    Json::document(body, |json| search(json, &mut paths, &mut values))?;
    Ok(values)
}

/// [`pick`] for a fixed number of paths.
pub(crate) fn pick_each<'a, const N: usize>(
    body: &'a [u8],
    paths: [&str; N],
) -> Result<[Value<'a>; N], Problem> {
    Ok(pick(body, paths)?.try_into().unwrap_or([Value::NULL; N]))
}

/// A path, split at the object that is being read.
struct Path<'p> {
    name: &'p str,
    below: Option<&'p str>,
    slot: usize,
    seen: bool,
}

impl<'p> Path<'p> {
    fn new(path: &'p str, slot: usize) -> Self {
        let (name, below) = split_at_byte(path, b'.');
        Self { name, below, slot, seen: false }
    }
}

fn search<'a>(
    json: &mut Json<'a>,
    paths: &mut [Path<'_>],
    values: &mut [Value<'a>],
) -> Result<(), Problem> {
    json.object(|json, name, _| {
        let name = name.text();
        let Some(first) = paths.iter().position(|path| path.name == name) else {
            return json.value().map(drop);
        };
        let candidates = paths.get_mut(first..).unwrap_or_default();
        let is_object = json.next_token() == Some(b'{');
        let value = if is_object { None } else { Some(json.value()?) };
        let mut inner = Vec::new();
        for path in candidates.iter_mut().filter(|path| path.name == name) {
            if std::mem::replace(&mut path.seen, true) {
                return Err(Problem::repeated(&name));
            }
            match (path.below, value, values.get_mut(path.slot)) {
                (Some(below), None, _) => inner.push(Path::new(below, path.slot)),
                (Some(_), Some(parent), _) if parent.is_blank() || parent.is_empty_array() => {}
                (Some(_), ..) => return Err(Problem::invalid(&name, "must be an object or null")),
                (None, Some(value), Some(slot)) if !value.is_nested() => *slot = value,
                (None, ..) => return Err(Problem::nested(&name)),
            }
        }
        if is_object { search(json, &mut inner, values) } else { Ok(()) }
    })
}
