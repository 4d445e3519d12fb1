//! Fields that several requests share.

use crate::{
    client::params::{ANY_LENGTH, Params},
    praxis::values::Money,
};

pub(in crate::praxis) fn order(order_id: &str, money: &Money) -> Params {
    Params::new()
        .required("order_id", order_id, 50)
        .required("currency", money.currency(), 10)
        .int("amount", money.amount().get())
}

pub(super) fn initial_mit(params: Params, expiry_days: Option<u32>) -> Params {
    let mit = Params::new().text("type", "initial", ANY_LENGTH);
    params.object("mit", expiry_days.into_iter().fold(mit, |mit, days| mit.int("expiry", days)))
}

/// `kind` is the field that tells an authorization.
pub(super) fn check_mit(params: Params, kind: &str) -> Params {
    let holds_funds =
        params.get(kind) == Some("authorization") && params.get("amount") != Some("0");
    let is_allowed = !(holds_funds && params.has_object("mit"));
    params.rule("amount", is_allowed, "must be 0 in an authorization with `mit`")
}
