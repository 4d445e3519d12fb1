//! A rule as a scheme.

use std::{fmt, sync::Arc};

use super::{
    description::Rule,
    keyed_signature::KeyedSignature,
    message::{Direction, Message},
    verdict::{Verdict, VerdictKind},
};
use crate::{
    Clock, Error, Problem, Secret,
    scheme::{Incoming, Outgoing, Scheme, Verification},
};

/// A [`Rule`] with its secret: a [`Scheme`], for `Signing` and for the typed client. Cheap to clone.
#[derive(Clone)]
pub struct Signer {
    pub(crate) rule: Arc<Rule>,
    pub(crate) requests: Arc<KeyedSignature>,
    pub(crate) responses: Arc<KeyedSignature>,
    /// The provider's side of the secret, with which a mock signs.
    #[cfg(feature = "client-own-tls")]
    pub(crate) provider_secret: Secret,
    pub(crate) clock: Clock,
}

impl Signer {
    /// For one account.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSecret`] if the secret is not of the key's form, and
    /// [`Error::InvalidSetting`] if the rule is unusable.
    pub fn new(rule: &Rule, secret: Secret) -> Result<Self, Error> {
        rule.check_name()?;
        Ok(Self {
            requests: KeyedSignature::new(&rule.requests, &secret)?.into(),
            responses: KeyedSignature::new(&rule.responses, &secret)?.into(),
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
        Ok(Self {
            responses: KeyedSignature::new(&self.rule.responses, &secret)?.into(),
            #[cfg(feature = "client-own-tls")]
            provider_secret: secret,
            ..self
        })
    }

    /// The clock for time stamps and for the window.
    #[must_use]
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    pub(crate) fn accepting_unsigned_responses(mut self) -> Self {
        Arc::make_mut(&mut self.rule).accept_unsigned = true;
        self
    }

    /// The response table, for any signature.
    fn judge(&self, response: &Incoming<'_>) -> Result<Verification, Error> {
        let is_in_body = self.responses.signature.place.header.is_none();
        match self.check(response.into()) {
            Ok(Some(matches)) => return response.verified_if(matches),
            // A proxy's page can look a little like JSON or a form.
            Err(Error::Malformed(problem))
                if is_in_body
                    && !response.status.is_success()
                    && !matches!(problem, Problem::Repeated { .. }) => {}
            Err(error) => return Err(error),
            Ok(None) => {}
        }
        if self.rule.accept_unsigned {
            return Ok(Verification::Waived);
        }
        let Verdict { kind, code, message, duplicate } = (self.rule.verdict)(&response.into());
        let success = matches!(kind, VerdictKind::Accepted | VerdictKind::Refused)
            .then_some(kind == VerdictKind::Accepted);
        Err(response.unsigned_saying(success, code, message).flag_duplicate_if(|_| duplicate))
    }

    /// Whether all of the response's signatures are right; `None` if one is missing.
    #[inline]
    fn check(&self, response: Message<'_>) -> Result<Option<bool>, Error> {
        let keyed = &*self.responses;
        let one = |view: &Message<'_>| match keyed.matches(view)? {
            Some(true) => keyed.check_time(view, &self.clock).map(|()| Some(true)),
            other => Ok(other),
        };
        if keyed.signature.items.is_none() {
            return one(&keyed.signature.view(response));
        }
        let verdicts =
            keyed.signature.views(response)?.iter().map(one).collect::<Result<Vec<_>, _>>()?;
        Ok(if verdicts.contains(&Some(false)) {
            Some(false)
        } else {
            verdicts.into_iter().min().flatten()
        })
    }
}

impl Scheme for Signer {
    #[inline]
    fn sign(&self, request: &mut Outgoing<'_>) -> Result<(), Problem> {
        self.requests.stamp(request, &self.clock)?;
        self.requests.sign(request, Direction::Request)
    }

    #[inline]
    fn verify(&self, response: &Incoming<'_>) -> Result<Verification, Error> {
        match self.responses.passes_bare(response) {
            true => Ok(Verification::Verified),
            false => self.judge(response),
        }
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
