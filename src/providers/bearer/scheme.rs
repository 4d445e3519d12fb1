use std::panic::{RefUnwindSafe, UnwindSafe};

use http::HeaderName;

use crate::{
    Error, Problem, Redaction, Secret,
    fields::model::deserialize_from,
    rule::{Algorithm, Encoding, Place, Rule, Signature, Signer, Verdict},
    scheme::{Incoming, Outgoing, Scheme, Verification},
};

pub(crate) const MERCHANT_ID: &str = "merchantId";
pub(crate) static SIGNATURE: HeaderName = HeaderName::from_static("signature");

/// `public_key` is `None` where no request is signed.
pub(super) fn rule(public_key: Option<&str>) -> Rule {
    let place = Place::known_header(&SIGNATURE);
    let body = Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, place);
    let authorization = Place::header("authorization").after("Bearer ");
    let requests = public_key.map_or(body.clone(), |key| body.clone().stamp(authorization, key));
    Rule::new("bearer", requests).responses(body.clone()).callbacks(body).verdict(|response| {
        let status = response.json("status");
        match status.as_str() {
            "true" => Verdict::accepted(),
            "false" => Verdict::refused(response.field("code")),
            _ => Verdict::unreadable(status, "must be true or false"),
        }
    })
}

/// `Authorization: Bearer <public key>`, and `Signature`: the HMAC-SHA256 of the exact body.
///
/// A request with no body signs zero bytes. Method, path, query and time are not covered.
#[derive(Debug, Clone)]
pub struct Bearer(pub(crate) Signer);

// The compiler cannot see that this rule's functions keep no state.
impl UnwindSafe for Bearer {}
impl RefUnwindSafe for Bearer {}

impl Bearer {
    /// The scheme for one pair of keys.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] if the public key is empty or has a character that a header cannot
    /// carry.
    pub fn new(public_key: &str, secret: Secret) -> Result<Self, Error> {
        if public_key.is_empty() || !public_key.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Error::setting(
                "public key",
                "it must be ASCII, not empty, with no white space or line end",
            ));
        } else if let Some(copying_mistake) = crate::common::saved_text::copying_mistake(public_key)
        {
            return Err(Error::setting("public key", format!("it {copying_mistake}")));
        }
        Signer::new(&rule(Some(public_key)), secret).map(Self)
    }

    /// For a gateway that does not sign its responses: lets them through as
    /// [`Verification::Waived`]. Whoever can alter a response can then strip its signature too.
    /// A signature that is present must still be right.
    #[must_use]
    pub fn danger_accept_unsigned_responses(self) -> Self {
        Self(self.0.accepting_unsigned_responses())
    }
}

deserialize_from!(Bearer { public_key: String, secret: Secret } => Self::new(&public_key, secret));

impl Scheme for Bearer {
    fn sign(&self, request: &mut Outgoing<'_>) -> Result<(), Problem> {
        self.0.sign(request)
    }

    fn verify(&self, response: &Incoming<'_>) -> Result<Verification, Error> {
        self.0.verify(response)
    }

    fn redaction(&self) -> Redaction {
        self.0.redaction()
    }

    fn is_repeatable(&self, request: &Outgoing<'_>) -> bool {
        self.0.is_repeatable(request)
    }
}
