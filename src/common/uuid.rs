//! Random ids, for nonces and idempotency keys.

use crate::Problem;

pub(crate) fn random_uuid() -> Result<String, Problem> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|_| Problem::invalid("nonce", "needs the system's random numbers"))?;
    // The version and the variant of a random UUID.
    (bytes[6], bytes[8]) = (bytes[6] & 0x0f | 0x40, bytes[8] & 0x3f | 0x80);
    let mut uuid = hex::encode(bytes);
    for hyphen in [8, 13, 18, 23] {
        uuid.insert(hyphen, '-');
    }
    Ok(uuid)
}
