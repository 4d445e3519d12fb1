//! The field schemes as one would first write them: `serde_json::Value` and `format!`.

use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Map, Value};
use sha2::{Digest, Sha256, Sha384};

use crate::SECRET;

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        other => format!("{other}"),
    }
}

pub fn hmac(text: &[u8]) -> String {
    let mac = Hmac::<Sha256>::new_from_slice(SECRET.as_bytes()).unwrap();
    hex::encode(mac.chain_update(text).finalize().into_bytes())
}

pub fn object(body: &[u8]) -> Map<String, Value> {
    serde_json::from_slice(body).unwrap()
}

pub fn praxis_text(body: &[u8], pointers: &[&str]) -> String {
    praxis_values(&serde_json::from_slice(body).unwrap(), pointers)
}

pub fn praxis_values(value: &Value, pointers: &[&str]) -> String {
    let values: String = pointers.iter().filter_map(|path| value.pointer(path)).map(text).collect();
    format!("{values}{SECRET}")
}

pub fn praxis(body: &[u8], pointers: &[&str]) -> String {
    hex::encode(Sha384::digest(praxis_text(body, pointers)))
}

pub fn oxipay_text(fields: &Map<String, Value>) -> String {
    let mut names: Vec<_> = fields.keys().filter(|name| name.starts_with("x_")).collect();
    names.sort();
    names.iter().map(|&name| format!("{name}{}", text(&fields[name]))).collect()
}

pub fn oxipay_sign(body: &[u8]) -> Vec<u8> {
    let mut fields = object(body);
    fields.insert("signature".into(), hmac(oxipay_text(&fields).as_bytes()).into());
    serde_json::to_vec(&fields).unwrap()
}

pub fn oxipay_verify(body: &[u8]) -> bool {
    let fields = object(body);
    fields["signature"] == hmac(oxipay_text(&fields).as_bytes())
}

pub fn assist_text(fields: &Map<String, Value>) -> String {
    let mut names: Vec<_> = fields.keys().collect();
    names.sort();
    names.iter().map(|&name| format!("{}={}&", name.to_uppercase(), text(&fields[name]))).collect()
}

pub fn assist_sign(body: &[u8]) -> Vec<u8> {
    let mut fields = object(body);
    fields.insert("signature".into(), hmac(assist_text(&fields).as_bytes()).into());
    fields.insert("api_key".into(), "key-1".into());
    serde_json::to_vec(&fields).unwrap()
}
