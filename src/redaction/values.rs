//! Finds the values that have a secret name, in JSON, forms, XML and URLs.
//!
//! One pass looks for the character between a name and its value. From there it looks back a fixed
//! distance for the name. A value that it finds is skipped, so no byte is read more than a fixed
//! number of times.

use std::ops::Range;

use super::{Finding, Redaction};

const MAX_NAME: usize = 64;
const MAX_TAG: usize = 256;

pub(super) fn find(text: &[u8], names: &Redaction) -> Vec<Finding> {
    let (mut findings, mut at) = (Vec::new(), 0);
    while let Some(next) = text.get(at..).and_then(|rest| memchr::memchr3(b':', b'=', b'<', rest)) {
        at += next + 1;
        let (before, after) = text.split_at(at);
        let found = match before.split_last() {
            Some((b':', _)) if after.starts_with(b"//") => url_password(after),
            Some((b':', name)) => json_member(name, after, names),
            Some((b'=', name)) => assignment(name, after, names),
            _ => xml_element(after, names),
        };
        if let Some(Finding { span, needs_quotes }) = found.filter(|found| !found.span.is_empty()) {
            findings.push(Finding { span: at + span.start..at + span.end, needs_quotes });
            at += span.end;
        }
    }
    findings
}

/// `"name": value`
fn json_member(before: &[u8], after: &[u8], names: &Redaction) -> Option<Finding> {
    let (quote, name) = last(before, MAX_NAME).trim_ascii_end().split_last()?;
    if !matches!(quote, b'"' | b'\'') || !names.hides_field(name.rsplit(|b| b == quote).next()?) {
        return None;
    }
    // A name with an escaped quote is inside another string. The next layer will find it.
    if name.ends_with(b"\\") {
        return None;
    }
    let start = after.len() - after.trim_ascii_start().len();
    let value = after.get(start..)?;
    let length = match value.first()? {
        b'"' | b'\'' => return Some(plain(inside_quotes(after, start))),
        b'{' | b'[' => nested_length(value),
        _ if value.starts_with(b"null") => return None,
        _ => length_until(value, b",}] \r\n\t\""),
    };
    Some(Finding { span: start..start + length, needs_quotes: true })
}

/// `name=value` in a form, or `name="value"` in a tag.
fn assignment(before: &[u8], after: &[u8], names: &Redaction) -> Option<Finding> {
    let name = last(before, MAX_NAME).rsplit(|byte| b"&?;=>\"' \r\n\t".contains(byte)).next()?;
    if !names.hides_field(name) {
        return None;
    }
    Some(plain(match after.first()? {
        // After an empty value, this is the quote that ends a JSON string.
        b'"' if matches!(after.get(1), Some(b',' | b'}' | b']')) => return None,
        b'"' | b'\'' => inside_quotes(after, 0),
        _ => 0..length_until(after, b"&\"\\ \r\n<"),
    }))
}

/// `<name attributes>content</name>`. `after` follows the `<`.
fn xml_element(after: &[u8], names: &Redaction) -> Option<Finding> {
    let head = after.get(..MAX_TAG).unwrap_or(after);
    let tag = head.get(..memchr::memchr2(b'>', b'<', head)?)?;
    let name = tag.get(..length_until(tag, b" \r\n\t"))?;
    let local_name = name.rsplit(|&byte| byte == b':').next()?;
    let is_opening_tag = name.first()?.is_ascii_alphabetic()
        && head.get(tag.len()) == Some(&b'>')
        && !tag.ends_with(b"/");
    if !is_opening_tag || !names.hides_field(local_name) {
        return None;
    }
    let (start, content) = (tag.len() + 1, after.get(tag.len() + 1..)?);
    let mut closing_tags = memchr::memchr_iter(b'<', content);
    let length = closing_tags.find(|&at| closes(content.get(at + 1..).unwrap_or_default(), name));
    Some(plain(start..start + length.unwrap_or(content.len())))
}

fn closes(tag: &[u8], name: &[u8]) -> bool {
    // PHP writes `/` as `\/` in a JSON string.
    let rest = tag.strip_prefix(b"\\").unwrap_or(tag).strip_prefix(b"/");
    let rest = rest.and_then(|rest| rest.strip_prefix(name));
    matches!(rest, Some([b'>' | b' ', ..]))
}

/// `//user:password@host`
fn url_password(after: &[u8]) -> Option<Finding> {
    let authority = after.get(2..)?;
    let authority = authority.get(..length_until(authority, b"/?#\"' \r\n<"))?;
    let at_sign = memchr::memrchr(b'@', authority)?;
    let colon = memchr::memchr(b':', authority.get(..at_sign)?)?;
    Some(plain(2 + colon + 1..2 + at_sign))
}

/// The inside of the string whose opening quote is at `start`. One that is cut short runs to the
/// end.
fn inside_quotes(text: &[u8], start: usize) -> Range<usize> {
    let (quote, mut at) = (text.get(start), start + 1);
    while let Some(byte) = text.get(at).filter(|byte| Some(*byte) != quote) {
        at += if *byte == b'\\' { 2 } else { 1 };
    }
    start + 1..at.min(text.len())
}

/// The length of the object or array that `text` starts with.
fn nested_length(text: &[u8]) -> usize {
    let (mut depth, mut at) = (0_usize, 0);
    while let Some(byte) = text.get(at) {
        match byte {
            b'"' => at = inside_quotes(text, at).end,
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth == 1 => return at + 1,
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
    text.len()
}

fn length_until(text: &[u8], ends: &[u8]) -> usize {
    text.iter().position(|byte| ends.contains(byte)).unwrap_or(text.len())
}

fn last(text: &[u8], count: usize) -> &[u8] {
    text.get(text.len().saturating_sub(count)..).unwrap_or_default()
}

fn plain(span: Range<usize>) -> Finding {
    Finding { span, needs_quotes: false }
}
