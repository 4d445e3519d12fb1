//! Numbers by their value, with no rounding and at any size.

use crate::common::saved_text::is_digits;

/// A decimal number in its shortest form, so that equal values are equal.
#[derive(PartialEq)]
pub(crate) struct Number {
    negative: bool,
    /// With no zero at either end. Empty for zero.
    digits: String,
    /// The power of ten that the digits are multiplied by.
    exponent: i64,
}

impl Number {
    /// The integer that `text` spells, as `2500` or `2500.0`. PHP signs 14 digits of the second
    /// form, so more are refused.
    pub(crate) fn whole<T: std::str::FromStr + TryFrom<i64>>(text: &str) -> Option<T> {
        text.parse().ok().or_else(|| {
            let Self { negative, digits, exponent } = Self::parse(text)?;
            let scale = 10_i64.checked_pow(exponent.try_into().ok()?)?;
            let digits: i64 = if digits.is_empty() { 0 } else { digits.parse().ok()? };
            let size = digits.checked_mul(scale).filter(|size| *size < 10_i64.pow(14))?;
            T::try_from(if negative { -size } else { size }).ok()
        })
    }

    /// Reads `-7.50` or `1.5E3`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix('-');
        let rest = unsigned.unwrap_or(text);
        let (mantissa, exponent) = rest.split_once(['e', 'E']).unwrap_or((rest, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
        if !is_digits(whole) || !is_digits(fraction) {
            return None;
        }
        let exponent: i32 = exponent.parse().ok()?;

        let all = [whole, fraction].concat();
        let kept = all.trim_end_matches('0');
        let shift = i64::try_from(whole.len()).ok()? - i64::try_from(kept.len()).ok()?;
        Some(match kept.trim_start_matches('0') {
            "" => Self { negative: false, digits: String::new(), exponent: 0 },
            digits => Self {
                negative: unsigned.is_some(),
                digits: digits.to_owned(),
                exponent: i64::from(exponent) + shift,
            },
        })
    }
}
