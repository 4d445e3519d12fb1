use std::{collections::HashSet, fmt, sync::Arc};

use http::{Method, header::CONTENT_TYPE};

use crate::{
    Error, Problem, Redaction, Secret,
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
    pub(crate) secret: Secret,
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
        let fields = Fields::read(format, parameters)?;
        let signature = SignedParameters::request(&fields)?.digest(&self.key).to_hex();
        Ok(fields.splice([
            (find(&fields, API_KEY)?, API_KEY, &self.api_key),
            (find(&fields, SIGNATURE)?, SIGNATURE, &signature),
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

    fn redaction(&self) -> Redaction {
        Redaction::new().hide(API_KEY)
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

/// The parameter `name`, in any case.
pub(crate) fn find<'f, 'a>(
    fields: &'f Fields<'a>,
    name: &str,
) -> Result<Option<Field<'f, 'a>>, Problem> {
    fields.find(|other| other.eq_ignore_ascii_case(name.as_bytes()))
}

pub(crate) fn is_signed(name: &[u8]) -> bool {
    !name.eq_ignore_ascii_case(API_KEY.as_bytes())
        && !name.eq_ignore_ascii_case(SIGNATURE.as_bytes())
}

/// The signed parameters of one message, in order.
pub(crate) struct SignedParameters<'a>(pub(crate) Fields<'a>);

impl<'a> SignedParameters<'a> {
    /// Sorts first and upper-cases later. The order matters, because `_` comes before the small
    /// letters but after the capitals.
    pub(crate) fn of(fields: &Fields<'a>, keep: impl Fn(&[u8]) -> bool) -> Result<Self, Problem> {
        let sorted = fields.sorted(|name| is_signed(name) && keep(name))?;
        // `token` and `Token` are one name in the string to sign.
        if sorted.entries().any(|field| field.name_bytes().iter().any(u8::is_ascii_uppercase)) {
            let mut seen = HashSet::new();
            let mut names = sorted.iter().map(|(name, _)| name);
            if let Some(again) = names.find(|name| !seen.insert(name.to_ascii_uppercase())) {
                return Err(Problem::repeated(again));
            }
        }
        Ok(Self(sorted))
    }

    /// A nested value would be signed as the word `Array`, which vouches for nothing.
    pub(super) fn request(fields: &Fields<'a>) -> Result<Self, Problem> {
        fields.refuse_nested(is_signed)?;
        Self::of(fields, |_| true)
    }

    pub(crate) fn digest(&self, key: &HmacKey) -> Digest<32> {
        key.digest_pieces(|text| self.write(text))
    }

    /// Passes on the string to sign.
    pub(crate) fn write(&self, out: &mut impl Sink) {
        self.0.entries().for_each(|field| write_parameter(field, out));
    }
}

pub(crate) fn write_parameter(field: Field<'_, '_>, out: &mut impl Sink) {
    out.put_in_capitals(field.name_bytes());
    out.put(b"=");
    php::write(&field.value(), out);
    out.put(b"&");
}
