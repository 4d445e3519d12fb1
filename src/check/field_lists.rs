//! Searches for the list of fields that a Praxis response really signs.
//!
//! This works on the responses as they came, so it also finds a field that the saved exchange
//! redacts. It takes all responses of one path together, since a paid order and an unpaid one each
//! show what the other cannot.

use std::collections::BTreeSet;

use super::{
    diagnosis::{is_accepted_mismatch, repaired},
    recorder::Call,
};
use crate::{
    HttpMessage,
    fields::Format,
    praxis::{
        Praxis,
        list_search::{FoundList, Sample, search},
        lists::{self, Endpoint},
        scheme::SIGNATURE,
    },
    scheme::{Route, Target},
};

/// For each path whose response has an unexpected signature: what to add to the config file, or
/// that no list was found.
pub(super) fn corrections(calls: &[Call], scheme: &Praxis) -> Vec<String> {
    let wrong = calls.iter().filter(|call| is_accepted_mismatch(call));
    let paths: BTreeSet<_> = wrong.filter_map(endpoint).map(|endpoint| endpoint.path).collect();
    paths
        .into_iter()
        .map(|path| correction(path, calls, scheme).unwrap_or_else(|| not_found(path)))
        .collect()
}

/// The endpoint that was called.
pub(super) fn endpoint(call: &Call) -> Option<&'static Endpoint> {
    let url = call.exchange.as_ref()?.request().url()?;
    lists::endpoint(Route::below_any_base(Target::split(url).path))
}

fn correction(path: &str, calls: &[Call], scheme: &Praxis) -> Option<String> {
    // The paid order is looked up last, and has the most values.
    let of_path =
        calls.iter().rev().filter(|call| endpoint(call).is_some_and(|called| called.path == path));
    let signed: Vec<_> = of_path
        .filter(|call| call.result.is_ok() || is_accepted_mismatch(call))
        .filter_map(|call| body_and_signature(call.exchange.as_ref()?.response()?))
        .collect();
    let samples: Vec<_> = signed
        .iter()
        .map(|(bytes, signature)| Sample { format: Format::Json, bytes, signature })
        .collect();

    let request = scheme.custom.request_list(Route::new(path)).ok()?;
    let expected = scheme.custom.response_list(Route::new(path)).ok()?;
    let FoundList { fields: response, doubts } = search(&expected, &samples, &scheme.secret)?;
    let advice = if doubts.is_empty() {
        "Put it in the config file, and check again."
    } else {
        "Other lists fit too, so read the note before you use it."
    };
    let mut lines = vec![
        format!("found   praxis {path}: its responses verify under this list. {advice}"),
        format!("[praxis.endpoints.{path:?}]"),
        format!("request = {request:?}"),
        format!("response = {response:?}"),
        format!("# In your code: .with_endpoint({path:?}, &{request:?}, &{response:?})"),
    ];
    lines.extend(doubts.iter().map(|doubt| format!("# Note: {doubt}")));
    Some(lines.join("\n        "))
}

fn not_found(path: &str) -> String {
    format!(
        "not found  praxis {path}: no list close to the expected one fits; ask Praxis which fields its response signs"
    )
}

fn body_and_signature(response: &HttpMessage) -> Option<(bytes::Bytes, &str)> {
    Some((repaired(response), response.headers().get(&SIGNATURE)?.to_str().ok()?.trim()))
}
