//! Typed events.

use std::collections::BTreeMap;

use paysign::{
    Error,
    callback::{Inbound, Verified},
    rule::{Algorithm, Encoding, Event, Place, Signature},
};
use serde::Deserialize;

use super::{coverage::verify, signature};
use crate::support::*;

#[derive(Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Paid,
    Failed,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Amount {
    value: u64,
    currency: Option<String>,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Payment {
    order: String,
    status: Status,
    live: bool,
    amount: Amount,
    refunded: Option<bool>,
}

#[test]
fn only_signed_values_fill_the_type_whatever_the_format() {
    let listed =
        signature(|m, text| text.join(m.listed(&["order", "status", "live", "amount.value"]), "|"));
    let form = "order=7&status=paid&live=true&amount.value=250&amount.currency=EUR&refunded=true";
    let json = r#"{"order":7,"status":"paid","live":true,"amount":{"value":"250","currency":"EUR"},"refunded":true}"#;
    let headers = [("sig", &hmac("7|paid|true|250"))];
    for inbound in [
        Inbound::post(headers, form),
        Inbound::post(headers, json),
        Inbound::request("GET", &format!("/?{form}"), headers, ""),
    ] {
        let event = verify(listed.clone(), inbound).unwrap();
        let amount = Amount { value: 250, currency: None };
        let expected =
            Payment { order: "7".into(), status: Status::Paid, live: true, amount, refunded: None };
        assert_eq!(event.parse::<Payment>().unwrap(), expected);
        assert_eq!(event.parse::<BTreeMap<String, String>>().unwrap().len(), 4);
        assert!(event.unsigned().parse::<BTreeMap<String, String>>().is_err());
    }
}

#[test]
fn a_wholly_signed_form_or_query_is_parsed_without_its_signature() {
    let at = |place| {
        Signature::new(Algorithm::HMAC_SHA256, Encoding::Hex, place, |m, text| {
            text.push(m.query()).push(m.body())
        })
    };
    let text = format!("value=1&x=a&x=b&sig={}", hmac("value=1&x=a&x=b"));
    for inbound in [Inbound::redirect(&text), Inbound::post([("a", "b")], text.clone())] {
        let event = verify(at(Place::field("sig")), inbound).unwrap();
        assert_eq!(
            event.parse::<serde_json::Value>().unwrap(),
            serde_json::json!({"value": "1", "x": ["a", "b"]})
        );
        assert_eq!(event.parse::<Amount>().unwrap().value, 1);
    }
}

#[test]
fn signed_json_and_renamed_fields_fill_the_type() {
    #[derive(Deserialize)]
    struct Wrapped {
        data: Amount,
    }
    let body = r#"{"data":{"value":1},"data.currency":"EUR"}"#;
    let inbound = Inbound::post([("sig", hmac(r#"{"value":1}"#))], body);
    let event = verify(signature(|m, text| text.push(m.json("data"))), inbound).unwrap();
    assert_eq!(event.parse::<Wrapped>().unwrap().data, Amount { value: 1, currency: None });

    let upper = signature(|m, text| {
        text.each(m.fields().rename(str::to_uppercase), "", |t, n, v| t.push(n).push(v))
    });
    let event =
        verify(upper, Inbound::post([("sig", hmac("VALUE1CURRENCYEUR"))], "Value=1&CURRENCY=EUR"))
            .unwrap();
    assert_eq!(event.parse::<Amount>().unwrap().currency.as_deref(), Some("EUR"));
}

#[test]
fn a_name_may_repeat_only_where_the_rule_says_that_it_is_a_list() {
    #[derive(Deserialize)]
    struct Basket {
        #[serde(rename = "id[]")]
        ids: Vec<u32>,
    }
    let values = || {
        signature(|m, text| {
            text.each(m.fields().with_lists(|name| name.ends_with("[]")), "|", |t, _, v| t.push(v))
        })
    };
    for (body, text, ids) in [("id[]=2&a=x&id[]=1", "2|x|1", &[2, 1][..]), ("id[]=2", "2", &[2])] {
        let event = verify(values(), Inbound::post([("sig", hmac(text))], body)).unwrap();
        assert_eq!(event.parse::<Basket>().unwrap().ids, ids);
        assert_eq!(
            (event.list("id[]").len(), event.field("id[]").is_some()),
            (ids.len(), ids.len() == 1)
        );
    }
    assert_matches!(
        verify(values(), Inbound::post([("sig", hmac("1|2"))], "a=1&a=2")),
        Err(Error::Malformed(_))
    );
}

#[test]
fn a_value_that_does_not_fit_is_not_quoted_and_unsigned_base64_is_not_read() {
    let inbound = Inbound::post([("sig", hmac("canary"))], "value=canary&data=eyJ2YWx1ZSI6MX0");
    let event = verify(signature(|m, text| text.push(m.field("value"))), inbound).unwrap();
    let shown = event.parse::<Amount>().unwrap_err().to_string();
    assert!(shown.contains("expected u64") && !shown.contains("canary"), "{shown}");
    assert!(event.base64_json::<Amount>("data").is_err());
    assert_eq!(event.unsigned().base64_json::<Amount>("data").unwrap().value, 1);
}

#[test]
fn base64_may_have_line_breaks() {
    for data in ["eyJ2YWx1%0AZSI6MX0%3D%0A", "eyJ2%0D%0AYWx1%0D%0AZSI6MX0"] {
        let keyed = signature(|m, text| text.push(m.field("data").in_base64_json("value")));
        let inbound = Inbound::post([("sig", hmac("1"))], format!("data={data}"));
        let event = verify(keyed, inbound).unwrap();
        assert_eq!(event.unsigned().base64_json::<Amount>("data").unwrap().value, 1);
    }
}

#[test]
fn numbered_fields_fill_a_vec_in_order_up_to_the_first_gap() {
    #[derive(Deserialize)]
    struct Basket {
        ids: Vec<u64>,
        lines: Vec<Amount>,
    }
    let ids: String = (0..12).rev().map(|index| format!("ids.{index}={index}&")).collect();
    let form = ids
        + "ids.13=13&ids.012=12&ids.%2B12=12&ids.x=1&lines.1.value=7&lines.0.value=5&lines.0.currency=EUR";
    let inbound = Inbound::post([("sig", &hmac(&form))], form);
    let event = verify(signature(|m, text| text.push(m.body())), inbound).unwrap();
    let Basket { ids, lines } = event.parse().unwrap();
    assert_eq!(ids, Vec::from_iter(0..12));
    let euros = Amount { value: 5, currency: Some("EUR".into()) };
    assert_eq!(lines, [euros, Amount { value: 7, currency: None }]);
}

/// Verifies `body` under a rule that signs the values at `paths`, which are `text` when joined.
fn with_listed(paths: &'static [&str], text: &str, body: &'static str) -> Verified<Event> {
    let listed = signature(|m, text| text.join(m.listed(paths), "|"));
    verify(listed, Inbound::post([("sig", hmac(text))], body)).unwrap()
}

#[test]
fn json_numbers_and_booleans_fill_a_tagged_or_flattened_type() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Details {
        amount: u64,
        change: i32,
        rate: f64,
        live: bool,
        code: String,
    }
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(tag = "event")]
    enum Tagged {
        Paid(Details),
    }
    #[derive(Deserialize)]
    struct Flattened {
        order: String,
        #[serde(flatten)]
        details: Details,
    }
    let body = r#"{"event":"Paid","order":1.50,"amount":5.0,"change":-2,"rate":0.5,"live":true,"code":"007"}"#;
    let paths = &["event", "order", "amount", "change", "rate", "live", "code"];
    let text = "Paid|1.50|5.0|-2|0.5|true|007";
    let all = signature(|m, text| text.each(m.fields(), "|", |t, _, value| t.push(value)));
    let all = verify(all, Inbound::post([("sig", hmac(text))], body)).unwrap();
    for event in [with_listed(paths, text, body), all] {
        let details =
            || Details { amount: 5, change: -2, rate: 0.5, live: true, code: "007".into() };
        assert_eq!(event.parse::<Tagged>().unwrap(), Tagged::Paid(details()));
        let flattened: Flattened = event.parse().unwrap();
        assert_eq!((&*flattened.order, flattened.details), ("1.50", details()));
    }
    let without_live = with_listed(&paths[..5], "Paid|1.50|5.0|-2|0.5", body);
    assert!(
        without_live.parse::<Tagged>().unwrap_err().to_string().contains("missing field `live`")
    );
}

#[test]
fn dotted_paths_fill_the_nested_parts_of_a_tagged_type() {
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(tag = "event")]
    enum Tagged {
        Paid { total: Amount, lines: Vec<Amount> },
    }
    let body = r#"{"event":"Paid","total":{"value":5,"currency":"EUR"},"lines":[{"value":2},{"value":3}]}"#;
    let paths = &["event", "total.value", "lines.0.value", "lines.1.value"];
    let [total, first, second] = [5, 2, 3].map(|value| Amount { value, currency: None });
    assert_eq!(
        with_listed(paths, "Paid|5|2|3", body).parse::<Tagged>().unwrap(),
        Tagged::Paid { total, lines: vec![first, second] }
    );
}

#[test]
fn a_type_that_takes_any_value_gets_the_signed_text() {
    #[derive(Deserialize)]
    struct Flattened {
        #[serde(flatten)]
        rest: BTreeMap<String, String>,
    }
    let event = with_listed(&["amount"], "5", r#"{"amount":5}"#);
    assert_eq!(event.parse::<Flattened>().unwrap().rest["amount"], "5");
    assert_eq!(event.parse::<serde_json::Value>().unwrap()["amount"], "5");
}

#[test]
fn a_name_with_very_many_dots_does_not_overflow_the_stack() {
    let values = signature(|m, text| text.each(m.fields(), "", |t, _, value| t.push(value)));
    for segment in ["a.", "0."] {
        let body = format!("{}a=1", segment.repeat(200_000));
        let event = verify(values.clone(), Inbound::post([("sig", hmac("1"))], body)).unwrap();
        assert!(event.parse::<Amount>().unwrap_err().to_string().contains("missing field"));
    }
}
