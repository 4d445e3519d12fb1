//! Tries the usual mistakes, alone and together, until one explains a signature.

use super::{
    restyle::{Escaping, Spacing, reescape, respace},
    signatures::SchemeName,
};
use crate::{
    Secret,
    cli::reading::{Capture, Reading},
    common::{base64_text, saved_text},
    fields::repair::repair,
    redaction::MASK,
};

const UNEXPLAINED: &str = "none of the usual mistakes explains it; check the secret (sandbox or \
    production?) and the signed values";

const BOM: &[u8] = b"\xef\xbb\xbf";

/// A file from PowerShell differs in three ways: encoding, line ends and final newline.
const MOST_DIFFERENCES: usize = 3;

/// What the signer's bytes had that the input lacks, and how to get from the input to them.
type Difference = (&'static str, fn(&[u8]) -> Option<Vec<u8>>);

/// At most one difference of each stage applies, and the stages apply in order.
#[rustfmt::skip]
const STAGES: &[&[Difference]] = &[
    &[
        ("the input has a byte-order mark (BOM) that was not signed", |b| b.strip_prefix(BOM).map(Vec::from)),
        ("the input has text around the JSON that was not signed", |b| Some(repair(&b.to_vec().into(), 0).ok()?.json?.object.into())),
        ("the input is UTF-16, and UTF-8 was signed", |b| saved_text::decode(b).map(String::into_bytes)),
    ],
    &[
        ("the input has CRLF line ends, and LF was signed", |b| replace(b, "\r\n", "\n")),
        ("the input has LF line ends, and CRLF was signed", |b| replace(b, "\n", "\r\n")),
    ],
    &[
        ("the input has a trailing newline that was not signed", |b| {
            str::from_utf8(b).ok().map(|text| text.trim_end_matches(['\r', '\n']).into())
        }),
        ("a trailing newline was signed that the input lacks", |b| Some([b, b"\n"].concat())),
        ("a trailing newline (CRLF) was signed that the input lacks", |b| Some([b, b"\r\n"].concat())),
    ],
    &[
        ("the JSON was re-spaced: it was signed compact", |b| respace(b, spacing(",", ":", ""))),
        ("the JSON was re-spaced: it was signed with a space after each , and :", |b| respace(b, spacing(", ", ": ", ""))),
        ("the JSON was re-spaced: it was signed indented by two", |b| respace(b, spacing(",", ": ", "  "))),
        ("the JSON was re-spaced: it was signed indented by four", |b| respace(b, spacing(",", ": ", "    "))),
    ],
    &[
        ("the JSON was re-escaped: it was signed with no optional escapes", |b| reescape(b, escaping(false, false))),
        ("the JSON was re-escaped: it was signed with \\/ for /", |b| reescape(b, escaping(true, false))),
        ("the JSON was re-escaped: it was signed with \\u escapes", |b| reescape(b, escaping(false, true))),
        ("the JSON was re-escaped: it was signed with \\/ and \\u escapes", |b| reescape(b, escaping(true, true))),
    ],
    &[("a byte-order mark (BOM) was signed that the input lacks", |b| Some([BOM, b].concat()))],
];

fn spacing(comma: &'static str, colon: &'static str, indent: &'static str) -> Spacing {
    Spacing { comma, colon, indent }
}

fn escaping(slashes: bool, non_ascii: bool) -> Escaping {
    Escaping { slashes, non_ascii }
}

fn replace(bytes: &[u8], from: &str, to: &str) -> Option<Vec<u8>> {
    Some(str::from_utf8(bytes).ok()?.replace(from, to).into_bytes())
}

/// Signs of a failed capture, and what an editor may have added to a Bearer body.
pub(super) fn warnings(message: &dyn Reading) -> Vec<String> {
    let body = &*message.text();
    if body.is_empty() || body == b"<secret>" {
        return vec!["the signed text is empty; is this the right input?".to_owned()];
    } else if memchr::memmem::find(body, MASK.as_bytes()).is_some() {
        return vec![format!("a signed value may be masked as {MASK}; if so, put it back")];
    } else if !message.signs_every_byte() {
        return Vec::new();
    }
    let marks = [
        (body.starts_with(BOM), "a byte-order mark (BOM)"),
        (
            matches!(body, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) || body.contains(&0),
            "UTF-16 encoding",
        ),
        (str::from_utf8(body).is_err(), "bytes that are not UTF-8"),
        (body.windows(2).any(|pair| pair == b"\r\n"), "CRLF line ends"),
        (body.ends_with(b"\n") || body.ends_with(b"\r"), "a trailing newline"),
    ];
    let found = marks.into_iter().filter(|(is_there, _)| *is_there);
    found
        .map(|(_, mark)| format!("the input has {mark}; bearer signs every byte as it is"))
        .collect()
}

pub(super) fn diagnose(
    scheme: SchemeName,
    capture: &Capture<'_>,
    message: &dyn Reading,
    secret: &Secret,
    claimed: &str,
) -> String {
    let signatures = [
        (None, Some(claimed.to_owned())),
        (Some("the signature is in Base64, not hex"), from_base64(claimed)),
    ];
    let secrets = [
        (None, secret.clone()),
        (Some("the signer's secret ended in a newline"), with_ending(secret, "\n")),
        (Some("the signer's secret ended in a newline (CRLF)"), with_ending(secret, "\r\n")),
    ];
    for (encoding, hex) in signatures {
        for (ending, secret) in &secrets {
            if let Some(differences) =
                hex.as_ref().and_then(|hex| differences_in(scheme, capture, message, secret, hex))
            {
                let all: Vec<_> =
                    differences.iter().map(String::as_str).chain(*ending).chain(encoding).collect();
                return format!("cause: {}", all.join("; and "));
            }
        }
    }
    if let Some(fields) = message.other_fields(secret, claimed) {
        return format!("cause: {fields}");
    }
    let digits = message.digest(secret).len();
    let mut cause = if claimed.len() == digits && claimed.bytes().all(|b| b.is_ascii_hexdigit()) {
        UNEXPLAINED.to_owned()
    } else {
        format!("cause: the signature is not {digits} hex digits")
    };
    cause.extend(warnings(message).iter().map(|warning| format!("\nnote: {warning}")));
    cause
}

fn with_ending(secret: &Secret, ending: &str) -> Secret {
    Secret::verbatim([secret.expose(), ending].concat()).unwrap_or_else(|_| secret.clone())
}

/// Some encode the digest's bytes, and some its hex.
fn from_base64(text: &str) -> Option<String> {
    let bytes = base64_text::from_base64(text.as_bytes())
        .filter(|_| !text.bytes().all(|b| b.is_ascii_hexdigit()))?;
    if matches!(bytes.len(), 32 | 48) {
        Some(hex::encode(bytes))
    } else {
        String::from_utf8(bytes).ok()
    }
}

/// The fewest differences in the message under which `hex` is its signature.
fn differences_in(
    scheme: SchemeName,
    capture: &Capture<'_>,
    message: &dyn Reading,
    secret: &Secret,
    hex: &str,
) -> Option<Vec<String>> {
    if message.matches(secret, hex) {
        return Some(Vec::new());
    } else if !message.signs_every_byte() {
        return message.known_mistake(secret, hex).map(|mistake| vec![mistake]);
    }
    let bare = Capture { bytes: Vec::new(), ..capture.clone() };
    let fits = |bytes: &[u8]| {
        let changed = Capture { bytes: bytes.into(), ..bare.clone() };
        scheme.read(&changed).is_ok_and(|message| message.matches(secret, hex))
    };
    let differences =
        (1..=MOST_DIFFERENCES).find_map(|count| search(&capture.bytes, STAGES, count, &fits))?;
    Some(differences.into_iter().map(str::to_owned).collect())
}

/// Exactly `count` differences that turn `body` into bytes that `fit`.
fn search(
    body: &[u8],
    stages: &[&[Difference]],
    count: usize,
    fit: &dyn Fn(&[u8]) -> bool,
) -> Option<Vec<&'static str>> {
    if count == 0 {
        return fit(body).then(Vec::new);
    }
    let (stage, later) = stages.split_first()?;
    let with_one_of_this_stage = stage.iter().find_map(|(name, apply)| {
        let changed = apply(body).filter(|changed| changed != body)?;
        search(&changed, later, count - 1, fit).map(|rest| [vec![*name], rest].concat())
    });
    with_one_of_this_stage.or_else(|| search(body, later, count, fit))
}
