//! Writes bodies and queries.

use serde::Serialize;

use crate::Problem;

pub(super) const UNSERIALIZABLE: &str = "cannot be serialized as JSON";

pub(crate) fn to_json(body: &(impl Serialize + ?Sized)) -> Result<Vec<u8>, Problem> {
    let mut json = Vec::with_capacity(1000);
    append_json(&mut json, body).map(|()| json)
}

pub(crate) fn append_json(
    out: &mut Vec<u8>,
    body: &(impl Serialize + ?Sized),
) -> Result<(), Problem> {
    serde_json::to_writer(out, body).map_err(|_| Problem::invalid("body", UNSERIALIZABLE))
}
