use paysign::{
    Secret, bearer,
    callback::{Inbound, Keys},
    oxipay,
    payment_assist::{PaymentAssist, Redirect},
    praxis::{self, Account},
};
use serde_json::Value;

use crate::{
    client::{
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

#[test]
fn an_id_may_be_written_as_an_integer() {
    let secret = r#"secret = "test-secret""#;
    let praxis: Account =
        toml::from_str(&format!("merchant_id = 7\napplication_key = 8\n{secret}")).unwrap();
    let body =
        r#"{"merchant_id":"7","application_key":"8","timestamp":9,"session":{"order_id":"o"}}"#;
    let inbound = Inbound::post([("gt-authentication", sha384("789o"))], body);
    inbound.verify::<praxis::Notification>(&praxis.verifier()).unwrap();

    toml::from_str::<bearer::Account>(&format!("merchant_id = 7\npublic_key = 'p'\n{secret}"))
        .unwrap();
    toml::from_str::<oxipay::Account>("merchant_number = 30200001\napi_key = 'k'").unwrap();
    let terminal =
        "merchant_id = 30200001\ndevice_id = 1\noperator_id = 2\nfirmware_version = '1.0'";
    toml::from_str::<oxipay::Terminal>(terminal).unwrap();
}

#[test]
fn earlier_secrets_can_be_configured() {
    fn load<T: serde::de::DeserializeOwned>(fields: &str) -> T {
        toml::from_str(&format!("{fields}\nearlier_secrets = ['older', '{SECRET}']")).unwrap()
    }
    let account: bearer::Account = load("merchant_id = 'm'\npublic_key = 'p'\nsecret = 'new'");
    let inbound = Inbound::post([("signature", hmac("{}"))], "{}");
    for verifier in [account.verifier(), bearer::Verifier::new(load::<Keys>("secret = 'new'"))] {
        assert_eq!(inbound.verify::<bearer::Notification>(&verifier).unwrap().key_index(), 2);
    }

    let account: Account = load("merchant_id = 'M'\napplication_key = 'A'\nsecret = 'new'");
    let body =
        r#"{"merchant_id":"M","application_key":"A","timestamp":9,"session":{"order_id":"o"}}"#;
    let inbound = Inbound::post([("gt-authentication", sha384("MA9o"))], body);
    assert_eq!(inbound.verify::<praxis::Notification>(&account.verifier()).unwrap().key_index(), 2);

    let account: oxipay::Account = load("merchant_number = 1\napi_key = 'new'");
    let signature = hmac("x_account_id1x_amount1x_currencyAUDx_referenceox_resultfailed");
    let query = "x_account_id=1&x_amount=1&x_currency=AUD&x_reference=o&x_result=failed";
    let inbound = Inbound::redirect(&format!("{query}&x_signature={signature}"));
    assert_eq!(inbound.verify::<oxipay::Completion>(&account.verifier()).unwrap().key_index(), 2);

    let account: PaymentAssist = load("api_key = 'k'\nsecret = 'new'");
    let inbound = Inbound::redirect(&format!(
        "token=t&status=failed&signature={}",
        hmac("STATUS=failed&TOKEN=t&")
    ));
    assert_eq!(inbound.verify::<Redirect>(&account.verifier()).unwrap().key_index(), 2);

    toml::from_str::<Keys>("secret = 'new'\nearlier_secrets = 'one'").unwrap();
    let error = toml::from_str::<Keys>("secret = 'new'\nearlier_secrets = 8675309").unwrap_err();
    assert!(!error.message().contains("8675309"));
}

#[test]
fn an_account_loads_from_a_format_that_does_not_describe_itself() {
    let stored = postcard::to_allocvec(&("M", "A", "new", vec!["old"])).unwrap();
    postcard::from_bytes::<Account>(&stored).unwrap();
    let stored = postcard::to_allocvec(&("1", "till", "op", "1.0", Some("key"))).unwrap();
    postcard::from_bytes::<oxipay::Terminal>(&stored).unwrap();
}
