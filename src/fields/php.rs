//! PHP's cast to string, which the reference code of Praxis and Payment Assist applies.

use super::{Kind, Sink, Value};

const PRECISION: i32 = 14;

/// Passes on `(string) $value`.
#[inline(always)]
pub(crate) fn write(value: &Value<'_>, out: &mut impl Sink) {
    match value.kind {
        Kind::Number if is_float(*value) => out.put(float(value.raw).as_bytes()),
        Kind::Number if value.raw == "-0" => out.put(b"0"),
        Kind::Text | Kind::Number => value.write(out),
        Kind::Bool if value.raw == "true" => out.put(b"1"),
        Kind::Bool | Kind::Null => {}
        Kind::Object | Kind::Array => out.put(b"Array"),
    }
}

/// The same, or with a float `as_written`.
#[inline(always)]
pub(crate) fn write_either(value: Value<'_>, as_written: bool, out: &mut impl Sink) {
    if as_written && is_float(value) { value.write(out) } else { write(&value, out) }
}

/// Whether `json_decode` would make a float of it.
pub(crate) fn is_float(value: Value<'_>) -> bool {
    value.kind == Kind::Number && value.raw.parse::<i64>().is_err()
}

fn float(number: &str) -> String {
    let value: f64 = number.parse().unwrap_or_default();
    let sign = if value.is_sign_negative() { "-" } else { "" };
    let rounded = format!("{:.*e}", PRECISION as usize - 1, value.abs());
    let Some((mantissa, exponent)) = rounded.split_once('e') else {
        return format!("{sign}INF");
    };
    let exponent: i32 = exponent.parse().unwrap_or_default();
    if (-4..PRECISION).contains(&exponent) {
        // Fourteen digits survive the round trip, and Rust prints the shortest form.
        return format!("{sign}{}", rounded.parse::<f64>().unwrap_or_default());
    }
    let mantissa = mantissa.trim_end_matches('0');
    let zero = if mantissa.ends_with('.') { "0" } else { "" };
    format!("{sign}{mantissa}{zero}E{exponent:+}")
}
