//! What a provider does with an account's keys: it checks requests, and signs responses and
//! webhooks. Only the mocks need this.

use http::{HeaderMap, StatusCode};

use super::{
    description::Place,
    engine::{Comparison, KeyedSignature},
    signer::Signer,
    verifier::Verifier,
    view::{Direction, Message},
};
use crate::{Error, Problem, scheme::Outgoing};

impl Signer {
    /// Whether `headers` name this account, as its own requests do.
    pub(crate) fn is_named_in(&self, headers: &HeaderMap) -> bool {
        self.requests.fixed_headers.iter().all(|(name, value)| headers.get(name) == Some(value))
    }

    /// Fails as a webhook with the same fault would.
    pub(crate) fn verify_request(&self, request: &Outgoing<'_>) -> Result<(), Error> {
        match self.requests.compare_all(&request.into(), &self.clock)? {
            Comparison::Match(_) => Ok(()),
            Comparison::Mismatch => Err(Error::mismatch(None)),
            Comparison::Missing => Err(Error::unsigned(None)),
        }
    }

    pub(crate) fn expects_signed_responses(&self) -> bool {
        !self.rule.accept_unsigned
    }

    pub(crate) fn stamp_response(&self, response: &mut Outgoing<'_>) -> Result<(), Problem> {
        self.responses.stamp(response, &self.clock)
    }

    /// The signature of a stamped response and its place. It is not written yet, so that a test
    /// can still spoil it.
    pub(crate) fn response_signature(
        &self,
        response: &mut Outgoing<'_>,
        status: StatusCode,
    ) -> Result<(Place, String), Problem> {
        let (keyed, kind) = (&*self.responses, Direction::Response(status));
        keyed.write_computed_headers(response, kind)?;
        let view = keyed.signature.view(Message { kind, ..Message::from(&*response) });
        let string = keyed.signature.string_to_sign(&view);
        let signature = keyed.encoded_digest(&keyed.current, &string, &view)?;
        Ok((keyed.signature.place.clone(), signature))
    }

    pub(crate) fn sign_response(
        &self,
        response: &mut Outgoing<'_>,
        status: StatusCode,
    ) -> Result<(), Problem> {
        self.stamp_response(response)?;
        self.responses.sign(response, Direction::Response(status), |_, _| Ok(()))
    }

    /// Signs `webhook`, and gives its signature, or that of its first item.
    pub(crate) fn sign_webhook(&self, webhook: &mut Outgoing<'_>) -> Result<String, Error> {
        let keyed =
            KeyedSignature::new(&self.rule.callbacks, Direction::Callback, &self.provider_secret)?;
        keyed.stamp(webhook, &self.clock).map_err(Error::InvalidRequest)?;
        keyed.sign(webhook, Direction::Callback, |_, _| Ok(())).map_err(Error::InvalidRequest)?;

        let items = keyed.signature.items_in(webhook.body()).map_err(Error::InvalidRequest)?;
        let first = Message::from(&*webhook).narrowed_to(items.into_iter().next().flatten());
        Ok(first.at(&keyed.signature.place).text().to_owned())
    }

    /// A verifier for what [`sign_webhook`](Self::sign_webhook) signs.
    pub(crate) fn webhook_verifier(&self) -> Result<Verifier, Error> {
        Ok(Verifier::new(&self.rule, self.provider_secret.clone())?.clock(self.clock.clone()))
    }
}
