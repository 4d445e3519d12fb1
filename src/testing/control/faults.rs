//! The body of `POST /_mock/faults`.

use std::time::Duration;

use serde::Deserialize;

use super::{Refusal, bad_request};
use crate::testing::{Fault, QueuedFault};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `fault`")]
pub(super) struct FaultOrder {
    fault: String,
    path: Option<String>,
    containing: Option<String>,
    seconds: Option<f64>,
}

impl FaultOrder {
    pub(super) fn checked(self) -> Result<QueuedFault, Refusal> {
        let (fault, Self { path, containing, .. }) = (self.fault()?, self);
        if path.as_ref().is_some_and(|path| !path.starts_with('/') || path.contains('?')) {
            return Err(bad_request("`path` must start with / and have no query"));
        } else if containing.as_deref() == Some("") {
            return Err(bad_request("`containing` is empty, so any call would meet the fault"));
        }
        Ok(QueuedFault { fault, path, containing })
    }

    fn fault(&self) -> Result<Fault, Refusal> {
        let wait = Duration::try_from_secs_f64(self.seconds.unwrap_or(1.0))
            .map_err(|_| bad_request("`seconds` is negative or too large"))?;
        let faults = [
            ("decline", Fault::Decline),
            ("tampered_body", Fault::TamperedBody),
            ("wrong_signature", Fault::WrongSignature),
            ("missing_signature", Fault::MissingSignature),
            ("bad_gateway", Fault::BadGateway),
            ("too_many_requests", Fault::TooManyRequests(wait)),
            ("delay", Fault::Delay(wait)),
            ("lost_response", Fault::LostResponse),
        ];
        let Some(&(_, fault)) = faults.iter().find(|(name, _)| *name == self.fault) else {
            let names = faults.map(|(name, _)| name).join(", ");
            return Err(bad_request(format!("unknown fault `{}`; use one of {names}", self.fault)));
        };
        if self.seconds.is_some() && !matches!(fault, Fault::TooManyRequests(_) | Fault::Delay(_)) {
            return Err(bad_request("`seconds` goes only with delay and too_many_requests"));
        }
        Ok(fault)
    }
}
