use super::{customer::Customer, fields::order};
use crate::{
    client::params::{ANY_LENGTH, Params, setters},
    praxis::values::Money,
};

/// A refund of all or part of a deposit. It is a transaction of its own.
#[derive(Debug, Clone)]
pub struct Refund {
    pub(in crate::praxis) params: Params,
}

impl Refund {
    /// Refunds `money`, in the deposit's processed currency, under a new `order_id`.
    pub fn new(order_id: &str, deposit_tid: u64, money: &Money, customer: &Customer) -> Self {
        let params = order(order_id, money).positive("amount", money.amount().get()).text(
            "transaction_type",
            "refund",
            ANY_LENGTH,
        );
        Self { params: params.int("reference_id", deposit_tid).merge(&customer.params) }
    }

    setters! {
        /// The withdrawal request that this refund serves.
        withdrawal_request_id(u64) => int("withdrawal_request_id");
        /// A value of yours.
        variable1(&str) => text("variable1", 256);
    }
}
