//! How the buyer's browser gets back to the shop.

use serde_json::Value;

use super::{order::Order, state::MockState};
use crate::{
    common::urls::without_fragment,
    path_segment,
    testing::{Delivery, as_form_value},
};

impl MockState {
    pub(super) fn return_of(&self, order: &Order) -> Option<Delivery> {
        let url = order.request.field("return_url")?;
        Some(if self.strict { delivery(order, &url) } else { Delivery::unsigned_redirect(&url) })
    }
}

/// It is a POST, unless the URL has a query.
fn delivery(order: &Order, template: &str) -> Delivery {
    let url = filled(order, template);
    match without_fragment(&url).split_once('?') {
        Some((_, query)) if !query.is_empty() => Delivery::unsigned_redirect(&url),
        _ => Delivery::empty_form(&url),
    }
}

/// `template` with its placeholders filled. One that Praxis does not document stays as it is.
fn filled(order: &Order, template: &str) -> String {
    let (objects, mut pieces) = (order.objects(), template.split("{{"));
    let mut url = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let known = piece
            .split_once("}}")
            .and_then(|(name, rest)| Some((placeholder(order, &objects, name)?, rest)));
        match known {
            Some((value, rest)) => url.extend([&*path_segment(&value), rest]),
            None => url.extend(["{{", piece]),
        }
    }
    url
}

fn placeholder(order: &Order, objects: &Value, name: &str) -> Option<String> {
    let value = match name.split_once('.')? {
        ("customer", field @ ("first_name" | "last_name" | "dob" | "email")) => {
            return Some(order.request.text(&format!("customer_data.{field}")));
        }
        ("customer", "pin") => &objects["session"]["cid"],
        ("transaction", field @ ("order_id" | "auth_token")) => &objects["session"][field],
        ("transaction", "trace_id") => &objects["transaction"]["tid"],
        (
            "transaction",
            field @ ("transaction_type" | "transaction_status" | "transaction_id" | "amount"
            | "currency" | "payment_method" | "payment_processor"),
        ) => &objects["transaction"][field],
        _ => return None,
    };
    Some(as_form_value(value))
}
