//! A byte-for-byte encoding of the string to sign.
//!
//! Some providers encode the whole string, secret included. A function from text to text would get
//! to see that secret, so the encoding is given as a table, which is made before any secret exists.

use std::{fmt, sync::Arc};

use crate::fields::Sink;

/// What each byte becomes under [`Text::mapped`](crate::rule::Text::mapped). Cheap to clone.
#[derive(Clone)]
pub struct ByteMap {
    table: Arc<[Vec<u8>]>,
    /// Whether the input can always be recovered from the output.
    pub(in crate::rule) is_lossless: bool,
}

impl ByteMap {
    /// Calls `encode` once for each of the 256 bytes, and never again.
    pub fn new<T: Into<Vec<u8>>>(encode: impl Fn(u8) -> T) -> Self {
        let table: Arc<[Vec<u8>]> = (0..=u8::MAX).map(|byte| encode(byte).into()).collect();
        // It is lossless if no output begins with another. Such a pair would be neighbours.
        let mut sorted: Vec<_> = table.iter().collect();
        sorted.sort();
        let is_lossless = sorted.iter().zip(sorted.iter().skip(1)).all(|(a, b)| !b.starts_with(a));
        Self { table, is_lossless }
    }

    pub(in crate::rule) fn apply(&self, bytes: &[u8], out: &mut dyn Sink) {
        for encoded in bytes.iter().filter_map(|&byte| self.table.get(usize::from(byte))) {
            out.put(encoded);
        }
    }
}

impl fmt::Debug for ByteMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ByteMap(..)")
    }
}
