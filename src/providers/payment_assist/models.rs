//! What Payment Assist answers. None of it is signed; only TLS vouches for it.

use rust_decimal::Decimal;

use crate::{
    fields::model::{model, open_enum},
    money::Pence,
};

model! {
    /// Your account.
    pub struct AccountDetails shows(display_name, plans) {
        /// The registered name.
        legal_name: Option<String>,
        /// The name that customers see.
        display_name: Option<String>,
        /// The plans on offer.
        plans: Vec<Plan>,
    }

    /// A plan on offer.
    pub struct Plan shows(plan_id, name, instalments, apr) {
        /// Its id.
        plan_id: u64,
        /// Its name.
        name: Option<String>,
        /// The number of payments.
        instalments: Option<u64>,
        /// How often they fall due.
        frequency: Option<String>,
        /// Whether the first is collected at once.
        deposit: Option<bool>,
        /// The annual rate, in percent.
        #[serde(default, with = "as_text")]
        apr: Option<Decimal>,
        /// The least that it lends, if there is a bound.
        min_amount: Option<Pence>,
        /// The most that it lends, if there is a bound.
        max_amount: Option<Pence>,
        /// Your commission, in percent.
        #[serde(default, with = "as_text")]
        commission_rate: Option<Decimal>,
        /// A fixed fee, which may come on top.
        commission_fixed_fee: Option<Pence>,
    }

    /// What a customer would repay.
    pub struct Quote shows(plan, amount, interest, repayable, schedule) {
        /// The plan's name.
        plan: Option<String>,
        /// The amount lent.
        amount: Pence,
        /// The interest.
        interest: Pence,
        /// The two together.
        repayable: Pence,
        /// The payments.
        schedule: Vec<Instalment>,
        /// The plan in words.
        summary: Option<String>,
    }

    /// One payment of a schedule.
    pub struct Instalment shows(date, amount) {
        /// When it is due, as `YYYY-MM-DD`.
        date: String,
        /// How much.
        amount: Pence,
    }

    /// Whether a customer would be accepted.
    #[must_use = "the customer may not be approved"]
    pub struct Preapproval shows(approved) {
        /// After `false`, do not try altered details and do not begin an application. `true` is
        /// no promise.
        approved: bool,
    }

    /// An application that has begun.
    pub struct Begun shows() {
        /// Store it with the order: no later response names the order.
        token: String,
        /// Where to send the customer.
        url: String,
    }

    /// An application's current state.
    pub struct Application shows(status, amount) {
        /// Its token.
        token: String,
        /// Its status.
        status: Status,
        /// The amount lent.
        amount: Option<Pence>,
        /// The loan's reference, once it is completed.
        pa_ref: Option<String>,
        /// Whether the payout waits for an invoice.
        requires_invoice: Option<bool>,
        /// Whether one has been uploaded.
        has_invoice: Option<bool>,
        /// When it ends, in RFC 3339 with any offset.
        expires_at: Option<String>,
        /// The customer's latest visit, in RFC 3339.
        last_accessed_at: Option<String>,
    }

    /// The values that an update has set.
    pub struct Updated shows(amount, expiry_seconds) {
        /// The application's token.
        token: String,
        /// The new order id.
        order_id: Option<String>,
        /// The new amount.
        amount: Option<Pence>,
        /// The new expiry.
        expiry_seconds = "expiry": Option<u64>,
    }

    /// A capture that completed the application.
    pub struct Captured shows(status, deposit_captured) {
        /// The application's token.
        token: String,
        /// Its status.
        status: Status,
        /// `None` if the plan has no deposit.
        deposit_captured: Option<bool>,
    }

    /// An invoice that was accepted.
    pub struct Invoiced shows(upload_status) {
        /// The application's token.
        token: String,
        /// `success`.
        upload_status: String,
    }
}

open_enum! {
    /// An application's status.
    pub enum Status {
        Pending = "pending",
        InProgress = "in_progress" | "in progress",
        PendingCapture = "pending_capture",
        /// Final: the loan is made.
        Completed = "completed",
        /// Final.
        Failed = "failed",
        /// Final.
        Expired = "expired",
    }
}

/// `Decimal`'s own form depends on features that any other dependency can turn on.
mod as_text {
    use rust_decimal::Decimal;
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

    pub(super) fn serialize<S: Serializer>(
        rate: &Option<Decimal>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        rate.map(|rate| rate.to_string()).serialize(to)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Option<Decimal>, D::Error> {
        let text = Option::<String>::deserialize(from)?;
        text.map(|text| Decimal::from_str_exact(&text)).transpose().map_err(D::Error::custom)
    }
}
