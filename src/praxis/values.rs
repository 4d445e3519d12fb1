//! The values that calls and callbacks share.

use rust_decimal::Decimal;

use crate::{
    Problem,
    model::open_enum,
    money::{MinorUnits, in_minor_units},
};

pub(super) const VERSION: &str = "1.3";

const NO_FRACTION: [&str; 17] = [
    "BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "PYG", "RWF", "UGX", "UYI", "VND",
    "VUV", "XAF", "XOF", "XPF",
];
const THOUSANDTHS: [&str; 7] = ["BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"];

/// An amount in a currency's minor units.
///
/// ```
/// use paysign::{Decimal, praxis::Money};
///
/// assert_eq!(Money::from_decimal(Decimal::new(2550, 2), "EUR")?, Money::from_minor(2550, "EUR"));
/// assert_eq!(Money::from_decimal(Decimal::new(2550, 0), "JPY")?, Money::from_minor(2550, "JPY"));
/// assert_eq!(Money::from_decimal(Decimal::new(25, 1), "KWD")?, Money::from_minor(2500, "KWD"));
/// assert!(Money::from_decimal(Decimal::new(2555, 3), "EUR").is_err());
/// # Ok::<(), paysign::Problem>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Money {
    amount: MinorUnits,
    currency: String,
}

impl Money {
    /// `2500, "EUR"` is 25 euros; `2500, "JPY"` is 2,500 yen.
    pub fn from_minor(amount: u64, currency: &str) -> Self {
        Self { amount: MinorUnits::new(amount), currency: currency.to_ascii_uppercase() }
    }

    /// Converts from major units of an ISO 4217 currency. It never rounds.
    ///
    /// The table of fractions comes from one third-party integration. Check currencies with
    /// three decimals with Praxis, and use [`Money::from_minor`] for crypto-currencies.
    ///
    /// # Errors
    ///
    /// If the amount is negative or finer than the currency's minor unit.
    pub fn from_decimal(amount: Decimal, currency: &str) -> Result<Self, Problem> {
        let is_in = |table: &[&str]| table.iter().any(|code| code.eq_ignore_ascii_case(currency));
        let per_unit = match (is_in(&NO_FRACTION), is_in(&THOUSANDTHS)) {
            (true, _) => 1,
            (_, true) => 1000,
            _ => 100,
        };
        Ok(Self::from_minor(in_minor_units(amount, per_unit)?, currency))
    }

    /// The amount.
    pub fn amount(&self) -> MinorUnits {
        self.amount
    }

    /// The currency's code, in capitals.
    pub fn currency(&self) -> &str {
        &self.currency
    }

    pub(super) fn from_parts(amount: Option<MinorUnits>, currency: Option<&str>) -> Option<Self> {
        Some(Self::from_minor(amount?.get(), currency?))
    }
}

open_enum! {
    /// Where a transaction stands.
    pub enum TransactionStatus {
        Initialized = "initialized",
        Pending = "pending",
        /// The funds are held until a capture.
        Authorized = "authorized",
        Approved = "approved",
        /// Less than the requested amount went through.
        PartialApproved = "partial_approved",
        Rejected = "rejected",
        Cancelled = "cancelled" | "canceled",
        /// It does not prove that no money moved.
        Error = "error",
        PartialRefund = "partial_refund",
        Refund = "refund",
        Chargeback = "chargeback",
        Duplicated = "duplicated",
        Verification = "verification",
        /// A withdrawal awaits your decision.
        Requested = "requested",
        PartialPayout = "partial_payout",
        Split = "split",
        SplitPartial = "split_partial",
        SplitPayout = "split_payout",
    }

    /// What a transaction does.
    pub enum TransactionType {
        Sale = "sale",
        Authorization = "authorization",
        Payout = "payout",
        Refund = "refund",
    }
}
