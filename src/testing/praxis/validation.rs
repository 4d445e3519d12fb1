//! The webhook that lets the app block an attempt to pay.

use super::{order::Order, state::MockState};
use crate::{
    Problem,
    callback::Reply,
    fields::{Format, lookup, model::Decode, pick_each},
    praxis::lists,
    testing::Delivery,
};

impl MockState {
    pub(super) fn validation_webhook(&self, order: &Order) -> Delivery {
        let url = order.request.text("validation_url");
        self.webhook(&order.account, &url, &lists::VALIDATION, order.attempt())
    }
}

/// Praxis does not say that a wrong signature or the HTTP status blocks an attempt, so neither does.
pub(super) fn verdict(reply: &Reply) -> Result<(), String> {
    let description = lookup(Format::Json, reply.body(), "description").ok();
    match (status_of(reply), description.and_then(|text| text.scalar())) {
        (Ok(0), _) => Ok(()),
        (Ok(_), Some(description)) => Err(description),
        (Ok(status), None) => Err(format!("its reply has the status {status}")),
        (Err(_), _) => Err("its reply is no JSON with a `status`".to_owned()),
    }
}

/// The `status` of the app's reply to any webhook.
pub(super) fn status_of(reply: &Reply) -> Result<i64, Problem> {
    let [status] = pick_each(reply.body(), ["status"])?;
    i64::decode(status, "status")
}
