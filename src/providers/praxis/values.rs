//! The values that calls and webhooks share.

use std::fmt;

use rust_decimal::Decimal;

use crate::{
    Problem,
    fields::model::{deserialize_from, open_enum},
    money::{MinorUnits, in_minor_units},
};

pub(crate) const VERSION: &str = "1.3";

/// The currencies by their number of decimals. Those with two are ISO 4217's. Its units with
/// four or with none given are left out, since no source says how Praxis counts them.
const DECIMALS: [(u32, &str); 4] = [
    (0, "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF"),
    (3, "BHD IQD JOD KWD LYD OMR TND"),
    (8, "ADA BCH BTC DASH DOGE ETH LTC TUSD USDC USDP"),
    (
        2,
        "AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BMD BND BOB BOV BRL BSD BTN BWP \
         BYN BZD CAD CDF CHE CHF CHW CNY COP COU CRC CUC CUP CVE CZK DKK DOP DZD EGP ERN ETB EUR \
         FJD FKP GBP GEL GHS GIP GMD GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IRR JMD KES KGS KHR \
         KPW KYD KZT LAK LBP LKR LRD LSL MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MXV MYR \
         MZN NAD NGN NIO NOK NPR NZD PAB PEN PGK PHP PKR PLN QAR RON RSD RUB SAR SBD SCR SDG SEK \
         SGD SHP SLE SLL SOS SRD SSP STN SVC SYP SZL THB TJS TMT TOP TRY TTD TWD TZS UAH USD USN \
         UYU UZS VED VES WST XCD XCG YER ZAR ZMW ZWG ZWL",
    ),
];

fn decimals(currency: &str) -> Option<u32> {
    let (decimals, _) = DECIMALS
        .iter()
        .find(|(_, codes)| codes.split(' ').any(|code| code.eq_ignore_ascii_case(currency)))?;
    Some(*decimals)
}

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
#[derive(Debug, Clone, PartialEq, Eq, Hash, serde::Serialize)]
pub struct Money {
    amount: MinorUnits,
    currency: String,
}

impl Money {
    /// `2500, "EUR"` is 25 euros; `2500, "JPY"` is 2,500 yen.
    pub fn from_minor(amount: u64, currency: &str) -> Self {
        Self { amount: MinorUnits::new(amount), currency: currency.trim().to_ascii_uppercase() }
    }

    /// Converts from major units. It never rounds, and never guesses a currency's scale.
    ///
    /// The currencies with no or three decimals come from one third-party integration; check
    /// those with three with Praxis.
    ///
    /// # Errors
    ///
    /// If the amount is negative or finer than the currency's minor unit, or if the currency's
    /// scale is not known. [`Money::from_minor`] takes any currency.
    pub fn from_decimal(amount: Decimal, currency: &str) -> Result<Self, Problem> {
        let rule = "has no known number of decimals; use `Money::from_minor`";
        let decimals =
            decimals(currency.trim()).ok_or_else(|| Problem::invalid("currency", rule))?;
        Ok(Self::from_minor(in_minor_units(amount, 10_u32.pow(decimals))?, currency))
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

deserialize_from!(Money { amount: u64, currency: String } => Ok::<_, Problem>(Self::from_minor(amount, &currency)));

/// `25.00 EUR`, or `2500 minor units of XYZ` where the scale is not known.
impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { amount, currency } = self;
        let minor = i128::from(amount.get());
        match decimals(currency)
            .and_then(|scale| Decimal::try_from_i128_with_scale(minor, scale).ok())
        {
            Some(major) => write!(f, "{major} {currency}"),
            None => write!(f, "{amount} minor units of {currency}"),
        }
    }
}

open_enum! {
    /// A transaction's status.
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
        /// Other payouts or refunds cover the whole of a withdrawal request. Their own statuses say
        /// whether the money has moved. No notification reports this change.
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
