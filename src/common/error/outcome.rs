use serde::{Deserialize, Serialize};

/// What a failed call, with all of its attempts, means for the money.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// The request was never sent. It is safe to send it again.
    NotSent,
    /// The provider rejected this call. It booked nothing.
    Refused,
    /// The request may have reached the provider. Do not ship or charge again until you have
    /// reconciled it.
    Unknown,
}

impl Outcome {
    /// A stable word for metrics: `not_sent`, `refused` or `unknown`.
    pub fn label(self) -> &'static str {
        match self {
            Self::NotSent => "not_sent",
            Self::Refused => "refused",
            Self::Unknown => "unknown",
        }
    }
}
