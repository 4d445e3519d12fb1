mod online;
mod pos;
mod prepared;
mod settle;
mod verdict;

pub use self::{
    online::{Account, OnlineClient, Refund},
    pos::PosClient,
    prepared::Prepared,
    settle::PosRecord,
};
use crate::client::ProviderPolicy;

const POLICY: ProviderPolicy = ProviderPolicy {
    // humm answers 403 to a refund that has none.
    needs_user_agent: true,
    refusal_is_final: |_, failure| failure.code().is_some_and(|code| DECLINES.contains(&code)),
    is_duplicate: |failure| {
        matches!(
            failure.code(),
            Some("FPRA07" | "FPRA22" | "FPSA08" | "FPAR08" | "FSER02" | "FCRK02")
        )
    },
    ..ProviderPolicy::named("oxipay")
};

/// The verdicts on a sale itself. Other codes are about a barcode, a reference or a request, and
/// can meet the resend of a sale that is booked.
#[rustfmt::skip]
const DECLINES: [&str; 10] = [
    "FPRA01", "FPRA02", "FPRA03", "FPRA04", "FPRA05", "FPRA06", "FPRA08", "FPRA09", "FPRA99", "FCNL01",
];
