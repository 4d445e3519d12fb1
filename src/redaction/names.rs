//! Which fields and headers are secret, by their names.

use std::sync::Arc;

use http::{HeaderName, HeaderValue, header::AUTHORIZATION};

use super::MASK;

/// The names that payment APIs commonly use. A name matches if it ends in one of these, once it is
/// in lower case and has no separators.
#[rustfmt::skip]
const SECRET_ENDINGS: &[&str] = &[
    "apikey", "privatekey", "secretkey", "devicekey", "transactionkey", "merchantkey", "secret",
    "password", "passphrase", "passwd", "pswd", "pwd",
    "accesscode", "accesstoken", "authtoken", "devicetoken", "refreshtoken", "sessiontoken",
    "card", "carddata", "cardexp", "cardholder", "cardno", "cardnum", "cardnumber", "cardtoken",
    "ccnumber", "wallettoken", "cryptogram", "cavv", "track1", "track2", "trackdata", "pinblock",
    "cardcode", "cvc", "cvc2", "cvv", "cvv2", "securitycode",
    "expdate", "expmonth", "expyear", "expirydate", "expirymonth", "expiryyear", "expirationdate",
    "expirationmonth", "expirationyear", "iban", "accountnumber",
];

/// These are too short to be endings.
const SECRET_NAMES: &[&str] = &["pan", "pin", "acct", "pass", "cvn", "csc"];

/// Names to redact in an exchange log, in addition to the usual ones.
///
/// ```
/// use paysign::{Redaction, callback::Inbound};
///
/// let redaction = Redaction::new().hide("tax_id");
/// let webhook = Inbound::post([("X-Tax-Id", "123")], r#"{"order":7,"buyerTaxId":"123"}"#);
/// let text = webhook.to_http_text_with(&redaction);
/// assert!(text.contains(r#""order":7"#) && !text.contains("123"));
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Redaction(Option<Arc<Names>>);

#[derive(Debug, Clone, Default)]
struct Names {
    hidden: Vec<String>,
    shown_headers: Vec<HeaderName>,
}

impl Redaction {
    /// Only the usual names.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also hides each field, XML element and header whose name ends in `name`. Case and
    /// separators are ignored.
    pub fn hide(mut self, name: &str) -> Self {
        let name = normalized(name.as_bytes());
        if !name.is_empty() {
            self.names_mut().hidden.push(name);
        }
        self
    }

    /// Leaves the header `name` visible, because it holds a signature, for example. `Authorization`
    /// is always hidden.
    pub(crate) fn show_header(mut self, name: HeaderName) -> Self {
        self.names_mut().shown_headers.push(name);
        self
    }

    /// The names of both.
    pub(super) fn and(&self, other: &Self) -> Self {
        let mut both = self.clone();
        if let Some(other) = &other.0 {
            both.names_mut().hidden.extend_from_slice(&other.hidden);
            both.names_mut().shown_headers.extend_from_slice(&other.shown_headers);
        }
        both
    }

    pub(super) fn hides_field(&self, name: &[u8]) -> bool {
        let name = normalized(without_index(name));
        SECRET_NAMES.contains(&&*name)
            || SECRET_ENDINGS.iter().any(|ending| name.ends_with(ending))
            || self.is_added(&name)
    }

    /// What to show of a header.
    pub(crate) fn header(&self, name: &HeaderName, value: &HeaderValue) -> String {
        let is_shown = self.0.iter().any(|names| names.shown_headers.contains(name));
        if self.is_added(&normalized(name.as_ref())) || name == AUTHORIZATION {
            MASK.to_owned()
        } else if is_shown {
            String::from_utf8_lossy(value.as_bytes()).into_owned()
        } else if self.hides_field(name.as_ref()) || may_be_a_credential(name.as_str(), value) {
            MASK.to_owned()
        } else {
            self.text(value.as_bytes())
        }
    }

    fn is_added(&self, normalized_name: &str) -> bool {
        self.0.iter().flat_map(|names| &names.hidden).any(|name| normalized_name.ends_with(name))
    }

    fn names_mut(&mut self) -> &mut Names {
        Arc::make_mut(self.0.get_or_insert_default())
    }
}

/// For a header that is not known to be the signature, as in a webhook that is not verified yet.
fn may_be_a_credential(name: &str, value: &HeaderValue) -> bool {
    let is_long_hex = value.len() >= 96 && value.as_bytes().iter().all(u8::is_ascii_hexdigit);
    let looks_like_signature = contains_any(name, &["signature", "hmac", "checksum", "digest"])
        || name.ends_with("sig")
        || name.ends_with("sign")
        || (name.ends_with("authentication") && is_long_hex);
    let may_be_secret = value.is_sensitive() || contains_any(name, &["auth", "cookie", "token"]);
    contains_any(name, &["key", "pass", "secret"]) || (may_be_secret && !looks_like_signature)
}

fn contains_any(name: &str, words: &[&str]) -> bool {
    words.iter().any(|word| name.contains(word))
}

/// `CVV2[4]` is the field `CVV2`, with its length or its index.
fn without_index(name: &[u8]) -> &[u8] {
    let Some(rest) = name.strip_suffix(b"]") else { return name };
    let digits = rest.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    rest.get(..rest.len() - digits).and_then(|rest| rest.strip_suffix(b"[")).unwrap_or(name)
}

fn normalized(name: &[u8]) -> String {
    let kept = name.iter().filter(|byte| byte.is_ascii_alphanumeric());
    kept.map(|byte| char::from(byte.to_ascii_lowercase())).collect()
}
