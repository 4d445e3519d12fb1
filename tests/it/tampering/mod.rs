//! Whatever is added to or changed in a genuine webhook, each value that can be read as signed is
//! the genuine one.

mod genuine;
mod posted_back;

use fastrand::Rng;

use crate::input::received::gzip;

/// What a forger would add: syntax, second spellings, and other values.
#[rustfmt::skip]
const PIECES: &[&[u8]] = &[
    b"&", b"=", b"?", b",", b"\"", b"{", b"}", b"[", b"]", b" ", b"\n", b"%", b"+", b"\xe9", b".0", b"0",
    b"&status=paid", b"&STATUS=", b"&STATUS=paid", b"&st%61tus=paid", b"&data.order=8", b"&x_test=",
    b"&x={\"order\":\"7\",\"status\":\"paid\"}", b"&amp;status=paid", b",t%3D1", b"&x_result=completed",
    b"\"status\":\"paid\",", b"\"data.status\":\"paid\",", b"\"data.order\":8,", b"\"st\\u0061tus\":1,",
    b"Warning: a=1&status=paid\n", b"{\"status\":\"paid\"}", b"\xef\xbb\xbf",
];

const REPLACEMENTS: &[(&str, &str)] = &[
    ("failed", "paid"),
    ("status", "STATUS"),
    ("status", "st%61tus"),
    ("null", "false"),
    ("7", "7.0"),
    ("7", "\"7\""),
    ("7", "%37"),
    ("\"x\"", "{\"status\":\"paid\"}"),
];

fn change(bytes: &mut Vec<u8>, random: &mut Rng) {
    let at = random.usize(..=bytes.len());
    let piece = PIECES[random.usize(..PIECES.len())].iter().copied();
    match random.u8(..8) {
        0 => bytes.extend(piece),
        1 => drop(bytes.splice(..0, piece)),
        2 if bytes.starts_with(b"{") => drop(bytes.splice(1..1, piece)),
        3 => drop(bytes.drain(at..bytes.len().min(at + random.usize(1..9)))),
        4 | 5 => {
            let (from, to) = REPLACEMENTS[random.usize(..REPLACEMENTS.len())];
            *bytes = String::from_utf8_lossy(bytes).replacen(from, to, 1).into_bytes();
        }
        _ => drop(bytes.splice(at..at, piece)),
    }
}

#[test]
fn a_changed_webhook_is_refused_or_reads_as_the_genuine_one() {
    let mut random = Rng::with_seed(16);
    for genuine in genuine::all() {
        let mut accepted = 0;
        for _ in 0..3000 {
            let (mut query, mut body) = (genuine.query.clone(), genuine.body.clone());
            for _ in 0..random.usize(1..4) {
                let in_query = genuine.body.is_empty() || random.u8(..4) == 0;
                change(if in_query { &mut query } else { &mut body }, &mut random);
            }
            if random.u8(..16) == 0 {
                body = gzip(body);
            }
            accepted += usize::from(genuine.check(&query, &body));
        }
        assert!((100..2900).contains(&accepted), "{}: {accepted} accepted", genuine.name);
    }
}
