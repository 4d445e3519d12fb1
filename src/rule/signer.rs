//! A rule as a scheme.

use std::{fmt, sync::Arc};

use http::{HeaderName, StatusCode};

use super::{
    description::{Rule, Verdict, VerdictKind},
    engine::{Comparison, KeyedSignature, StringToSign, Unsignable, mistakes},
    view::{Direction, Message},
};
use crate::{
    Clock, Error, Problem, Redaction, Secret,
    scheme::{Incoming, Outgoing, Scheme, Verification},
};

const RESPONSE: Direction = Direction::Response(StatusCode::OK);

/// A [`Rule`] with its secret: a [`Scheme`], for [`Signing`](crate::Signing) and for the typed
/// client. Cheap to clone.
#[derive(Clone)]
pub struct Signer {
    pub(super) rule: Arc<Rule>,
    pub(super) requests: Arc<KeyedSignature>,
    pub(super) responses: Arc<KeyedSignature>,
    /// A mistake that no response could get past. It does not matter to one who only signs.
    response_mistake: Option<&'static str>,
    /// The provider's side of the secret, with which a mock signs.
    #[cfg(feature = "client-own-tls")]
    pub(crate) provider_secret: Secret,
    pub(super) clock: Clock,
}

impl Signer {
    /// A signer for one account.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSecret`] if the secret is not of the key's form, and
    /// [`Error::InvalidSetting`] if the rule is unusable.
    pub fn new(rule: &Rule, secret: Secret) -> Result<Self, Error> {
        rule.check_names()?;
        rule.check_idempotency_header()?;
        let requests = KeyedSignature::new(&rule.requests, Direction::Request, &secret)?;
        let responses = KeyedSignature::new(rule.response_signature(), RESPONSE, &secret)?;
        // A provider that signs no responses has none for a replay window to fail on.
        let signs_responses = rule.responses.is_some() || !rule.accept_unsigned;
        let response_mistake =
            if signs_responses { mistakes::check_window(&responses, RESPONSE).err() } else { None };
        Ok(Self {
            requests: requests.into(),
            responses: responses.into(),
            response_mistake,
            rule: rule.clone().into(),
            #[cfg(feature = "client-own-tls")]
            provider_secret: secret,
            clock: Clock::default(),
        })
    }

    /// For a provider that signs its responses with a second secret.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn response_secret(self, secret: Secret) -> Result<Self, Error> {
        let responses = KeyedSignature::new(self.rule.response_signature(), RESPONSE, &secret)?;
        Ok(Self {
            responses: responses.into(),
            #[cfg(feature = "client-own-tls")]
            provider_secret: secret,
            ..self
        })
    }

    /// The clock for time stamps and for the replay window.
    #[must_use]
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    #[cfg(feature = "client-own-tls")]
    pub(crate) fn name(&self) -> &'static str {
        self.rule.name
    }

    /// Whether the rule says which requests are idempotent, in place of "every GET".
    #[cfg(feature = "client-own-tls")]
    pub(crate) fn has_own_idempotency_test(&self) -> bool {
        self.rule.repeatable.is_some()
    }

    pub(crate) fn verdict(&self, response: &Incoming<'_>) -> Verdict {
        (self.rule.verdict)(&response.into())
    }

    pub(crate) fn accepting_unsigned_responses(mut self) -> Self {
        Arc::make_mut(&mut self.rule).accept_unsigned = true;
        self
    }

    /// Refuses a rule under which no response can verify.
    #[cfg(feature = "client-own-tls")]
    pub(crate) fn check_responses(&self) -> Result<(), Error> {
        self.response_mistake.map_or(Ok(()), |mistake| Err(Unsignable::Rule(mistake).into()))
    }

    /// Finds a replay window that will fail on the response, while the request can still be held
    /// back. If responses are signed as requests are, the request shows it.
    fn check_window(&self, string: &StringToSign, request: &Message<'_>) -> Result<(), Unsignable> {
        if let Some(mistake) = self.response_mistake {
            return Err(Unsignable::Rule(mistake));
        }
        if let Some(window) = &self.requests.signature.window
            && self.rule.responses.is_none()
            && !self.rule.accept_unsigned
            && let Err(mistake @ Unsignable::Rule(_)) = window.signed_time(string, request)
        {
            return Err(mistake);
        }
        Ok(())
    }

    /// Whether `problem` just means that the response has no signature in its body.
    fn is_unsigned(&self, response: &Incoming<'_>, problem: &Problem) -> bool {
        let is_in_body = self.responses.signature.place.header.is_none();
        match problem {
            Problem::Repeated { .. } => false,
            Problem::WrongBody { .. } | Problem::ContentType { .. } => is_in_body,
            // A proxy's page can look a little like JSON or a form.
            _ => is_in_body && !response.status.is_success(),
        }
    }
}

impl Scheme for Signer {
    fn sign(&self, request: &mut Outgoing<'_>) -> Result<(), Problem> {
        self.requests.stamp(request, &self.clock)?;
        let verifies_response = request.verifies_response;
        self.requests.sign(request, Direction::Request, |string, view| {
            if verifies_response { self.check_window(string, view) } else { Ok(()) }
        })
    }

    fn verify(&self, response: &Incoming<'_>) -> Result<Verification, Error> {
        let message = Message::from(response);
        match self.responses.compare_all(&message, &self.clock) {
            Ok(Comparison::Match(_)) => return Ok(Verification::Verified),
            Ok(Comparison::Mismatch) => return response.verified_if(false),
            Ok(Comparison::Missing) => {}
            Err(Error::Malformed(problem)) if self.is_unsigned(response, &problem) => {}
            Err(error) => return Err(error),
        }
        if self.rule.accept_unsigned {
            return Ok(Verification::Waived);
        }
        let Verdict { kind, code, message, duplicate } = self.verdict(response);
        let claims_success = match kind {
            VerdictKind::Accepted => Some(true),
            VerdictKind::Refused => Some(false),
            VerdictKind::Unknown | VerdictKind::Foreign(_) => None,
        };
        Err(response
            .unsigned_saying(claims_success, code, message)
            .flag_duplicate_if(|_| duplicate))
    }

    fn idempotency_header(&self) -> Option<&HeaderName> {
        self.rule.key_header()
    }

    fn redaction(&self) -> Redaction {
        let places = [&self.requests, &self.responses].map(|keyed| &keyed.signature.place);
        let headers = places.into_iter().filter_map(|place| place.header.clone());
        headers
            .chain(self.rule.key_header().cloned())
            .fold(Redaction::new(), Redaction::show_header)
    }

    fn is_repeatable(&self, request: &Outgoing<'_>) -> bool {
        self.rule.is_repeatable(&request.into())
    }
}

impl fmt::Debug for Signer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Signer({})", self.rule.name)
    }
}
