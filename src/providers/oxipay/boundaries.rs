//! Keeps a string to sign from being cut into fields in a second way.
//!
//! Oxipay joins names and values with nothing between them, and one key signs both the checkout
//! form, which the buyer sees and partly writes, and the result. So a right signature does not
//! prove that the provider wrote these fields.

use super::scheme::SignedFields;
use crate::Problem;

const RESULT_NAMES: [&str; 9] = [
    "x_account_id",
    "x_amount",
    "x_currency",
    "x_gateway_reference",
    "x_purchase_number",
    "x_reference",
    "x_result",
    "x_test",
    "x_timestamp",
];

/// Every checkout form has the first and every refund the second. No result has either.
const REQUEST_NAMES: [&str; 2] = ["x_url_complete", "x_merchant_number"];

/// Refuses a request's text, and one in which a result field's name stands anywhere but at the
/// head of that field.
pub(super) fn check_result(signed: &SignedFields<'_>) -> Result<(), Problem> {
    // An empty field may be outside the digest, so one could be slipped in to break up a name.
    // Both strings that the signature may cover are checked.
    for skip_empty in [false, true] {
        let text = signed.to_vec(skip_empty);
        if let Some(name) = REQUEST_NAMES.into_iter().find(|name| occurrences(name, &text) > 0) {
            return Err(Problem::invalid(
                name,
                "is in the signed text, so this is a request and not a result",
            ));
        }
        for name in RESULT_NAMES {
            // A later `x_result_code` is another field, and is tolerated.
            let fields = signed.0.iter().filter(|(_, value)| !(skip_empty && value.is_blank()));
            let endings = fields.filter_map(|(field, _)| field.strip_prefix(name));
            if occurrences(name, &text)
                != endings.filter(|rest| rest.is_empty() || rest.starts_with('_')).count()
            {
                return Err(Problem::invalid(name, "also appears inside another field"));
            }
        }
    }
    Ok(())
}

fn occurrences(name: &str, text: &[u8]) -> usize {
    memchr::memmem::find_iter(text, name).count()
}

/// Whether a result for this reference would pass, and could not be cut short into another
/// order's by reading its end as a field that sorts just after `x_reference`.
#[cfg(feature = "client-own-tls")]
pub(super) fn is_clear_reference(reference: &str) -> bool {
    reference.match_indices("x_").filter_map(|(at, _)| reference.get(at..)).all(|rest| {
        let is_a_name =
            RESULT_NAMES.iter().chain(&REQUEST_NAMES).any(|name| rest.starts_with(name));
        !is_a_name && !("x_reference".."x_result").contains(&rest)
    })
}
