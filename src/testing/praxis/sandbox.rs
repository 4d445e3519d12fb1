//! What the sandbox's test gateways make of a CVV or an amount.

use crate::praxis::TransactionStatus::{self, *};

/// The card that the cashier's buyer pays with.
pub(super) const CARD_NUMBER: &str = "4111111111111111";

/// A transaction's status, and the words that go with it.
#[derive(Clone)]
pub(super) struct TransactionState {
    pub(super) status: TransactionStatus,
    pub(super) session: &'static str,
    pub(super) code: &'static str,
    pub(super) details: &'static str,
}

impl TransactionState {
    pub(super) fn of(status: TransactionStatus) -> Self {
        let (session, details) = match status {
            Initialized | Pending => ("open", "Waiting"),
            PartialApproved => ("open", "Partly approved"),
            Authorized => ("action required", "Authorized"),
            Requested | PartialPayout => ("action required", "Requested"),
            Rejected | Cancelled => ("failed", "Declined"),
            Error => ("failed", "Processor error"),
            _ => ("successful", "Approved"),
        };
        Self { status, session, code: "0", details }
    }

    fn coded(status: TransactionStatus, code: &'static str, details: &'static str) -> Self {
        Self { code, details, ..Self::of(status) }
    }
}

/// `None` lets the payment through. A lenient mock does so for every CVV that it has no row for.
pub(super) fn cvv(cvv: &str, strict: bool) -> Option<TransactionState> {
    Some(match cvv {
        "000" => TransactionState::of(Rejected),
        "801" => TransactionState::coded(Rejected, "GE-006", "Insufficient funds"),
        "333" | "300" => TransactionState::coded(Initialized, "530", "3-D Secure"),
        "353" => TransactionState::of(PartialApproved),
        "444" => TransactionState::of(Error),
        "555" => TransactionState::of(Authorized),
        "905" if strict => TransactionState::coded(Rejected, "GE-007", "Transaction failed"),
        other if strict && other != "568" => TransactionState::of(Rejected),
        _ => return None,
    })
}

/// The amount that a card sale of `amount` is approved for instead.
pub(super) fn changed_amount(amount: u64) -> Option<(u64, TransactionState)> {
    let (amount, code) = match amount {
        1100 => (1000, "11"),
        1300 => (2600, "13"),
        _ => return None,
    };
    Some((amount, TransactionState::coded(Approved, code, "Approved for another amount")))
}

pub(super) fn capture(amount: u64) -> TransactionStatus {
    match amount {
        4700 => Rejected,
        4800 => Error,
        _ => Approved,
    }
}

pub(super) fn card_refund_or_payout(amount: u64) -> TransactionState {
    TransactionState::of(match amount {
        4700 => Rejected,
        33200 | 33300 => Pending,
        _ => Approved,
    })
}

pub(super) fn apm_payout(amount: u64) -> TransactionState {
    match amount {
        30000 => TransactionState::coded(Initialized, "300", "Waiting"),
        70000 => TransactionState::coded(Pending, "50", "Waiting"),
        _ => TransactionState::of(Approved),
    }
}

/// The fields that a card sale must have, and what a refusal calls them.
pub(super) const DEVICE: [(&str, &str); 7] = [
    ("device_data.user_agent", "User Agent"),
    ("device_data.accept_header", "Accept Header"),
    ("device_data.language", "Language"),
    ("device_data.ip_address", "Ip Address"),
    ("device_data.color_depth", "Color Depth"),
    ("device_data.pixel_depth", "Pixel Depth"),
    ("device_data.pixel_ratio", "Pixel Ratio"),
];
pub(super) const ADDRESS: [(&str, &str); 2] =
    [("customer_data.city", "City"), ("customer_data.address", "Address")];
