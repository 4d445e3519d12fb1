use http::{HeaderName, HeaderValue, Method, header::AUTHORIZATION};

use crate::{
    Error, Problem, Secret,
    fields::{Fields, Format, Kind},
    model::deserialize_from,
    scheme::{HmacKey, Incoming, Outgoing, Scheme, Verification},
};

pub(super) const MERCHANT_ID: &str = "merchantId";
pub(super) const SIGNATURE: HeaderName = HeaderName::from_static("signature");

/// `Authorization: Bearer <public key>`, and `Signature`: the HMAC-SHA256 of the exact body.
///
/// A request with no body signs zero bytes. Method, path, query and time are not covered.
#[derive(Debug, Clone)]
pub struct Bearer {
    pub(super) authorization: HeaderValue,
    pub(super) key: HmacKey,
    pub(super) secret: Secret,
    accept_unsigned: bool,
}

impl Bearer {
    /// The scheme for one pair of keys.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if the public key is empty or cannot stand in a header.
    pub fn new(public_key: &str, secret: Secret) -> Result<Self, Error> {
        let is_token = !public_key.is_empty() && public_key.bytes().all(|b| b.is_ascii_graphic());
        let mut authorization = HeaderValue::try_from(format!("Bearer {public_key}"))
            .ok()
            .filter(|_| is_token)
            .ok_or_else(|| {
                Error::setting("public key", "it must be ASCII, not empty, with no white space")
            })?;
        authorization.set_sensitive(true);
        Ok(Self { authorization, key: HmacKey::new(&secret), secret, accept_unsigned: false })
    }

    /// For a gateway that does not sign its responses: lets them through as
    /// [`Verification::Waived`]. Whoever can alter a response can then strip its signature too.
    /// A signature that is present must still be right.
    #[must_use]
    pub fn danger_accept_unsigned_responses(mut self) -> Self {
        self.accept_unsigned = true;
        self
    }
}

deserialize_from!(Bearer { public_key: String, secret: Secret } => Self::new(&public_key, secret));

impl Scheme for Bearer {
    fn sign(&self, request: &mut Outgoing<'_>) -> Result<(), Problem> {
        request.headers.insert(AUTHORIZATION, self.authorization.clone());
        let signature = self.key.digest(request.body()).to_header();
        request.headers.insert(SIGNATURE, signature);
        Ok(())
    }

    fn verify(&self, response: &Incoming<'_>) -> Result<Verification, Error> {
        match response.header(&SIGNATURE)? {
            Some(claimed) => response.verified_if(self.key.digest(response.body).matches(claimed)),
            None if self.accept_unsigned => Ok(Verification::Waived),
            None => {
                let envelope = Envelope::read(response.body).unwrap_or_default();
                Err(response.unsigned_saying(envelope.status, envelope.code, None))
            }
        }
    }

    fn is_repeatable(&self, request: &Outgoing<'_>) -> bool {
        request.method == Method::GET
    }
}

/// The two fields that these gateways' responses share.
#[derive(Default)]
pub(super) struct Envelope {
    pub(super) status: Option<bool>,
    pub(super) code: Option<String>,
}

impl Envelope {
    pub(super) fn read(body: &[u8]) -> Result<Self, Problem> {
        let fields =
            Fields::received(Format::Json, body, |name| matches!(name, "status" | "code"))?;
        let status = fields.get("status")?.filter(|status| status.kind() == Kind::Bool);
        Ok(Self {
            status: status.map(|status| status.raw() == "true"),
            code: fields.get("code")?.and_then(|code| code.scalar()),
        })
    }
}
