//! Exact amounts that know their unit.

use std::{fmt, str::FromStr};

use rust_decimal::{Decimal, prelude::ToPrimitive};
use serde::{Deserialize, Serialize};

use crate::{
    Problem,
    common::saved_text::is_digits,
    fields::{
        Value,
        model::{Decode, stored_as_text, unfit},
    },
};

macro_rules! whole_units {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(u64);

        /// The bare count.
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        impl $name {
            /// That many.
            pub const fn new(count: u64) -> Self {
                Self(count)
            }

            /// How many.
            pub const fn get(self) -> u64 {
                self.0
            }
        }

        impl Decode for $name {
            fn decode(value: Value<'_>, name: &str) -> Result<Self, Problem> {
                u64::decode(value, name).map(Self)
            }
        }
    )*};
}

whole_units! {
    /// Pence, as Payment Assist counts.
    Pence;
    /// Cents, as Oxipay's POS API counts.
    Cents;
    /// The smallest unit of some currency, as Praxis counts. See [`Money`](crate::praxis::Money).
    MinorUnits;
}

/// Decimal dollars, as Oxipay's online APIs count. Always a whole number of cents.
///
/// ```
/// use paysign::money::{Cents, Dollars};
///
/// let price: Dollars = "99.9".parse()?;
/// assert_eq!(price, Dollars::from(Cents::new(9990)));
/// assert_eq!(price.to_string(), "99.90");
/// assert!("99.999".parse::<Dollars>().is_err());
/// # Ok::<(), paysign::Problem>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Dollars(Cents);

impl Dollars {
    /// The same amount in cents.
    pub const fn cents(self) -> Cents {
        self.0
    }
}

impl From<Cents> for Dollars {
    fn from(cents: Cents) -> Self {
        Self(cents)
    }
}

/// Fails on a negative amount or a fraction of a cent. It never rounds.
impl TryFrom<Decimal> for Dollars {
    type Error = Problem;

    fn try_from(amount: Decimal) -> Result<Self, Problem> {
        in_minor_units(amount, 100).map(|cents| Self(Cents(cents)))
    }
}

impl FromStr for Dollars {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self, Problem> {
        plain_decimal(text).ok_or_else(|| Problem::invalid("amount", DECIMAL))?.try_into()
    }
}

impl fmt::Display for Dollars {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:02}", self.0.0 / 100, self.0.0 % 100)
    }
}

stored_as_text!(Dollars, Self::from_str);

impl Decode for Dollars {
    fn decode(value: Value<'_>, name: &str) -> Result<Self, Problem> {
        Decimal::decode(value, name)?.try_into().map_err(|_| unfit(value, name, WHOLE))
    }
}

impl Decode for Decimal {
    fn decode(value: Value<'_>, name: &str) -> Result<Self, Problem> {
        plain_decimal(&value.text()).ok_or_else(|| unfit(value, name, DECIMAL))
    }
}

const DECIMAL: &str = "must be a decimal number such as 99.90";
const WHOLE: &str = "must be a whole number of the currency's smallest unit, and not negative";

/// Digits, with or without a fraction. `Decimal` alone would take signs and underscores too.
fn plain_decimal(text: &str) -> Option<Decimal> {
    if !text.splitn(2, '.').all(is_digits) {
        return None;
    }
    Decimal::from_str_exact(text).ok()
}

pub(crate) fn in_minor_units(amount: Decimal, per_unit: u32) -> Result<u64, Problem> {
    amount
        .checked_mul(per_unit.into())
        .filter(|minor| minor.is_integer())
        .and_then(|minor| minor.to_u64())
        .ok_or_else(|| Problem::invalid("amount", WHOLE))
}
