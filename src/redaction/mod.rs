//! Writes messages as HTTP text with their secrets hidden, for logs and support tickets.
//!
//! Every byte that is not a secret stays as it was, so that `paysign explain` can still check the
//! signature. The search reads the text and does not parse it, because a logged message is often
//! cut short or otherwise broken. It takes linear time, since anyone can send a webhook.

mod cards;
mod layers;
mod message;
mod names;
mod values;

use std::ops::Range;

use self::layers::EscapeLayer;
pub(crate) use self::message::{Start, over_the_limit};
pub use self::{message::HttpMessage, names::Redaction};

/// What stands in the place of a secret.
pub(crate) const MASK: &str = "***";

/// How many layers of escaping are undone, such as JSON in a JSON string in a form value.
const MAX_LAYERS: usize = 4;
/// How many times Base64 is looked for inside Base64.
const MAX_BASE64_DEPTH: usize = 2;

/// Where a secret stands in a text.
struct Finding {
    span: Range<usize>,
    /// Whether it is a JSON value other than a string, so that its mask needs quotes.
    needs_quotes: bool,
}

impl Redaction {
    pub(crate) fn text(&self, text: &[u8]) -> String {
        let mut findings = self.find(text, MAX_BASE64_DEPTH);
        findings.sort_by_key(|finding| finding.span.start);
        let (mut shown, mut copied) = (Vec::with_capacity(text.len()), 0);
        for (index, Finding { span, needs_quotes }) in findings.into_iter().enumerate() {
            // Findings that touch or overlap share one mask.
            if index == 0 || span.start > copied {
                let quote = if needs_quotes { "\"" } else { "" };
                shown.extend_from_slice(text.get(copied..span.start).unwrap_or_default());
                shown.extend([quote, MASK, quote].into_iter().flat_map(str::bytes));
            }
            copied = copied.max(span.end);
        }
        shown.extend_from_slice(text.get(copied..).unwrap_or_default());
        String::from_utf8_lossy(&shown).into_owned()
    }

    /// Searches the text as it stands, and again after each layer of escaping is undone.
    fn find(&self, text: &[u8], base64_depth: usize) -> Vec<Finding> {
        let (mut layer, mut findings) = (EscapeLayer::new(text), Vec::new());
        for depth in 0..=MAX_LAYERS {
            let mut found = cards::find(layer.text());
            // Blanked, so that a quote inside a secret cannot confuse the search of the next layer.
            for secret in values::find(layer.text(), self) {
                layer.blank(&secret.span);
                found.push(secret);
            }
            findings.extend(found.into_iter().map(|finding| Finding {
                span: layer.in_original(&finding.span),
                needs_quotes: finding.needs_quotes && depth == 0,
            }));
            if depth == MAX_LAYERS || !layer.unescape() {
                break;
            }
        }
        // Part of a Base64 value cannot be hidden by itself, so all of it is.
        for (span, decoded) in layer.base64_texts().filter(|_| base64_depth > 0) {
            if !self.find(&decoded, base64_depth - 1).is_empty() {
                findings.push(Finding { span: layer.in_original(&span), needs_quotes: false });
            }
        }
        findings
    }
}
