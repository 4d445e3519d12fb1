//! Shows what a signature covers.

use crate::{
    Secret,
    cli::reading::{FieldReport, Reading},
    common::saved_text::escaped,
};

pub(super) fn describe(message: &dyn Reading, secret: &Secret) -> String {
    let FieldReport { used, skipped, unsigned } = message.field_report();
    format!(
        "used:        {}\nskipped:     {}\nunsigned:    {}\nsigned text: «{}»\ndigest:      {}\n",
        listed(&used, secret),
        listed(&skipped, secret),
        listed(&unsigned, secret),
        visible(&message.text(), secret),
        message.digest(secret),
    )
}

const SECRET: &str = "<secret>";

/// Escapes what cannot be seen, and hides the secret: Oxipay's `CreateKey` carries it in the body.
fn visible(bytes: &[u8], secret: &Secret) -> String {
    // In a UTF-16 file, the secret would stand with a NUL after each letter.
    let spaced = secret.expose().chars().map(String::from).collect::<Vec<_>>().join("\0");
    let in_json = serde_json::Value::from(secret.expose()).to_string();
    let in_json = in_json.get(1..in_json.len() - 1).unwrap_or_default();
    let spellings = [secret.expose(), &spaced, in_json, &in_json.replace('/', "\\/")];

    let mut shown = String::new();
    for chunk in bytes.utf8_chunks() {
        let mut pieces: Vec<_> = chunk.valid().split(SECRET).collect();
        for spelling in spellings {
            pieces = pieces.iter().flat_map(|piece| piece.split(spelling)).collect();
        }
        shown += &pieces.into_iter().map(escaped).collect::<Vec<_>>().join(SECRET);
        shown += &chunk.invalid().escape_ascii().to_string();
    }
    shown
}

fn listed(names: &[String], secret: &Secret) -> String {
    if names.is_empty() { "none".to_owned() } else { visible(names.join(", ").as_bytes(), secret) }
}
