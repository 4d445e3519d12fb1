//! Redaction never panics, and no text after a secret keeps it from being hidden.
#![no_main]

use paysign::{callback::Inbound, http::HeaderMap};

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    let target = String::from_utf8_lossy(text);
    drop(Inbound::request("POST", &target, [("note", text)], text.to_vec()).to_http_text());

    // The fuzzer cannot guess the markers, because they are made from its input.
    let hash = text.iter().fold(7_u64, |hash, &byte| hash.wrapping_mul(31) ^ u64::from(byte));
    let marker = format!("zq{:08x}qz", hash as u32);
    for secret in [
        format!(r#" {{"cvv":"{marker}"}} "#),
        format!(" &password={marker}& "),
        format!(" <cvv>{marker}</cvv> "),
        format!(" {marker}4111111111111111. "),
    ] {
        let body = [b" ", secret.as_bytes(), text].concat();
        let shown = Inbound::post(&HeaderMap::new(), body).to_http_text();
        let whole = if secret.contains("4111") { format!("{marker}4111") } else { marker.clone() };
        assert!(!shown.contains(&whole), "{shown}");
    }
});
