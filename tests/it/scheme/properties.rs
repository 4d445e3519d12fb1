//! Seeded property tests: every run tries the same cases.

use std::collections::BTreeMap;

use paysign::{
    Error, Problem, bearer,
    callback::Inbound,
    http::{HeaderMap, StatusCode},
    oxipay, payment_assist, praxis,
    scheme::{Fields, Incoming, Kind, Outgoing, Scheme},
};
use proptest::{
    collection::{btree_map, vec},
    prelude::*,
    sample::Index,
    test_runner::RngSeed,
};
use serde_json::Value;

use crate::support::*;

type Pairs = Vec<(String, String)>;

fn some_text() -> impl Strategy<Value = String> {
    prop_oneof!["[a-z0-9]{0,20}", "[ -~]{0,20}", "(?s).{0,8}", r#"["\\/&=+%\n\x00é😀]{0,6}"#]
}

fn pairs() -> impl Strategy<Value = Pairs> {
    btree_map("x_[a-r_]{1,12}", some_text(), 1..8).prop_map(Vec::from_iter)
}

fn json_value() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        any::<f64>().prop_map(Value::from),
        some_text().prop_map(Value::from),
    ];
    leaf.prop_recursive(4, 24, 4, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..4).prop_map(Value::from),
            btree_map(some_text(), inner, 0..4).prop_map(Value::from_iter),
        ]
    })
}

fn json_object() -> impl Strategy<Value = BTreeMap<String, Value>> {
    btree_map(some_text(), json_value(), 0..6)
}

fn compact(pairs: &Pairs) -> String {
    serde_json::to_string(&BTreeMap::from_iter(pairs.iter().cloned())).unwrap()
}

/// The same object in the given order, with white space everywhere and every character escaped.
fn baroque(pairs: &Pairs) -> String {
    let escaped =
        |text: &str| text.encode_utf16().map(|unit| format!("\\u{unit:04X}")).collect::<String>();
    let member = |(name, text): &(String, String)| {
        format!("\r\n\t\"{}\" : \"{}\" ", escaped(name), escaped(text))
    };
    format!(" {{{}}}\n", pairs.iter().map(member).collect::<Vec<_>>().join(","))
}

fn form(pairs: &Pairs) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

fn praxis_over(pairs: &Pairs) -> praxis::Praxis {
    let names: Vec<_> = pairs.iter().map(|(name, _)| name.as_str()).collect();
    praxis().with_endpoint("/", &names, &names)
}

fn sign(scheme: &dyn Scheme, body: &str) -> (HeaderMap, String) {
    let mut request = Outgoing::post("/", body.as_bytes());
    scheme.sign(&mut request).unwrap();
    (request.headers().clone(), text(request.body()).to_owned())
}

fn digest(scheme: &dyn Scheme, body: &str) -> String {
    let (headers, body) = sign(scheme, body);
    if let Some(digest) = headers.get("gt-authentication") {
        return digest.to_str().unwrap().to_owned();
    }
    match serde_json::from_str::<Value>(&body) {
        Ok(json) => json["signature"].as_str().unwrap().to_owned(),
        Err(_) => body.rsplit_once("&signature=").unwrap().1.to_owned(),
    }
}

fn verify(scheme: &dyn Scheme, headers: &HeaderMap, body: &[u8]) -> Result<(), Error> {
    scheme.verify(&Incoming::new("/", StatusCode::OK, headers, body)).map(drop)
}

/// Overwrites, inserts or deletes a few bytes, mostly with ones that mean something.
fn mutations() -> impl Strategy<Value = Vec<(Index, Option<u8>, bool)>> {
    let byte =
        prop_oneof![4 => prop::sample::select(&b"{}[]\",:\\u0dD8.eE-+ &=%"[..]), 1 => any::<u8>()];
    vec((any::<Index>(), prop::option::of(byte), any::<bool>()), 1..3)
}

