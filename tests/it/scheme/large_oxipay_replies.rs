//! The fields of a large Oxipay reply are counted first. It must fare as a small one does.

use paysign::{
    http::{HeaderMap, StatusCode},
    scheme::{Incoming, Scheme},
};

use crate::support::*;

fn verdict(body: &str) -> String {
    let result =
        pos().verify(&Incoming::new("/", StatusCode::OK, &HeaderMap::new(), body.as_bytes()));
    result.map_or_else(|error| error.label().to_owned(), |passed| passed.label().to_owned())
}

#[test]
fn its_fields_are_sorted_by_their_decoded_names() {
    let right = hmac("x_A1x_a2x_a 3x_a!x_ab5x_é6");
    let json = format!(
        r#"{{"x_\u00e9":6,"x_a\u0062":"5","x_a!":null,"x_a ":3,"x_a":2,"x_A":"1","signature":"{right}""#
    );
    let form = format!("x_%C3%A9=6&x_a%62=5&x_a!&x_a+=3&x_a=2&x_A=1&signature={right}");
    let (padding, json_end, form_end) = ("p".repeat(1 << 20), r#","pad":"*"}"#, "&pad=*");
    for (start, more, end, expected) in [
        (&json, "", json_end, "verified"),
        (&json, r#","x_z":"""#, json_end, "signature_mismatch"),
        (&json, r#","x_\u0061":2"#, json_end, "malformed"),
        (&json, r#","x_z":[]"#, json_end, "malformed"),
        (&json, r#","x_z":"\ud800""#, json_end, "malformed"),
        (&json, r#","signature":"""#, json_end, "malformed"),
        (&json, r#","z":"\ud800","z":1"#, json_end, "verified"),
        (&form, "", form_end, "verified"),
        (&form, "&x_z=1", form_end, "signature_mismatch"),
        (&form, "&x_%41=1", form_end, "malformed"),
        (&form, "&x_z=%", form_end, "malformed"),
        (&"x_status=Error".to_owned(), "", form_end, "unauthenticated"),
    ] {
        for pad in ["", &padding] {
            let body = format!("{start}{more}{}", end.replace('*', pad));
            assert_eq!(verdict(&body), expected, "{more} in {} bytes", body.len());
        }
    }
}
