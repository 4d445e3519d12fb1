use crate::{
    Error, Problem, Redaction, Secret,
    fields::{Fields, Kind, Sink},
    scheme::{Digest, HmacKey, Incoming, Outgoing, Route, Scheme, Verification},
};

pub(crate) const ONLINE_FIELD: &str = "x_signature";
pub(crate) const POS_FIELD: &str = "signature";

pub(crate) const HUMM_REFUND: &str = "/api/ExternalRefund/v1/processrefund";
pub(crate) const OXIPAY_REFUND: &str = "/api/ExternalRefund/processrefund";

/// The HMAC-SHA256 of the `x_` fields, sorted, each name followed by its value. It travels in the
/// JSON or form body. Fields without the prefix are not covered.
#[derive(Debug, Clone)]
pub struct Oxipay {
    pub(crate) key: HmacKey,
    field: &'static str,
}

impl Oxipay {
    /// For online payments, keyed with the merchant's API key: writes and checks `x_signature`.
    ///
    /// On the refund API's paths it follows that API: the request's field is `signature`, and the
    /// response passes as [`Verification::Unsigned`].
    pub fn online(api_key: Secret) -> Self {
        Self { key: HmacKey::new(&api_key), field: ONLINE_FIELD }
    }

    /// For the POS API, keyed with the device key (for `CreateKey`, the device token): writes and
    /// checks `signature`.
    pub fn pos(device_key: Secret) -> Self {
        Self { key: HmacKey::new(&device_key), field: POS_FIELD }
    }

    /// The field in which a request for `route` has its signature.
    pub(crate) fn request_field(&self, route: Route<'_>) -> &'static str {
        if self.is_refund(route) { POS_FIELD } else { self.field }
    }

    pub(crate) fn is_refund(&self, route: Route<'_>) -> bool {
        self.field == ONLINE_FIELD && (route.is(HUMM_REFUND) || route.is(OXIPAY_REFUND))
    }
}

impl Scheme for Oxipay {
    fn sign(&self, request: &mut Outgoing<'_>) -> Result<(), Problem> {
        let field = self.request_field(request.route);
        request.rewrite_body(|format, body| {
            let fields = Fields::read(format, body)?;
            fields.with(field, SignedFields::of(&fields)?.digest(&self.key).to_hex().as_str())
        })
    }

    fn verify(&self, response: &Incoming<'_>) -> Result<Verification, Error> {
        if self.is_refund(response.route) {
            return Ok(Verification::Unsigned);
        }
        let fields = response.fields().map_err(|problem| unreadable(response, problem))?;
        let Some(claimed) = fields.get(self.field)?.filter(|value| !value.is_blank()) else {
            return Err(unsigned(response, &fields));
        };
        response
            .verified_if(SignedFields::keeping_only(fields)?.matches(&self.key, &claimed.text()))
    }

    fn redaction(&self) -> Redaction {
        Redaction::new().hide("x_key").hide("x_device_token")
    }

    /// An identical authorisation is documented to return the first one's state.
    fn is_repeatable(&self, request: &Outgoing<'_>) -> bool {
        request.path().ends_with("/ProcessAuthorisation")
    }
}

fn unsigned(response: &Incoming<'_>, fields: &Fields<'_>) -> Error {
    let [status, result, code, message] = ["x_status", "x_result", "x_code", "x_message"]
        .map(|name| fields.get(name).ok().flatten().and_then(|value| value.scalar()));
    let claims_success = match status.or(result).as_deref() {
        Some("Success" | "completed") => Some(true),
        Some("Error" | "Failed" | "Failure" | "Cancelled" | "failed" | "error") => Some(false),
        _ => None,
    };
    response.unsigned_saying(claims_success, code, message)
}

fn unreadable(response: &Incoming<'_>, problem: Problem) -> Error {
    match problem {
        Problem::WrongBody { .. } | Problem::ContentType { .. } => response.unsigned(None),
        // A proxy's page can look a little like JSON or a form.
        Problem::Json { .. } | Problem::Utf8 { .. } | Problem::PercentEncoding { .. }
            if !response.status.is_success() =>
        {
            response.unsigned(None)
        }
        problem => problem.into(),
    }
}

pub(super) fn is_signed(name: &[u8]) -> bool {
    name.starts_with(b"x_") && name != ONLINE_FIELD.as_bytes()
}

/// The signed fields of one message, in order.
pub(crate) struct SignedFields<'a>(pub(crate) Fields<'a>);

impl<'a> SignedFields<'a> {
    pub(crate) fn of(fields: &Fields<'a>) -> Result<Self, Problem> {
        fields.refuse_nested(is_signed)?;
        fields.sorted(is_signed).map(Self)
    }

    /// The same with no second list, which matters for a response of many megabytes.
    fn keeping_only(fields: Fields<'a>) -> Result<Self, Problem> {
        fields.refuse_nested(is_signed)?;
        fields.into_sorted(is_signed).map(Self)
    }

    pub(crate) fn digest(&self, key: &HmacKey) -> Digest<32> {
        key.digest_pieces(|text| self.write(false, text))
    }

    /// Oxipay's own samples disagree on whether an empty field signs its name, so both ways pass.
    pub(crate) fn matches(&self, key: &HmacKey, claimed: &str) -> bool {
        self.digest(key).matches(claimed)
            || (self.0.entries().any(|field| field.value().is_blank())
                && key.digest_pieces(|text| self.write(true, text)).matches(claimed))
    }

    pub(crate) fn to_vec(&self, skip_empty: bool) -> Vec<u8> {
        let mut text = Vec::new();
        self.write(skip_empty, &mut text);
        text
    }

    /// Passes on the string to sign.
    pub(super) fn write(&self, skip_empty: bool, out: &mut impl Sink) {
        for field in self.0.entries() {
            let value = field.value();
            if skip_empty && value.is_blank() {
                continue;
            }
            out.put(field.name_bytes());
            match (value.kind(), value.raw()) {
                (Kind::Null, _) => {}
                // .NET's spelling, as a published digest shows.
                (Kind::Bool, b"true") => out.put(b"True"),
                (Kind::Bool, _) => out.put(b"False"),
                _ => value.write(out),
            }
        }
    }
}