fn mutate(text: String, mutations: Vec<(Index, Option<u8>, bool)>) -> Vec<u8> {
    let mut bytes = text.into_bytes();
    for (index, byte, replace) in mutations {
        let at = index.index(bytes.len() + 1);
        bytes.splice(at..(at + usize::from(replace)).min(bytes.len()), byte);
    }
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 512,
        rng_seed: RngSeed::Fixed(20_261_220),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_digests_are_those_of_an_independent_implementation(pairs in pairs()) {
        let joined = |one: fn(&(String, String)) -> String| pairs.iter().map(one).collect::<String>();
        let body = compact(&pairs);
        prop_assert_eq!(digest(&praxis_over(&pairs), &body), sha384(&joined(|(_, text)| text.clone())));
        prop_assert_eq!(digest(&pos(), &body), hmac(joined(|(name, text)| format!("{name}{text}"))));
        let expected = hmac(joined(|(name, text)| format!("{}={text}&", name.to_uppercase())));
        prop_assert_eq!(digest(&assist(), &body), expected);
    }

    #[test]
    fn what_is_signed_verifies_until_a_value_changes(pairs in pairs(), which: Index) {
        for scheme in [&bearer() as &dyn Scheme, &praxis_over(&pairs), &pos(), &online()] {
            let (headers, body) = sign(scheme, &compact(&pairs));
            prop_assert!(verify(scheme, &headers, body.as_bytes()).is_ok());

            let (name, text) = which.get(&pairs);
            let mut changed: Value = serde_json::from_str(&body).unwrap();
            changed[name] = format!("{text}!").into();
            let result = verify(scheme, &headers, changed.to_string().as_bytes());
            assert_matches!(result, Err(Error::SignatureMismatch { .. }));
        }
    }

    #[test]
    fn order_spacing_and_escaping_change_nothing(shuffled in pairs().prop_shuffle()) {
        for scheme in [&praxis_over(&shuffled) as &dyn Scheme, &pos(), &assist()] {
            prop_assert_eq!(digest(scheme, &baroque(&shuffled)), digest(scheme, &compact(&shuffled)));
        }
        for scheme in [&pos() as &dyn Scheme, &assist()] {
            let expected = digest(scheme, &compact(&shuffled));
            prop_assert_eq!(&digest(scheme, &form(&shuffled)), &expected);
            prop_assert_eq!(&digest(scheme, &form(&shuffled).replace('+', "%20").replace('_', "%5f")), &expected);
        }
    }

    #[test]
    fn splicing_leaves_every_other_byte(object in json_object(), pairs in pairs(), text in some_text()) {
        let body = serde_json::to_string_pretty(&object).unwrap();
        let comma = if object.is_empty() { "" } else { "," };
        let added = format!("{comma}\"a name that is not drawn\":{}", Value::from(&*text));
        let spliced = Fields::json(body.as_bytes()).unwrap().with("a name that is not drawn", &text).unwrap();
        prop_assert_eq!(spliced, format!("{}{added}}}", &body[..body.len() - 1]).into_bytes());

        let mut changed = pairs.clone();
        changed[0].1.clone_from(&text);
        let (json, form_body) = (compact(&pairs), form(&pairs));
        prop_assert_eq!(Fields::json(json.as_bytes()).unwrap().with(&pairs[0].0, &text).unwrap(), compact(&changed).into_bytes());
        prop_assert_eq!(Fields::form(form_body.as_bytes()).unwrap().with(&pairs[0].0, &text).unwrap(), form(&changed).into_bytes());
    }

    #[test]
    fn the_reader_sees_what_serde_json_wrote(object in json_object()) {
        let body = serde_json::to_vec(&object).unwrap();
        let fields = Fields::json(&body).unwrap();
        let read: Vec<_> = fields.iter().map(|(name, value)| (name, value.kind() == Kind::Text, value.text().into_owned())).collect();
        let written: Vec<_> = (object.iter())
            .map(|(name, value)| (&**name, value.is_string(), value.as_str().map_or_else(|| value.to_string(), str::to_owned)))
            .collect();
        prop_assert_eq!(read, written);
    }

    #[test]
    fn the_reader_accepts_what_serde_json_accepts(object in json_object(), mutations in mutations()) {
        let body = mutate(serde_json::to_string(&object).unwrap(), mutations);
        match serde_json::from_slice::<BTreeMap<String, Value>>(&body) {
            // The reader keeps numbers as text, so none is too large for it.
            Err(error) if error.to_string().contains("out of range") => {}
            theirs => prop_assert_eq!(Fields::json(&body).is_ok(), theirs.is_ok()),
        }
    }

    #[test]
    fn damaged_input_never_panics_and_never_passes_unsigned(pairs in pairs(), as_form: bool, mutations in mutations()) {
        let body = mutate(if as_form { form(&pairs) } else { compact(&pairs) }, mutations);
        let forged = ["signature", "gt-authentication"].map(|name| (name.parse().unwrap(), "00".parse().unwrap()));
        let headers = HeaderMap::from_iter(forged);
        for scheme in [&bearer() as &dyn Scheme, &praxis_over(&pairs), &pos(), &online()] {
            let _signed_or_not: Result<(), Problem> = scheme.sign(&mut Outgoing::post("/", &body));
            prop_assert!(verify(scheme, &headers, &body).is_err());
        }
        let _signed_or_not = assist().sign(&mut Outgoing::post("/", &body));

        let inbound = Inbound::post(&headers, body);
        let verifier = payment_assist::Verifier::new(secret());
        prop_assert!(inbound.verify::<payment_assist::Redirect>(&verifier).is_err());
        prop_assert!(inbound.verify::<payment_assist::Webhook>(&verifier).is_err());
        prop_assert!(inbound.verify::<bearer::Notification>(&bearer::Verifier::new(secret())).is_err());
        prop_assert!(inbound.verify::<oxipay::Completion>(&oxipay::Verifier::new("1", secret())).is_err());
        prop_assert!(inbound.verify::<praxis::Notification>(&praxis::Verifier::new("M", "A", secret())).is_err());
    }
}
