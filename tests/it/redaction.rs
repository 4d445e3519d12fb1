//! What `to_http_text` hides, and what it must leave.

use base64::{Engine, engine::general_purpose::STANDARD};
use paysign::{
    callback::Inbound,
    rule::{Algorithm, Client, Encoding, Place, Rule, Signature, Signer},
};
use serde_json::json;

use crate::{input::received::gzip, support::*};

fn body_of(text: &str) -> &str {
    text.split_once("\r\n\r\n").unwrap().1
}

fn redacted(body: &str) -> String {
    body_of(&Inbound::post([("a", "b")], body.to_owned()).to_http_text()).to_owned()
}

fn form_encoded(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

#[test]
fn secrets_are_hidden_and_the_rest_stays_byte_for_byte() {
    for (body, expected) in [
        ("t=%B4111111111111111^DOE/JOHN^2512101?&a=1", "t=%B***?&a=1"),
        (";4111111111111111=25121010000012300000?", ";***?"),
        (r#"{"n":"a\n4111111111111111"}"#, r#"{"n":"a\n***"}"#),
        ("n=%0A4111111111111111&m=%204111+1111+1111+1111", "n=%0A***&m=%20***"),
        ("visa4111-1111-1111-1111 and 378282246310005", "visa*** and ***"),
        (r#"{"n":5555555555554444,"cvv":737,"a":1}"#, r#"{"n":"***","cvv":"***","a":1}"#),
        (r#"{"card":{"n":"a\"}"},"a":1}"#, r#"{"card":"***","a":1}"#),
        (
            r#"{"payload":"{\"cvv\":\"737\",\"a\":1}"}"#,
            r#"{"payload":"{\"cvv\":\"***\",\"a\":1}"}"#,
        ),
        (
            "<a><cvv>737</cvv><n:Password t=\"1\">x<b/></n:Password><c>1</c></a>",
            "<a><cvv>***</cvv><n:Password t=\"1\">***</n:Password><c>1</c></a>",
        ),
        (r#"<card cvv="737" type="visa"/>"#, r#"<card cvv="***" type="visa"/>"#),
        ("PSWD=a&PWD=b&CVV2[4]=7&AMT=1", "PSWD=***&PWD=***&CVV2[4]=***&AMT=1"),
        (
            "cardCode=1&transactionKey=2&cryptogram=3&iban=4",
            "cardCode=***&transactionKey=***&cryptogram=***&iban=***",
        ),
        ("u=https://user:pa55@host/a:b@c", "u=https://user:***@host/a:b@c"),
        (r#"{"u":"https:\/\/user:pa55@host\/"}"#, r#"{"u":"https:\/\/user:***@host\/"}"#),
        (r#"{"cvv":null,"pan":"","japan":1}"#, r#"{"cvv":null,"pan":"","japan":1}"#),
    ] {
        assert_eq!(redacted(body), expected);
    }
}

#[test]
fn a_secret_is_found_under_any_two_layers_of_encoding() {
    let layers: [fn(&str) -> String; 4] = [
        |text| json!({"payload": text}).to_string(),
        |text| format!("data={}&a=1", form_encoded(text)),
        |text| {
            format!(
                "<a>{}</a>",
                text.replace('&', "&amp;").replace('"', "&quot;").replace('<', "&lt;")
            )
        },
        |text| format!("data={}&a=1", form_encoded(&STANDARD.encode(text))),
    ];
    let secret = r#"{"amount":"12.50","password":"hunter2?>~"}"#;
    for (at, inner) in layers.iter().enumerate() {
        for outer in layers {
            let (body, harmless) = (outer(&inner(secret)), outer(&inner(r#"{"amount":"12.50"}"#)));
            let shown = redacted(&body);
            assert!(shown.contains("***") && !shown.contains("hunter2"), "{at}: {shown}");
            assert_eq!(redacted(&harmless), harmless);
        }
    }
}

#[test]
fn times_ids_and_digests_stay() {
    let mut random = fastrand::Rng::with_seed(1);
    for second in 0..2000 {
        let digits = random.u64(4_000_000_000_000_000..5_000_000_000_000_000).to_string();
        let uuid =
            format!("{}-{}-{}-a111-0123456789ab", &digits[..8], &digits[8..12], &digits[12..]);
        let time = 20_260_921_140_000_u64 + second;
        let body =
            format!("at={time}&ms={time}123&id={uuid}&sig=abc{digits}{}", &hmac(&uuid)[19..]);
        assert_eq!(redacted(&body), body);
    }
}

#[tokio::test]
async fn a_rules_signature_header_stays_whatever_it_is_called() {
    for name in ["X-Checksum", "X-Verify", "X-Auth-Key-Mac"] {
        let signature =
            Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::header(name));
        let signer = Signer::new(&Rule::new("r", signature), secret()).unwrap();
        let server = serve(answer(200, "{}").insert_header(name, "00ff")).await;
        let (sender, texts) = std::sync::mpsc::channel();
        let transport = eager().on_exchange(move |seen| sender.send(seen.to_http_text()).unwrap());
        let client = Client::new(&server.uri(), signer).unwrap().with_transport(transport);
        let error = client.delete::<()>("/").await.unwrap_err();
        assert!(texts.recv().unwrap().contains(&hmac("")), "{name}");
        assert!(error.untrusted_response().unwrap().to_http_text().contains("00ff"), "{name}");
    }
}

#[test]
fn a_merchant_can_add_names() {
    let webhook = Inbound::post([("X-Tax-Id", "123")], "buyer%5Btax_id%5D=123&<taxId>123</taxId>");
    assert!(webhook.to_http_text().contains("123"));
    let shown = webhook.to_http_text_with(&paysign::Redaction::new().hide("tax_id").hide("-"));
    assert!(shown.ends_with("buyer%5Btax_id%5D=***&<taxId>***</taxId>") && !shown.contains("123"));
}

#[test]
fn a_webhook_is_shown_only_within_its_own_size_limit() {
    let (limit, fits, too_long) = (200, "a ".repeat(100), "a ".repeat(100) + "a");
    let shown = |body: Vec<u8>| Inbound::post([("a", "b")], body).max_size(limit).to_http_text();
    for body in [fits.clone().into(), gzip(&fits)] {
        assert_eq!(body_of(&shown(body)), fits);
    }
    for body in [too_long.clone().into(), gzip(&too_long)] {
        assert_eq!(body_of(&shown(body)), "<over the limit of 200 bytes>");
    }
    let redirect = Inbound::redirect(&too_long).max_size(limit).to_http_text();
    assert!(redirect.starts_with("GET /?<over the limit of 200 bytes> HTTP/1.1"), "{redirect}");

    let forged = Inbound::post([("a", "b")], gzip("%41".repeat(2 << 20)));
    assert_eq!(body_of(&forged.to_http_text()), "<over the limit of 1048576 bytes>");
}

#[tokio::test]
async fn a_response_is_shown_only_within_its_own_size_limit() {
    let server = serve(answer(200, gzip("a ".repeat(1000)))).await;
    let (log, logged) = std::sync::mpsc::channel();
    let signing = paysign::Signing::new(&server.uri(), bearer()).unwrap().max_response_size(200);
    let http = wrap(signing.on_exchange(move |exchange| log.send(exchange.clone()).unwrap()));
    send(http.post(server.uri()).body("b ".repeat(1000))).await.unwrap_err();
    let text = logged.recv().unwrap().to_http_text();
    assert!(text.contains(&"b ".repeat(1000)), "a request has no limit");
    assert!(text.ends_with("<over the limit of 200 bytes>\r\n\r\n"), "{text}");
}
