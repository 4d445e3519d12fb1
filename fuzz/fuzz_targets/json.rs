//! The JSON reader against serde_json, and signing on top of it.
#![no_main]

use paysign::{
    Problem, Secret,
    http::StatusCode,
    oxipay::Oxipay,
    praxis::Praxis,
    scheme::{Fields, Incoming, Outgoing, Scheme},
};
use serde_json::{Map, Value};

fn object(body: &[u8]) -> serde_json::Result<Map<String, Value>> {
    serde_json::from_slice(body.strip_prefix(b"\xef\xbb\xbf").unwrap_or(body))
}

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    match (Fields::json(body), object(body)) {
        (Ok(ours), Ok(mut theirs)) => {
            for (name, value) in &theirs {
                if let (Some(text), Ok(read)) = (value.as_str(), ours.get(name)) {
                    assert_eq!(read.unwrap().text(), text);
                }
            }
            if let Ok(spliced) = ours.with("signature", "a\"b") {
                theirs.insert("signature".into(), "a\"b".into());
                assert_eq!(object(&spliced).unwrap(), theirs);
            }
        }
        (Ok(_), Err(error)) => assert!(error.to_string().contains("out of range"), "{error}"),
        (Err(problem), Ok(_)) => assert!(matches!(problem, Problem::TooDeep { .. }), "{problem}"),
        (Err(_), Err(_)) => {}
    }

    let secret = Secret::new("fuzz").unwrap();
    let list = ["x_a", "b.c", "b.d.e", "b.c", "f"];
    let praxis = Praxis::new(secret.clone()).with_endpoint("/", &list, &list);
    for scheme in [&praxis as &dyn Scheme, &Oxipay::pos(secret)] {
        let mut request = Outgoing::post("/", body);
        if scheme.sign(&mut request).is_ok() && Fields::json(body).is_ok() {
            let echo = Incoming::new("/", StatusCode::OK, request.headers(), request.body());
            scheme.verify(&echo).unwrap();
        }
    }
});
