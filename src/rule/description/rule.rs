//! The description of one provider.

use std::{fmt, sync::Arc};

use http::{HeaderName, Method};

use super::{
    signature::{Predicate, Signature},
    verdict::Verdict,
};
use crate::{
    Error, Problem,
    callback::Reply,
    rule::{
        engine::{Purpose, WebhookOnly},
        view::{Direction, Message, ReplySigner, Values, WriteReply},
    },
};

/// Describes one provider: how its messages are signed, how it declines, and what is safe to retry.
/// It holds no secret.
#[derive(Clone)]
#[must_use]
pub struct Rule {
    pub(in crate::rule) name: &'static str,
    pub(in crate::rule) requests: Signature,
    /// `None` if responses are signed as requests are.
    pub(in crate::rule) responses: Option<Signature>,
    pub(in crate::rule) callbacks: Signature,
    pub(in crate::rule) reply: Option<WriteReply>,
    pub(in crate::rule) webhook_only: WebhookOnly,
    pub(in crate::rule) accept_unsigned: bool,
    pub(in crate::rule) verdict: Arc<dyn Fn(&Message<'_>) -> Verdict + Send + Sync>,
    pub(in crate::rule) repeatable: Option<Predicate>,
    /// `Err` if the name cannot be a header's.
    idempotency_header: Option<Result<HeaderName, ()>>,
}

impl Rule {
    /// A provider whose requests, responses and webhooks all have this `signature`.
    ///
    /// `name` is up to 30 ASCII characters. It is in traces and in deduplication keys, so do not
    /// change it later.
    pub fn new(name: &'static str, signature: Signature) -> Self {
        Self {
            name,
            responses: None,
            callbacks: signature.clone(),
            requests: signature,
            reply: None,
            webhook_only: WebhookOnly::default(),
            accept_unsigned: false,
            verdict: Arc::new(verdict_by_http_status),
            repeatable: None,
            idempotency_header: None,
        }
    }

    /// Sets the signature of responses, if it differs from that of requests.
    pub fn responses(self, responses: Signature) -> Self {
        Self { responses: Some(responses), ..self }
    }

    /// Sets the signature of webhooks and redirects, if it differs from that of requests.
    #[doc(alias = "webhooks")]
    pub fn callbacks(self, callbacks: Signature) -> Self {
        Self { callbacks, ..self }
    }

    /// Names a field that every webhook has, and that no checkout form has. Set it if both are
    /// signed alike, or **a buyer can post their own form back to you as a paid webhook**.
    ///
    /// The verifier then requires the field, with its name in the string to sign.
    /// [`Signer::form`](crate::rule::Signer::form),
    /// [`redirect_url`](crate::rule::Signer::redirect_url) and a [signed reply](ReplySigner::sign)
    /// refuse a string to sign that contains the name, in any ASCII case and even inside a value.
    /// They also refuse one that has the field escaped, in hex or in Base64. So choose a name that
    /// is not an everyday word. Of a dotted path, the name is the last part. Each call adds a field.
    ///
    /// A rule that signs values without their names cannot be protected in this way, and its
    /// webhooks get a 500. Nor can one that appends a body's digest to its parameters with nothing
    /// between them, because a buyer can type that digest.
    ///
    /// ```
    /// use paysign::Secret;
    /// use paysign::rule::{Algorithm, Encoding, Place, Rule, Signature, Signer};
    ///
    /// let place = Place::field("sig");
    /// let signature = Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
    ///     text.each(m.fields().sorted(), "&", |t, name, value| t.push(name).push("=").push(value))
    /// });
    /// let rule = Rule::new("acme", signature).webhook_only_field("txn_status");
    /// let signer = Signer::new(&rule, Secret::new("secret")?)?;
    ///
    /// let action = "https://pay.acme.example/";
    /// assert!(signer.form(action, &[("payer", "Ann")]).is_ok());
    /// assert!(signer.form(action, &[("payer", "Ann&txn_status=paid")]).is_err());
    /// # Ok::<(), paysign::Error>(())
    /// ```
    pub fn webhook_only_field(mut self, path: &str) -> Self {
        self.webhook_only.0.push(path.to_owned());
        self
    }

