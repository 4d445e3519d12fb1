//! Tells a fault of the message from a mistake in the rule.

use crate::{Error, Problem};

/// Why a string cannot be signed or verified.
pub(in crate::rule) enum Unsignable {
    /// The fault is the message's.
    Message(Problem),
    /// The fault is the rule's.
    Rule(&'static str),
}

impl From<Problem> for Unsignable {
    fn from(problem: Problem) -> Self {
        Self::Message(problem)
    }
}

/// For a message that is about to be sent.
impl From<Unsignable> for Problem {
    fn from(why: Unsignable) -> Self {
        match why {
            Unsignable::Message(problem) => problem,
            Unsignable::Rule(mistake) => Self::invalid("rule", mistake),
        }
    }
}

/// For a received message. A mistake in the rule is ours, so a webhook gets a 500 and comes again.
impl From<Unsignable> for Error {
    fn from(why: Unsignable) -> Self {
        match why {
            Unsignable::Message(problem) => problem.into(),
            Unsignable::Rule(mistake) => Self::setting("rule", format!("it {mistake}")),
        }
    }
}
