//! Hides secrets in a text and leaves every other byte, so that its signature can still be checked.
//!
//! It goes by the text and not by a parse, since evidence is often cut short or otherwise broken.

use http::{HeaderName, HeaderValue};

use super::MASK;
use crate::fields::Json;

/// Endings of names, in lower case and without separators.
#[rustfmt::skip]
const SECRET_NAMES: &[&str] = &[
    "apikey", "xkey", "privatekey", "secretkey", "devicekey", "secret", "password", "passphrase",
    "accesscode", "accesstoken", "authtoken", "devicetoken", "refreshtoken", "sessiontoken",
    "card", "carddata", "cardexp", "cardholder", "cardno", "cardnumber", "cardtoken", "ccnumber",
    "wallettoken", "cvc", "cvc2", "cvv", "cvv2", "securitycode",
    "expdate", "expmonth", "expyear", "expirydate", "expirymonth", "expiryyear",
];

fn is_secret(name: &str) -> bool {
    let letters = name.bytes().filter(u8::is_ascii_alphanumeric);
    let name: String = letters.map(|letter| char::from(letter.to_ascii_lowercase())).collect();
    name == "pan" || SECRET_NAMES.iter().any(|ending| name.ends_with(ending))
}

pub(super) fn header(name: &HeaderName, value: &HeaderValue) -> String {
    let has = |words: &[&str]| words.iter().any(|word| name.as_str().contains(word));
    let is_signature = has(&["signature", "hmac", "gt-authentication"])
        || ["sig", "sign"].iter().any(|end| name.as_str().ends_with(end));
    let may_be_secret = value.is_sensitive() || has(&["auth", "cookie", "token"]);
    match has(&["key", "pass", "secret"]) || (may_be_secret && !is_signature) {
        true => MASK.to_owned(),
        false => text(&String::from_utf8_lossy(value.as_bytes())),
    }
}

pub(super) fn text(text: &str) -> String {
    card_numbers(&pairs(&members(text)))
}

/// JSON members with a secret name.
fn members(mut rest: &str) -> String {
    let mut out = String::with_capacity(rest.len());
    while let Some((before, string)) = rest.find('"').and_then(|at| rest.split_at_checked(at)) {
        let mut json = Json::new(string);
        let name = json.value();
        let is_name = name.is_ok() && json.next_token() == Some(b':');
        // A quote in the text before the JSON must not turn its strings inside out.
        let skipped = if is_name {
            json.position() + 1
        } else {
            1 + string.bytes().skip(1).take_while(|b| *b != b'"').count()
        };
        let (passed, after) = string.split_at_checked(skipped).unwrap_or((string, ""));
        out.extend([before, passed]);
        rest = after;
        if is_name && name.is_ok_and(|name| is_secret(&name.text())) {
            let mut json = Json::new(after);
            match json.value() {
                Ok(value) if value.is_blank() => continue,
                Ok(_) => rest = after.get(json.position()..).unwrap_or_default(),
                Err(_) => rest = "",
            }
            out.extend(["\"", MASK, "\""]);
        }
    }
    out + rest
}

/// `name=value` with a secret name, in a form or in a URL anywhere.
fn pairs(text: &str) -> String {
    let (mut out, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((before, after)) = rest.split_once('=') {
        out.extend([before, "="]);
        let name = before.rsplit(['&', '?', ' ', '"', '\n']).next().unwrap_or_default();
        rest = after;
        if form_urlencoded::parse(name.as_bytes()).any(|(name, _)| is_secret(&name)) {
            let end = after.find(['&', '"', '\\', '\r', '\n', ' ']).unwrap_or(after.len());
            out.extend((end > 0).then_some(MASK));
            rest = after.get(end..).unwrap_or_default();
        }
    }
    out + rest
}

/// Whatever passes for a card number, under any name.
fn card_numbers(text: &str) -> String {
    let (bytes, mut out, mut copied) = (text.as_bytes(), String::with_capacity(text.len()), 0);
    for start in 0..bytes.len() {
        let (before, rest) = bytes.split_at(start);
        let is_apart =
            !before.last().is_some_and(u8::is_ascii_alphanumeric) || before.ends_with(b"%20");
        if let Some(length) = (start >= copied && is_apart).then(|| card_number(rest)).flatten() {
            let is_bare = before.trim_ascii_end().ends_with(b"\":");
            let quote = if is_bare { "\"" } else { "" };
            out.extend([text.get(copied..start).unwrap_or_default(), quote, MASK, quote]);
            copied = start + length;
        }
    }
    out + text.get(copied..).unwrap_or_default()
}

/// The length of the 13 to 19 digits, grouped or not, that start `bytes` and pass the Luhn check.
fn card_number(bytes: &[u8]) -> Option<usize> {
    bytes.first().filter(|first| matches!(first, b'2'..=b'6'))?;
    let (mut digits, mut rest, mut found) = (Vec::new(), bytes, None);
    while let ([digit @ b'0'..=b'9', after @ ..], ..19) = (rest, digits.len()) {
        digits.push(u32::from(digit - b'0'));
        let weighted = digits.iter().rev().zip([1, 2].into_iter().cycle());
        let sum: u32 =
            weighted.map(|(digit, weight)| digit * weight / 10 + digit * weight % 10).sum();
        if digits.len() >= 13
            && sum.is_multiple_of(10)
            && !after.first().is_some_and(u8::is_ascii_alphanumeric)
        {
            found = Some(bytes.len() - after.len());
        }
        rest = match after {
            [b' ' | b'-' | b'+', next @ ..] | [b'%', b'2', b'0', next @ ..] => next,
            next => next,
        };
    }
    found
}
