use std::{collections::BTreeSet, fmt, sync::Arc};

use http::{Method, header::CONTENT_TYPE};

use crate::{
    Error, Problem, Secret,
    common::saved_text,
    fields::{
        Field, Fields, Format, Sink,
        model::{EarlierSecrets, deserialize_from},
        php,
    },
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
    pub(crate) api_key: Arc<str>,
    copying_mistake: Option<&'static str>,
    pub(crate) key: HmacKey,
    pub(super) secret: Secret,
    pub(super) earlier: Vec<Secret>,
}

impl PaymentAssist {
    /// The scheme for one dealer's or branch's credentials.
    pub fn new(api_key: &str, secret: Secret) -> Self {
        let api_key = saved_text::trimmed(api_key);
        Self {
            api_key: api_key.into(),
            copying_mistake: saved_text::copying_mistake(api_key),
            key: HmacKey::new(&secret),
            secret,
            earlier: Vec::new(),
        }
    }

    /// Makes the [`verifier`](Self::verifier) also accept the `earlier` secret, during a key
    /// rotation.
    #[must_use]
    pub fn or_earlier(mut self, earlier: Secret) -> Self {
        self.earlier.push(earlier);
        self
    }

    fn check(&self) -> Result<(), Problem> {
        match self.copying_mistake {
            _ if self.api_key.is_empty() => Err(Problem::missing(API_KEY)),
            Some(copying_mistake) => Err(Problem::invalid(API_KEY, copying_mistake)),
            None => Ok(()),
        }
    }

    fn signed(&self, format: Format, parameters: &[u8]) -> Result<Vec<u8>, Problem> {
        let fields = Fields::read(format, parameters, |_| true)?;
        let signature = SignedParameters::request(&fields)?.digest(&self.key).hex();
        let old = |name| fields.find(|other| other.eq_ignore_ascii_case(name));
        Ok(fields.splice([
            (old(API_KEY)?, API_KEY, &self.api_key),
            (old(SIGNATURE)?, SIGNATURE, signature.as_str()),
        ]))
    }
}

deserialize_from!(PaymentAssist {
    api_key: String, secret: Secret, #[serde(default)] earlier_secrets: EarlierSecrets,
} => {
    let account = Self { earlier: earlier_secrets.0, ..Self::new(&api_key, secret) };
    account.check().map(|()| account)
});

impl Scheme for PaymentAssist {
    fn sign(&self, request: &mut Outgoing<'_>) -> Result<(), Problem> {
        self.check()?;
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
        ["/account", "/plan", "/status"].iter().any(|path| request.route.is_exactly(path))
    }
}

impl fmt::Debug for PaymentAssist {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PaymentAssist").finish_non_exhaustive()
    }
}

#[inline]
pub(crate) fn is_signed(name: &str) -> bool {
    !name.eq_ignore_ascii_case(API_KEY) && !name.eq_ignore_ascii_case(SIGNATURE)
}

/// The signed parameters of one message, in order.
pub(crate) struct SignedParameters<'f, 'a>(pub(crate) Vec<&'f Field<'a>>);

impl<'f, 'a> SignedParameters<'f, 'a> {
    /// Sorts first and upper-cases later: `_` comes before small letters but after capitals.
    pub(crate) fn of(fields: &'f Fields<'a>, keep: impl Fn(&str) -> bool) -> Result<Self, Problem> {
        let is_signed = |name: &str| is_signed(name) && keep(name);
        // `token` and `Token` are one name in the signed text.
        if fields.items.iter().any(|field| field.name.bytes().any(|byte| byte.is_ascii_uppercase()))
        {
            let mut seen = BTreeSet::new();
            let mut names = fields.iter().map(|(name, _)| name).filter(|name| is_signed(name));
            if let Some(again) = names.find(|name| !seen.insert(name.to_ascii_uppercase())) {
                return Err(Problem::repeated(again));
            }
        }
        fields.sorted(is_signed).map(Self)
    }

    /// A nested value would be signed as the word `Array`, which vouches for nothing.
    pub(crate) fn request(fields: &'f Fields<'a>) -> Result<Self, Problem> {
        fields.refuse_nested(is_signed)?;
        Self::of(fields, |_| true)
    }

    pub(crate) fn digest(&self, key: &HmacKey) -> Digest<32> {
        key.digest_pieces(|text| self.write(text))
    }

    /// Passes on the signed text.
    pub(crate) fn write(&self, out: &mut impl Sink) {
        for Field { name, value, .. } in &self.0 {
            out.put_in_capitals(name.as_bytes());
            out.put(b"=");
            php::write(value, out);
            out.put(b"&");
        }
    }
}
