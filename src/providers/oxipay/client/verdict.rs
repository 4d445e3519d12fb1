//! The POS operations, and what a reply to each says about the money.

use crate::{
    Error, Problem, Secret,
    client::CheckedResponse,
    fields::{model::Decode, pick_each},
    oxipay::{Decision, PosReply, PosStatus},
};

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Operation {
    pub(super) name: &'static str,
    success_code: &'static str,
}

impl Operation {
    const fn new(name: &'static str, success_code: &'static str) -> Self {
        Self { name, success_code }
    }
}

pub(super) const CREATE_KEY: Operation = Operation::new("CreateKey", "SCRK01");
pub(super) const AUTHORISE: Operation = Operation::new("ProcessAuthorisation", "SPRA01");
pub(super) const RECEIPT: Operation = Operation::new("SendReceipt", "SSER01");
pub(super) const ADJUST: Operation = Operation::new("ProcessSalesAdjustment", "SPSA01");
pub(super) const REVERSE: Operation = Operation::new("ProcessSalesAdjustmentReversal", "SPAR01");
pub(super) const INVITE: Operation = Operation::new("Invite", "SINV01");
pub(super) const OPERATIONS: [Operation; 6] =
    [CREATE_KEY, AUTHORISE, RECEIPT, ADJUST, REVERSE, INVITE];

/// An operation that this crate does not know.
pub(super) const CUSTOM: Operation = Operation::new("custom", "");

pub(super) fn is_pending(reply: &PosReply) -> bool {
    reply.status == PosStatus::Pending || reply.code == "SPND01"
}

/// A reply that is a success or pending.
pub(super) fn reply(response: &CheckedResponse, operation: Operation) -> Result<PosReply, Error> {
    let reply: PosReply = response.decode()?;
    // The signature does not tie a reply to its request, so another call's would verify.
    let is_another_calls = operation != CUSTOM
        && OPERATIONS.iter().any(|other| *other != operation && reply.code == other.success_code);
    match reply.status {
        _ if is_another_calls => {
            Err(response.undecodable(Problem::invalid("x_code", "belongs to another operation")))
        }
        PosStatus::Success | PosStatus::Pending => Ok(reply),
        _ if is_refusal(&reply.status, &reply.code) => {
            Err(response.refused(Some(reply.code), reply.message))
        }
        _ => Err(response.inconclusive(Some(reply.code), reply.message)),
    }
}

/// `Error` stands for a faulty request or for an unexpected fault. So only the codes that are
/// documented to be about the request prove that nothing was booked.
fn is_refusal(status: &PosStatus, code: &str) -> bool {
    match status {
        PosStatus::Failed | PosStatus::Cancelled => code != "EISE01",
        PosStatus::Error => matches!(code, "EVAL01" | "EVAL02" | "EAUT01" | "ESIG01"),
        _ => false,
    }
}

pub(super) fn final_reply(
    response: &CheckedResponse,
    operation: Operation,
) -> Result<PosReply, Error> {
    match reply(response, operation)? {
        reply if is_pending(&reply) => Err(response.inconclusive(Some(reply.code), reply.message)),
        reply => Ok(reply),
    }
}

pub(super) fn decision(response: &CheckedResponse) -> Result<Decision, Error> {
    let reply = reply(response, AUTHORISE)?;
    Ok(if is_pending(&reply) { Decision::Pending(reply) } else { Decision::Approved(reply) })
}

pub(super) fn device_key(response: &CheckedResponse) -> Result<Secret, Error> {
    final_reply(response, CREATE_KEY)?;
    let key = pick_each(&response.body, ["x_key"]).and_then(|[key]| String::decode(key, "x_key"));
    let key = key.map_err(|problem| response.undecodable(problem))?;
    Secret::verbatim(key).map_err(|error| response.undecodable(error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_documented_rejection_is_a_refusal() {
        for (status, code, expected) in [
            ("Failed", "FPRA01", true),
            ("Cancelled", "FCNL01", true),
            ("Error", "EVAL01", true),
            ("Error", "ESIG01", true),
            ("Error", "EISE01", false),
            ("Failed", "EISE01", false),
            ("Error", "ENEW01", false),
            ("Unheard", "FPRA01", false),
        ] {
            assert_eq!(is_refusal(&status.into(), code), expected, "{status} {code}");
        }
    }
}
