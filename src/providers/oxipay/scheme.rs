use crate::{
    Error, Problem, Secret,
    fields::{Field, Fields, Format, Index, Kind, Sink, Value},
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

    fn is_refund(&self, route: Route<'_>) -> bool {
        self.field == ONLINE_FIELD && (route.is(HUMM_REFUND) || route.is(OXIPAY_REFUND))
    }

    fn judge<'a>(
        &self,
        response: &Incoming<'_>,
        field: impl Fn(&str) -> Result<Option<Value<'a>>, Problem>,
        check: impl FnOnce(&str) -> Result<bool, Problem>,
    ) -> Result<Verification, Error> {
        if let Some(claimed) = field(self.field)?.filter(|value| !value.is_blank()) {
            return response.verified_if(check(&claimed.text())?);
        }
        let text = |name| field(name).ok().flatten().and_then(|value| value.scalar());
        let success = match text("x_status").or_else(|| text("x_result")).as_deref() {
            Some("Success" | "completed") => Some(true),
            Some("Error" | "Failed" | "Failure" | "Cancelled" | "failed" | "error") => Some(false),
            _ => None,
        };
        Err(response.unsigned_saying(success, text("x_code"), text("x_message")))
    }
}

impl Scheme for Oxipay {
    fn sign(&self, request: &mut Outgoing<'_>) -> Result<(), Problem> {
        let field = if self.is_refund(request.route) { POS_FIELD } else { self.field };
        request.rewrite_body(|format, body| {
            let fields = Fields::read(format, body, is_relevant)?;
            fields.with(field, SignedFields::of(&fields)?.digest(&self.key).hex().as_str())
        })
    }

    fn verify(&self, response: &Incoming<'_>) -> Result<Verification, Error> {
        if self.is_refund(response.route) {
            return Ok(Verification::Unsigned);
        }
        let (format, body) = (Format::guess(response.body), response.body);
        let unreadable = |problem| unreadable(response, problem);
        if Index::suits(body) {
            let index = format
                .and_then(|format| Index::of(format, body, is_relevant))
                .map_err(unreadable)?;
            let signed = index.iter().filter(|(name, _)| is_signed(name));
            let check = |claimed: &str| {
                index.check(is_signed).map(|()| matches(signed, &self.key, claimed))
            };
            return self.judge(response, |name| index.get(name), check);
        }
        let fields = format
            .and_then(|format| Fields::received(format, body, is_relevant))
            .map_err(unreadable)?;
        let check = |claimed: &str| Ok(SignedFields::of(&fields)?.matches(&self.key, claimed));
        self.judge(response, |name| fields.get(name), check)
    }

    /// An identical authorisation is documented to return the first one's state.
    fn is_repeatable(&self, request: &Outgoing<'_>) -> bool {
        request.path().ends_with("/ProcessAuthorisation")
    }
}

fn unreadable(response: &Incoming<'_>, problem: Problem) -> Error {
    match problem {
        Problem::WrongBody { .. } => response.unsigned(None),
        // A proxy's page can look a little like JSON or a form.
        Problem::Json { .. } | Problem::Utf8 { .. } | Problem::PercentEncoding { .. }
            if !response.status.is_success() =>
        {
            response.unsigned(None)
        }
        problem => problem.into(),
    }
}

fn is_relevant(name: &str) -> bool {
    name.starts_with("x_") || name == POS_FIELD
}

pub(crate) fn is_signed(name: &str) -> bool {
    name.starts_with("x_") && name != ONLINE_FIELD
}

/// The signed fields of one message, in order.
pub(crate) struct SignedFields<'f, 'a>(pub(crate) Vec<&'f Field<'a>>);

impl<'f, 'a> SignedFields<'f, 'a> {
    pub(crate) fn of(fields: &'f Fields<'a>) -> Result<Self, Problem> {
        fields.refuse_nested(is_signed)?;
        fields.sorted(is_signed).map(Self)
    }

    pub(crate) fn digest(&self, key: &HmacKey) -> Digest<32> {
        key.digest_pieces(|text| self.write(false, text))
    }

    pub(crate) fn matches(&self, key: &HmacKey, claimed: &str) -> bool {
        matches(self.pairs(), key, claimed)
    }

    /// Passes on the signed text.
    pub(crate) fn write(&self, skip_empty: bool, out: &mut impl Sink) {
        write(self.pairs(), skip_empty, out);
    }

    fn pairs(&self) -> impl Iterator<Item = (&str, Value<'a>)> + Clone {
        self.0.iter().map(|field| (&*field.name, field.value))
    }
}

/// Oxipay's own samples disagree on whether an empty field signs its name, so both pass.
fn matches<'a>(
    sorted: impl Iterator<Item = (impl AsRef<str>, Value<'a>)> + Clone,
    key: &HmacKey,
    claimed: &str,
) -> bool {
    let fits = |skip_empty| {
        key.digest_pieces(|text| write(sorted.clone(), skip_empty, text)).matches(claimed)
    };
    fits(false) || (sorted.clone().any(|(_, value)| value.is_blank()) && fits(true))
}

fn write<'a>(
    sorted: impl Iterator<Item = (impl AsRef<str>, Value<'a>)>,
    skip_empty: bool,
    out: &mut impl Sink,
) {
    for (name, value) in sorted.filter(|(_, value)| !(skip_empty && value.is_blank())) {
        out.put(name.as_ref().as_bytes());
        match (value.kind(), value.raw()) {
            (Kind::Null, _) => {}
            // .NET's spelling, as a published digest shows.
            (Kind::Bool, "true") => out.put(b"True"),
            (Kind::Bool, _) => out.put(b"False"),
            _ => value.write(out),
        }
    }
}
