//! What a value still vouches for after [`Part::map`].
//!
//! A map is a function that we cannot look into, and it may have kept just the host of a URL. So a
//! body or a query counts as signed only if the whole of it can be found in the map's output.

use memchr::memmem;
use percent_encoding::percent_decode;
use sha2::{Digest, Sha256, Sha384, Sha512};

use super::encoded_name::form_decoded;
use crate::{
    common::{base64_text::from_base64_lines, saved_text::without_bom},
    rule::{
        description::Encoding,
        view::{Part, PartSource},
    },
};

const ENCODINGS: [Encoding; 6] = [
    Encoding::Raw,
    Encoding::Hex,
    Encoding::Base64,
    Encoding::UpperHex,
    Encoding::Base64Url,
    Encoding::Base64OfHex,
];

/// The bytes of `part` that may be read as signed, once `output` is signed in its place.
pub(super) fn vouched_for<'p>(part: &'p Part<'_>, output: &[u8]) -> Option<&'p [u8]> {
    let is_container =
        matches!(part.source, PartSource::Body | PartSource::Query | PartSource::Json);
    if !is_container || holds(output, &part.value) {
        return Some(&part.value);
    }
    let trimmed = without_bom(&part.value).trim_ascii();
    let was_trimmed = part.source == PartSource::Body
        && (1..part.value.len()).contains(&trimmed.len())
        && holds(output, trimmed);
    was_trimmed.then_some(trimmed)
}

/// Whether `output` has `content` or a SHA-2 digest of it, with or without an outer encoding.
fn holds(output: &[u8], content: &[u8]) -> bool {
    if has_encoded(output, content) {
        return true;
    }
    let readings = [
        percent_decode(output).collect(),
        form_decoded(output),
        from_base64_lines(output).unwrap_or_default(),
    ];
    if readings.iter().any(|reading| has_encoded(reading, content)) {
        return true;
    }
    has_encoded(output, &Sha256::digest(content))
        || has_encoded(output, &Sha384::digest(content))
        || has_encoded(output, &Sha512::digest(content))
}

fn has_encoded(text: &[u8], content: &[u8]) -> bool {
    // No encoding makes its input shorter.
    content.len() <= text.len()
        && ENCODINGS.iter().any(|encoding| memmem::find(text, &encoding.encode(content)).is_some())
}
