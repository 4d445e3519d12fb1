use std::{fmt, sync::Arc};

use hmac::Mac;
use http::{Method, header::CONTENT_TYPE};

use crate::{
    Error, Problem, Secret,
    fields::{Field, Fields, Format, php},
    scheme::{Digest, HmacKey, Incoming, Outgoing, Scheme, Verification},
};

const API_KEY: &str = "api_key";
pub(crate) const SIGNATURE: &str = "signature";

/// `api_key` and `signature` as parameters: in the query of a GET, else in the form or JSON body.
/// The signature is the HMAC-SHA256 of `NAME=value&` for every other parameter.
///
/// Payment Assist does not sign its API's responses, so they pass as [`Verification::Unsigned`].
#[derive(Clone)]
pub struct PaymentAssist {
    api_key: Arc<str>,
    key: HmacKey,
}

impl PaymentAssist {
    /// The scheme for one dealer's or branch's credentials.
    pub fn new(api_key: &str, secret: Secret) -> Self {
        Self { api_key: api_key.into(), key: HmacKey::new(&secret) }
    }

    fn signed(&self, format: Format, parameters: &[u8]) -> Result<Vec<u8>, Problem> {
        let fields = Fields::read(format, parameters, |_| true)?;
        let signature = Signed::request(&fields)?.digest(&self.key).to_hex();
        let old = |name| fields.find(|other| other.eq_ignore_ascii_case(name));
        Ok(fields.splice([
            (old(API_KEY)?, API_KEY, &self.api_key),
            (old(SIGNATURE)?, SIGNATURE, &signature),
        ]))
    }
}

impl Scheme for PaymentAssist {
    fn sign(&self, request: &mut Outgoing<'_>) -> Result<(), Problem> {
        if self.api_key.is_empty() {
            return Err(Problem::missing(API_KEY));
        }
        // Parameters in the other place would travel unsigned.
        if request.method == Method::GET {
            if !request.body.is_empty() {
                return Err(Problem::invalid("body", "must be empty in a GET; use the query"));
            }
            let query = self.signed(Format::Form, request.query.as_bytes())?;
            request.set_query(String::from_utf8_lossy(&query).into_owned());
            return Ok(());
        }
        if !request.query.is_empty() {
            return Err(Problem::invalid("query", "must be empty except in a GET; use the body"));
        }
        if request.body.is_empty() {
            request.headers.insert(CONTENT_TYPE, Format::Form.header());
        }
        request.rewrite_body(|format, body| self.signed(format, body))
    }

    fn verify(&self, _: &Incoming<'_>) -> Result<Verification, Error> {
        Ok(Verification::Unsigned)
    }

    fn is_repeatable(&self, request: &Outgoing<'_>) -> bool {
        ["/account", "/plan", "/status"].iter().any(|path| request.route.is(path))
    }
}

impl fmt::Debug for PaymentAssist {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PaymentAssist").finish_non_exhaustive()
    }
}

pub(crate) fn is_signed(name: &str) -> bool {
    !name.eq_ignore_ascii_case(API_KEY) && !name.eq_ignore_ascii_case(SIGNATURE)
}

/// The signed parameters of one message, in order.
pub(crate) struct Signed<'f, 'a>(pub(crate) Vec<&'f Field<'a>>);

impl<'f, 'a> Signed<'f, 'a> {
    /// Sorts first and upper-cases later: `_` comes before small letters but after capitals.
    pub(crate) fn of(fields: &'f Fields<'a>, keep: impl Fn(&str) -> bool) -> Result<Self, Problem> {
        let signed = fields.sorted(|name| is_signed(name) && keep(name))?;
        // `token` and `Token` are one name in the signed text.
        if signed.iter().any(|field| field.name.bytes().any(|byte| byte.is_ascii_uppercase())) {
            let mut names = std::collections::BTreeSet::new();
            if let Some(again) = signed.iter().find(|f| !names.insert(f.name.to_ascii_uppercase()))
            {
                return Err(Problem::repeated(&again.name));
            }
        }
        Ok(Self(signed))
    }

    /// A nested value would be signed as the word `Array`, which vouches for nothing.
    pub(crate) fn request(fields: &'f Fields<'a>) -> Result<Self, Problem> {
        let signed = Self::of(fields, |_| true)?;
        match signed.0.iter().find(|field| field.value.is_nested()) {
            Some(field) => Err(Problem::nested(&field.name)),
            None => Ok(signed),
        }
    }

    pub(crate) fn digest(&self, key: &HmacKey) -> Digest<32> {
        key.digest_pieces(|mac| self.write(&mut |piece| mac.update(piece)))
    }

    /// Passes on the signed text.
    pub(crate) fn write(&self, out: &mut impl FnMut(&[u8])) {
        let mut label = Vec::with_capacity(32);
        for Field { name, value, .. } in &self.0 {
            label.clear();
            label.extend(name.bytes().map(|byte| byte.to_ascii_uppercase()));
            label.push(b'=');
            out(&label);
            php::write(*value, out);
            out(b"&");
        }
    }
}