    /// Says how to acknowledge a webhook, if an empty 200 is not enough.
    /// [`Event::reply`](crate::rule::Event::reply) calls `write` with the webhook's signed values.
    pub fn reply(
        self,
        write: impl Fn(&Values, &ReplySigner<'_>) -> Result<Reply, Error> + Send + Sync + 'static,
    ) -> Self {
        Self { reply: Some(Arc::new(write)), ..self }
    }

    /// For a provider that does not sign its responses: lets them through as
    /// [`Verification::Waived`](crate::Verification::Waived), so that only TLS vouches for them.
    /// A signature that is present must still be right.
    pub fn danger_accept_unsigned_responses(self) -> Self {
        Self { accept_unsigned: true, ..self }
    }

    /// Says how to tell a success from a decline. By default a 2xx is a success, and everything
    /// else has an unknown outcome.
    pub fn verdict(self, read: impl Fn(&Message<'_>) -> Verdict + Send + Sync + 'static) -> Self {
        Self { verdict: Arc::new(read), ..self }
    }

    /// Says which requests are idempotent: read-only, or documented as safe to send again. By
    /// default a GET is, so set this if a GET can move money.
    ///
    /// A request that is safe only because of an idempotency key needs
    /// [`idempotency_header`](Self::idempotency_header) instead. A
    /// [nonce](crate::rule::Stamp::Nonce) is new on each attempt, so it cannot serve as that key.
    #[doc(alias = "idempotent", alias = "retry")]
    pub fn repeatable(self, test: impl Fn(&Message<'_>) -> bool + Send + Sync + 'static) -> Self {
        Self { repeatable: Some(Arc::new(test)), ..self }
    }

    /// Names the header in which the provider takes an idempotency key.
    ///
    /// Every call other than a GET then has a key, which is the same on all of its attempts, and so
    /// the call is retried safely. The key is random unless you set the header yourself. Set it,
    /// and store it with the order, if you want to send the payment again after a restart.
    ///
    /// [`Signer::new`](crate::rule::Signer::new) refuses a rule whose signature would overwrite the
    /// key, with a text stamp or a computed header for example.
    pub fn idempotency_header(self, name: &str) -> Self {
        Self { idempotency_header: Some(name.parse().map_err(drop)), ..self }
    }

    /// The text that the signature of `message` covers, with `<secret>` for the secret. It takes an
    /// `&Inbound`, an `&HttpMessage` from a hook or an error, an `&Outgoing` or an `&Incoming`.
    /// The text holds the message's values, card data too. Several items give a line each.
    ///
    /// # Errors
    ///
    /// If a signed value is repeated, nested or broken.
    #[doc(alias = "string to sign", alias = "canonical string")]
    pub fn signed_text<'a>(&self, message: impl Into<Message<'a>>) -> Result<String, Problem> {
        let message = message.into();
        let signature = match message.kind {
            Direction::Request => &self.requests,
            Direction::Response(_) => self.response_signature(),
            Direction::Callback => &self.callbacks,
        };
        let mut lines = Vec::new();
        for item in signature.items_in(message.body)? {
            let view = signature.view(message.clone().narrowed_to(item));
            let string = signature.string_to_sign(&view);
            if let Some(fault) = string.fault {
                return Err(*fault);
            }
            lines.push(string.to_vec(view.body, Purpose::Display));
        }
        Ok(String::from_utf8_lossy(&lines.join(&b'\n')).into_owned())
    }

    pub(in crate::rule) fn response_signature(&self) -> &Signature {
        self.responses.as_ref().unwrap_or(&self.requests)
    }

    #[inline]
    pub(in crate::rule) fn is_repeatable(&self, request: &Message<'_>) -> bool {
        self.repeatable.as_ref().map_or(request.method == Method::GET, |test| test(request))
    }

    pub(in crate::rule) fn key_header(&self) -> Option<&HeaderName> {
        self.idempotency_header.as_ref()?.as_ref().ok()
    }

    pub(in crate::rule) fn check_names(&self) -> Result<(), Error> {
        let is_printable = self.name.bytes().all(|byte| byte.is_ascii_graphic() || byte == b' ');
        if !is_printable || !(1..=30).contains(&self.name.len()) {
            return Err(Error::setting(
                "rule",
                "its name must be 1 to 30 printable ASCII characters",
            ));
        }
        if !self.webhook_only.has_usable_names() {
            return Err(Error::setting("rule", "its webhook-only field has no name"));
        }
        if self.idempotency_header == Some(Err(())) {
            return Err(Error::setting("rule", "its idempotency header has an unusable name"));
        }
        Ok(())
    }

    /// With its key overwritten, two payments could be booked as one, or one payment twice.
    pub(in crate::rule) fn check_idempotency_header(&self) -> Result<(), Error> {
        if self.key_header().is_some_and(|header| self.requests.overwrites(header)) {
            let reason = "its signature would overwrite the idempotency key; write nothing to that \
                header, and pass your own key to `with_idempotency_key`";
            return Err(Error::setting("rule", reason));
        }
        Ok(())
    }
}

fn verdict_by_http_status(response: &Message<'_>) -> Verdict {
    match response.status() {
        Some(status) if status.is_success() => Verdict::accepted(),
        _ => Verdict::unknown(),
    }
}

impl fmt::Debug for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rule({})", self.name)
    }
}
