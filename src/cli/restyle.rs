//! Writes JSON again as other serializers would, with its order and its numbers kept.

use crate::{
    Problem,
    fields::{Json, Kind, Value},
};

#[derive(Clone, Copy)]
pub(super) struct Spacing {
    pub(super) comma: &'static str,
    pub(super) colon: &'static str,
    /// Empty for one line.
    pub(super) indent: &'static str,
}

#[derive(Clone, Copy)]
pub(super) struct Escaping {
    pub(super) slashes: bool,
    pub(super) non_ascii: bool,
}

pub(super) fn respace(body: &[u8], spacing: Spacing) -> Option<Vec<u8>> {
    let mut out = String::new();
    Json::document(body, |json| write(json, spacing, 0, &mut out)).ok()?;
    Some(out.into_bytes())
}

fn write(
    json: &mut Json<'_>,
    spacing: Spacing,
    depth: usize,
    out: &mut String,
) -> Result<(), Problem> {
    let (open, close) = match json.peek() {
        Some(b'{') => ("{", "}"),
        Some(b'[') => ("[", "]"),
        _ => return json.value().map(|value| *out += &as_written(value)),
    };
    *out += open;
    let mut any = false;
    let mut item = |json: &mut Json<'_>, name: Option<Value<'_>>| {
        *out += if std::mem::replace(&mut any, true) { spacing.comma } else { "" };
        new_line(spacing, depth + 1, out);
        out.extend(name.map(|name| as_written(name) + spacing.colon));
        write(json, spacing, depth + 1, out)
    };
    match open {
        "{" => json.object(|json, name| item(json, Some(name)))?,
        _ => json.array(|json| item(json, None))?,
    }
    if any {
        new_line(spacing, depth, out);
    }
    *out += close;
    Ok(())
}

fn new_line(spacing: Spacing, depth: usize, out: &mut String) {
    if !spacing.indent.is_empty() {
        *out += "\n";
        *out += &spacing.indent.repeat(depth);
    }
}

fn as_written(value: Value<'_>) -> String {
    let raw = String::from_utf8_lossy(value.raw());
    if value.kind() == Kind::Text { format!("\"{raw}\"") } else { raw.into_owned() }
}

/// Changes the strings alone, so that the spacing stays.
pub(super) fn reescape(body: &[u8], escaping: Escaping) -> Option<Vec<u8>> {
    let (mut rest, mut out) = (str::from_utf8(body).ok()?, String::new());
    while let Some((before, string)) = rest.find('"').and_then(|at| rest.split_at_checked(at)) {
        let value = Json::new(string.as_bytes()).value().ok()?;
        out += before;
        for character in value.to_json().chars() {
            match character {
                '/' if escaping.slashes => out += "\\/",
                '\u{80}'.. if escaping.non_ascii => {
                    out.extend(
                        character
                            .encode_utf16(&mut [0; 2])
                            .iter()
                            .map(|unit| format!("\\u{unit:04x}")),
                    );
                }
                _ => out.push(character),
            }
        }
        rest = string.get(value.raw().len() + 2..)?;
    }
    Some((out + rest).into_bytes())
}
