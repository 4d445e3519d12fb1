//! PHP's cast to string, which the reference code of Praxis and Payment Assist applies.

use super::{Kind, Sink, Value};
use crate::Problem;

const PRECISION: i32 = 14;

/// Passes on `(string) $value`.
#[inline]
pub(crate) fn write(value: &Value<'_>, out: &mut impl Sink) {
    match value.kind {
        Kind::Number if is_float(*value) => out.put(float(&value.text()).as_bytes()),
        Kind::Number if value.raw == b"-0" => out.put(b"0"),
        Kind::Text | Kind::Number => value.write(out),
        Kind::Bool if value.raw == b"true" => out.put(b"1"),
        Kind::Bool | Kind::Null => {}
        Kind::Object | Kind::Array => out.put(b"Array"),
    }
}

/// The same, or with a float `as_written`.
pub(crate) fn write_either(value: Value<'_>, as_written: bool, out: &mut impl Sink) {
    if as_written && is_float(value) { value.write(out) } else { write(&value, out) }
}

/// `value`, for a reader that takes it as text. The cast signs `false` as nothing, `true` as `1`
/// and `7.0` as `7`, so a forger could put those in the place of a genuine value.
pub(crate) fn as_signed_text<'a>(value: Value<'a>, name: &str) -> Result<Value<'a>, Problem> {
    let mut signed = Vec::new();
    write(&value, &mut signed);
    match value.kind {
        Kind::Bool if signed.is_empty() => Ok(Value::NULL),
        Kind::Bool | Kind::Number if signed != value.raw => {
            Err(Problem::invalid(name, "must be text"))
        }
        _ => Ok(value),
    }
}

/// Whether `json_decode` would make a float of it.
pub(crate) fn is_float(value: Value<'_>) -> bool {
    value.kind == Kind::Number && !fits_i64(value.raw)
}

fn fits_i64(number: &[u8]) -> bool {
    str::from_utf8(number).is_ok_and(|number| number.parse::<i64>().is_ok())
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
