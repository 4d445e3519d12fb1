//! Finds card numbers under any name, by their prefix, length and check digit.

use super::Finding;

/// The longest magnetic track has 79 characters.
const MAX_TRACK: usize = 79;

pub(super) fn find(text: &[u8]) -> Vec<Finding> {
    let (mut findings, mut at) = (Vec::new(), 0);
    while let Some(rest @ [first, ..]) = text.get(at..) {
        let before = text.get(..at).unwrap_or_default();
        let previous = before.last().unwrap_or(&b' ');
        if !previous.is_ascii_alphanumeric()
            && let Some(length) = uuid_length(rest).or_else(|| digest_length(rest))
        {
            at += length;
        } else if first.is_ascii_digit()
            && !previous.is_ascii_digit()
            && let Some(number) = card_number_length(rest)
        {
            let end = at + number + track_length(rest.get(number..).unwrap_or_default());
            let needs_quotes = before.trim_ascii_end().ends_with(b"\":");
            findings.push(Finding { span: at..end, needs_quotes });
            at = end;
        } else {
            at += 1;
        }
    }
    findings
}

/// The length of the card number that `text` starts with. Its digits may be in groups.
fn card_number_length(text: &[u8]) -> Option<usize> {
    let (mut digits, mut count, mut at, mut found) = ([0; 19], 0, 0, None);
    while let (Some(digit @ b'0'..=b'9'), Some(slot)) = (text.get(at), digits.get_mut(count)) {
        *slot = digit - b'0';
        (count, at) = (count + 1, at + 1);
        let next = text.get(at).unwrap_or(&b' ');
        if !next.is_ascii_digit() && is_card_number(digits.get(..count).unwrap_or_default()) {
            found = Some(at);
        }
        at += usize::from(matches!(next, b' ' | b'-' | b'+'));
    }
    found
}

/// The prefix and the length rule out most other numbers, such as the time `20260921141327`.
fn is_card_number(digits: &[u8]) -> bool {
    let has_a_brands_shape = matches!(
        (digits, digits.len()),
        ([2, 2..=7, ..], 16) // Mastercard's 2-series
            | ([2, 2, 0, ..], 17..=19) // Mir
            | ([3, 4 | 7, ..], 15) // American Express
            | ([3, 0 | 5 | 6 | 8 | 9, ..], 14..=19) // Diners Club, JCB
            | ([4, ..], 13 | 16..=19) // Visa
            | ([5 | 6, ..], 13..=19) // Mastercard, Maestro, Discover, UnionPay
            | ([8, 1, ..], 16..=19) // UnionPay
    );
    has_a_brands_shape && passes_luhn(digits)
}

fn passes_luhn(digits: &[u8]) -> bool {
    let mut sum = 0;
    for (index, &digit) in digits.iter().rev().enumerate() {
        let weighted = u32::from(digit) * if index % 2 == 1 { 2 } else { 1 };
        sum += weighted / 10 + weighted % 10;
    }
    sum % 10 == 0
}

/// The length of what follows a card number on a magnetic track: the name, the expiry and more.
fn track_length(after: &[u8]) -> usize {
    let rest = after.iter().take(MAX_TRACK);
    match after {
        [b'^', ..] => rest.take_while(|byte| !b"?&\"<\r\n".contains(byte)).count(),
        [b'=' | b'D' | b'd', b'0'..=b'9', ..] => {
            1 + rest.skip(1).take_while(|b| b.is_ascii_digit()).count()
        }
        _ => 0,
    }
}

fn uuid_length(text: &[u8]) -> Option<usize> {
    const SHAPE: &[u8] = b"00000000-0000-0000-0000-000000000000";
    let mut pairs = text.get(..SHAPE.len())?.iter().zip(SHAPE);
    let fits = pairs
        .all(|(byte, shape)| if *shape == b'-' { *byte == b'-' } else { byte.is_ascii_hexdigit() });
    fits.then_some(SHAPE.len())
}

/// The length of a digest in hex. Track data can be as long, but has at most two letters.
fn digest_length(text: &[u8]) -> Option<usize> {
    let hex = text.iter().take_while(|byte| byte.is_ascii_hexdigit());
    let (length, letters) =
        (hex.clone().count(), hex.filter(|byte| !byte.is_ascii_digit()).count());
    (length >= 32 && letters > 2).then_some(length)
}
