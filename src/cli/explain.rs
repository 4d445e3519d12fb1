//! Shows what a signature covers.

use super::message::{Message, assist_signed};
use crate::{
    Problem, Secret,
    fields::{Field, Fields, Format, Kind},
    oxipay::scheme as oxipay,
    payment_assist::scheme as assist,
};

#[derive(Default)]
struct Coverage {
    used: Vec<String>,
    /// Fields that the scheme knows and leaves out.
    skipped: Vec<String>,
    unsigned: Vec<String>,
}

pub(super) fn describe(message: &Message<'_>, secret: &Secret) -> Result<String, Problem> {
    let Coverage { used, skipped, unsigned } = coverage(message)?;
    let list = |names: Vec<String>| match names.is_empty() {
        true => "none".to_owned(),
        false => visible(names.join(", ").as_bytes(), secret),
    };
    let tail = if matches!(message, Message::Praxis { .. }) { SECRET } else { "" };
    Ok(format!(
        "used:        {}\nskipped:     {}\nunsigned:    {}\nsigned text: «{}{tail}»\ndigest:      {}\n",
        list(used),
        list(skipped),
        list(unsigned),
        visible(&message.text()?, secret),
        message.digest(secret)?,
    ))
}

fn coverage(message: &Message<'_>) -> Result<Coverage, Problem> {
    let mut coverage = Coverage::default();
    match message {
        Message::Bearer(body) => coverage.used.push(format!("all {} bytes", body.len())),
        Message::Praxis { body, list, signed } => {
            for (path, value) in list.iter().zip(&signed.0) {
                match value.is_blank() {
                    true => coverage.skipped.push(format!("{path} (absent, null or empty)")),
                    false => coverage.used.push((*path).to_owned()),
                }
            }
            unlisted(
                &Fields::received(Format::Json, body, |_| true)?,
                "",
                list,
                &mut coverage.unsigned,
            )?;
        }
        Message::Oxipay { fields, signature_in } => {
            let is_skipped =
                |name: &str| name == oxipay::ONLINE_FIELD || signature_in.contains(&name);
            coverage = split(fields, &oxipay::Signed::of(fields)?.0, is_skipped);
        }
        Message::PaymentAssist { fields, only } => {
            coverage = split(fields, &assist_signed(fields, only.as_deref())?.0, |name| {
                !assist::is_signed(name)
            });
            let nested = fields.iter().filter(|(_, value)| value.is_nested());
            coverage.unsigned.extend(nested.map(|(name, _)| format!("all that is inside {name}")));
        }
    }
    Ok(coverage)
}

fn split(
    fields: &Fields<'_>,
    signed: &[&Field<'_>],
    is_skipped: impl Fn(&str) -> bool,
) -> Coverage {
    let is_signed = |name: &&str| signed.binary_search_by(|field| (*field.name).cmp(name)).is_ok();
    let others = fields.iter().map(|(name, _)| name).filter(|name| !is_signed(name));
    let (skipped, unsigned) = others.map(str::to_owned).partition(|name| is_skipped(name));
    Coverage {
        used: signed.iter().map(|field| field.name.to_string()).collect(),
        skipped,
        unsigned,
    }
}

/// The paths outside `list`. An object with nothing listed in it is named as a whole.
fn unlisted(
    fields: &Fields<'_>,
    prefix: &str,
    list: &[&str],
    out: &mut Vec<String>,
) -> Result<(), Problem> {
    for (name, value) in fields.iter() {
        let (path, below) = (format!("{prefix}{name}"), format!("{prefix}{name}."));
        if list.iter().any(|listed| listed.starts_with(&below)) {
            if value.kind() == Kind::Object {
                unlisted(
                    &Fields::received(Format::Json, value.raw().as_bytes(), |_| true)?,
                    &below,
                    list,
                    out,
                )?;
            }
        } else if !list.contains(&&*path) {
            out.push(path);
        }
    }
    Ok(())
}

const SECRET: &str = "<secret>";

/// Escapes what cannot be seen, and hides the secret: Oxipay's `CreateKey` carries it in the body.
fn visible(bytes: &[u8], secret: &Secret) -> String {
    let escaped = |text: &str| -> String {
        let show = |character: char| match character {
            '"' | '\'' => character.to_string(),
            _ => character.escape_debug().to_string(),
        };
        text.chars().map(show).collect()
    };
    // In a UTF-16 file, the secret would stand with a NUL after each letter.
    let spaced = secret.expose().chars().map(String::from).collect::<Vec<_>>().join("\0");
    let in_json = serde_json::Value::from(secret.expose()).to_string();
    let in_json = in_json.get(1..in_json.len() - 1).unwrap_or_default();
    let spellings = [secret.expose(), &spaced, in_json, &in_json.replace('/', "\\/")];

    let mut shown = String::new();
    for chunk in bytes.utf8_chunks() {
        let mut pieces = vec![chunk.valid()];
        for spelling in spellings {
            pieces = pieces.iter().flat_map(|piece| piece.split(spelling)).collect();
        }
        shown += &pieces.into_iter().map(escaped).collect::<Vec<_>>().join(SECRET);
        shown += &chunk.invalid().escape_ascii().to_string();
    }
    shown
}
