//! Keeps what the shop signs for a browser from passing as a webhook.
//!
//! The buyer sees the signed checkout form and partly writes it. If values are joined without
//! escaping, the name `Ann&status=paid` gives the same string to sign as a webhook with a `status`.
//! So the defence is on the string and not on the fields: a webhook's must contain a certain name,
//! and one that a buyer can get hold of must not. Both sides use the same search, so no string can
//! pass both. The one gap is a digest, whose content the string does not show.

use memchr::memmem;

use super::{
    coverage::SignedBody,
    encoded_name::has_field,
    string_to_sign::{Piece, Purpose, StringToSign},
    unsignable::Unsignable,
};
use crate::{
    Problem,
    rule::{description::Place, view::Message},
};

/// Each follows the word "rule".
const UNSIGNED_FIELD: &str = "does not sign its webhook-only field; add it to the string to sign";
const UNSIGNED_NAME: &str = "does not sign the name of its webhook-only field, so that field cannot tell a form from a webhook";

/// The paths of the fields that only a webhook has.
#[derive(Clone, Default)]
pub(in crate::rule) struct WebhookOnly(pub(in crate::rule) Vec<String>);

impl WebhookOnly {
    pub(in crate::rule) fn has_usable_names(&self) -> bool {
        self.0.iter().all(|path| !name_of(path).is_empty())
    }

    /// Checks a webhook whose `string` has verified.
    pub(in crate::rule) fn require(
        &self,
        string: &StringToSign,
        view: &Message<'_>,
    ) -> Result<(), Unsignable> {
        for path in &self.0 {
            if string.signed_value_at(view, &Place::field(path), UNSIGNED_FIELD)?.is_none() {
                return Err(Problem::missing(path).into());
            }
            if !mentions(string, view, name_of(path)) {
                return Err(Unsignable::Rule(UNSIGNED_NAME));
            }
        }
        Ok(())
    }

    /// Checks a string whose signature a buyer may get to see.
    pub(in crate::rule) fn refuse(
        &self,
        string: &StringToSign,
        view: &Message<'_>,
    ) -> Result<(), Problem> {
        match self.0.iter().map(|path| name_of(path)).find(|name| mentions(string, view, name)) {
            Some(name) => Err(Problem::invalid(
                name,
                "is the rule's webhook-only field, and must not appear in a signed name or value",
            )),
            None => Ok(()),
        }
    }
}

/// JSON does not spell out a member's path.
fn name_of(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}

/// Whether `name` is anywhere in the string, in any case, or is a field of a body that the string
/// holds in another form.
fn mentions(string: &StringToSign, view: &Message<'_>, name: &str) -> bool {
    let text = string.to_vec(view.body, Purpose::Search);
    let lower_case = text.to_ascii_lowercase();
    let spellings = spellings(&string.pieces, name.as_bytes());
    if spellings.iter().any(|name| memmem::find(&lower_case, &name.to_ascii_lowercase()).is_some())
    {
        return true;
    }
    // A `map` may have left only the body's digest in the string.
    let body = match &string.coverage.body {
        Some(SignedBody::Copy(span) | SignedBody::Trimmed(span)) => string.at(span),
        _ => &[],
    };
    has_field(&text, name) || has_field(body, name)
}

/// `name` as it is, and as each of the byte maps among `pieces` would write it.
fn spellings(pieces: &[Piece], name: &[u8]) -> Vec<Vec<u8>> {
    let mut all = vec![name.to_vec()];
    for piece in pieces {
        match piece {
            Piece::Digest { inner, .. } => all.extend(spellings(inner, name)),
            Piece::Mapped { map, inner } => {
                for spelling in spellings(inner, name) {
                    let mut mapped = Vec::new();
                    map.apply(&spelling, &mut mapped);
                    all.push(mapped);
                }
            }
            _ => {}
        }
    }
    // A rule may map each of thousands of fields in the same way.
    all.sort_unstable();
    all.dedup();
    all
}
