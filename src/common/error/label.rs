use super::Error;

impl Error {
    /// A stable word for metrics: the variant's name in snake case, such as `signature_mismatch`.
    pub fn label(&self) -> &'static str {
        match self {
            Self::InvalidSecret { .. } => "invalid_secret",
            Self::InvalidSetting { .. } => "invalid_setting",
            Self::InvalidRequest { .. } => "invalid_request",
            Self::OutsideBase { .. } => "outside_base",
            Self::MissingCredentials { .. } => "missing_credentials",
            Self::Connect { .. } => "connect",
            Self::Stopped { .. } => "stopped",
            Self::Timeout { .. } => "timeout",
            Self::Transport { .. } => "transport",
            Self::Redirected { .. } => "redirected",
            Self::SignatureMismatch { .. } => "signature_mismatch",
            Self::SignatureMissing { .. } => "signature_missing",
            Self::Unauthenticated { .. } => "unauthenticated",
            Self::Refused { .. } => "refused",
            Self::Inconclusive { .. } => "inconclusive",
            Self::Decode { .. } => "decode",
            Self::Malformed { .. } => "malformed",
            Self::TooLarge { .. } => "too_large",
            Self::Unconfirmed { .. } => "unconfirmed",
            Self::UnknownTenant { .. } => "unknown_tenant",
            Self::TenantLookup { .. } => "tenant_lookup",
            Self::WrongAccount { .. } => "wrong_account",
            Self::TooOld { .. } => "too_old",
            Self::TooNew { .. } => "too_new",
            Self::OrderMismatch { .. } => "order_mismatch",
        }
    }
}
