use std::fmt;

use crate::rule::view::Part;

/// What a response says about its call, as [`Rule::verdict`](crate::rule::Rule::verdict) reads it.
#[derive(Clone)]
#[must_use]
pub struct Verdict {
    pub(crate) kind: VerdictKind,
    pub(crate) code: Option<String>,
    pub(crate) message: Option<String>,
    pub(crate) duplicate: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum VerdictKind {
    Accepted,
    Refused,
    Unknown,
    /// It is not in the provider's form, for this reason.
    Foreign(String),
}

impl Verdict {
    /// The call has succeeded.
    pub fn accepted() -> Self {
        Self::of(VerdictKind::Accepted)
    }

    /// The provider has said no, and **nothing is booked**. It becomes `Error::Refused`, except
    /// under a 5xx.
    pub fn refused<'p>(code: impl Into<Part<'p>>) -> Self {
        Self { code: text(code), ..Self::of(VerdictKind::Refused) }
    }

    /// The provider has seen the request before: a refusal that is `Error::is_duplicate`.
    pub fn duplicate<'p>(code: impl Into<Part<'p>>) -> Self {
        Self { duplicate: true, ..Self::refused(code) }
    }

    /// It says neither yes nor no, so the outcome is unknown.
    pub fn unknown() -> Self {
        Self::of(VerdictKind::Unknown)
    }

    /// Adds the provider's explanation, which becomes the failure's message.
    pub fn saying<'p>(self, message: impl Into<Part<'p>>) -> Self {
        Self { message: text(message), ..self }
    }

    /// `part`, which should say it, does not, and breaks this `rule`.
    pub(crate) fn unreadable(part: Part<'_>, rule: &'static str) -> Self {
        let problem =
            part.fault.map_or_else(|| crate::Problem::invalid(&part.name, rule), |fault| *fault);
        Self::of(VerdictKind::Foreign(problem.to_string()))
    }

    fn of(kind: VerdictKind) -> Self {
        Self { kind, code: None, message: None, duplicate: false }
    }
}

fn text<'p>(part: impl Into<Part<'p>>) -> Option<String> {
    Some(part.into().text().to_owned()).filter(|text| !text.is_empty())
}

impl fmt::Debug for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Verdict({:?})", self.kind)
    }
}
