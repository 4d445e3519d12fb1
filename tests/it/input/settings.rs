use paysign::{Secret, payment_assist::PaymentAssist, praxis::Account};
use serde_json::Value;

use crate::{
    clients::{
        payment_assist::lender,
        praxis::{APPROVED, FULL, Stub},
    },
    support::*,
};

#[test]
fn a_secret_that_was_copied_badly_is_refused_with_the_cause() {
    for (copied, cause) in [
        ("\"abc\"", "quotes"),
        ("'abc'", "quotes"),
        ("“abc”", "quotes"),
        ("a\u{200b}bc", "zero-width"),
        ("abc\0", "NUL"),
        ("abc\u{feff}", "byte-order mark"),
        ("a\nb", "line break"),
    ] {
        let reason = Secret::new(copied).unwrap_err().to_string();
        assert!(reason.contains(cause), "{reason}");
        assert_eq!(Secret::verbatim(copied).unwrap().expose(), copied);
    }
    assert!(Secret::new("a\"b c'").is_ok() && Secret::verbatim("").is_err());
}

#[test]
fn a_secret_file_loads_whatever_an_editor_has_added() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for saved in [
        &b"abc\n\n"[..],
        b"abc  \r\n \r\n",
        b"a\0b\0c\0\r\0\n\0",
        b"\0a\0b\0c",
        b"abc\xef\xbb\xbf",
        b"abc\0",
    ] {
        std::fs::write(&file, saved).unwrap();
        assert_eq!(Secret::from_file(&file).unwrap().expose(), "abc");
    }
}

#[tokio::test]
async fn an_id_loses_its_line_end_and_is_refused_with_one_inside() {
    let Stub(server, client) = Stub::new(APPROVED, FULL).await;
    client
        .for_account(Account::new("M\r\n", "\u{feff}A\n", secret()))
        .find_transaction(77)
        .await
        .unwrap();
    let broken = client.for_account(Account::new("M\nN", "A", secret()));
    assert_eq!(faulty_field(broken.find_transaction(77).await), "merchant_id");
    assert_eq!(only_request(&server).await.headers["gt-authentication"], sha384("MA179000000077"));

    let (server, client) = lender(answer(200, r#"{"status":"ok","data":1}"#)).await;
    let get = async |key| {
        client.for_account(PaymentAssist::new(key, secret())).get::<Value>("account", &[]).await
    };
    get("key-1\n").await.unwrap();
    assert_eq!(faulty_field(get("\"key-1\"").await), "api_key");
    assert!(only_request(&server).await.url.query().unwrap().starts_with("api_key=key-1&"));
}
