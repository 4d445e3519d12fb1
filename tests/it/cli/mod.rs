//! `paysign sign`, `verify` and `explain`.

#[cfg(all(feature = "testing", unix))]
mod mock;

use std::{
    io::Write,
    process::{Command, Stdio},
};

use crate::{scheme::vectors, support::*};

pub struct Run {
    pub code: i32,
    pub out: String,
    err: String,
}

fn run_with(secret: Option<&str>, words: &str, input: impl AsRef<[u8]>) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_paysign"));
    command
        .args(words.split(' '))
        .env_remove("PAYSIGN_SECRET")
        .envs(secret.map(|secret| ("PAYSIGN_SECRET", secret)));
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let _it_may_not_read = child.stdin.take().unwrap().write_all(input.as_ref());
    let output = child.wait_with_output().unwrap();
    let run = Run {
        code: output.status.code().unwrap(),
        out: text(&output.stdout).into(),
        err: text(&output.stderr).into(),
    };
    assert!(!run.out.contains(SECRET) && !run.err.contains(SECRET));
    run
}

pub fn run(words: &str, input: impl AsRef<[u8]>) -> Run {
    run_with(Some(SECRET), words, input)
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn sign_prints_each_vectors_digest_alone_and_verify_accepts_it() {
    for vector in vectors::computed() {
        let form = if vector.format == "form" { " --form" } else { "" };
        let options = match &vector.message {
            Some(name) => {
                vec![format!(" --message {name}"), format!(" --fields {}", vector.fields.join(","))]
            }
            None => vec![form.to_owned()],
        };
        for options in options {
            let run = |command, more: &str| {
                run_with(
                    Some(&vector.secret),
                    &format!("{command} {}{options}{more}", vector.scheme),
                    &vector.body,
                )
            };
            assert_eq!(run("sign", "").out, format!("{}\n", vector.signature), "{}", vector.name);
            assert_eq!(run("verify", &format!(" --signature {}", vector.signature)).code, 0);
            assert_eq!(run("verify", " --signature 00").code, 1);
        }
    }
}

#[test]
fn the_signature_in_the_body_counts_unless_one_is_given() {
    let body = format!(r#"{{"x_a":1,"signature":"{}"}}"#, hmac("x_a1"));
    assert_eq!(run("verify oxipay-pos", &body).code, 0);
    assert_eq!(run("verify oxipay-online", &body).code, 0);
    assert_eq!(run("verify oxipay-pos", body.replace(":1", ":2")).code, 1);
    assert_eq!(run(&format!("verify oxipay-pos --signature {}", hmac("other")), &body).code, 1);
}

#[test]
fn a_pasted_url_is_read_as_its_provider_signs_it() {
    for (scheme, url) in [
        (
            "payment-assist",
            format!(
                "https://s.example/ok?order=7&token=t&status=success&signature={}#top\n",
                hmac("STATUS=success&TOKEN=t&")
            ),
        ),
        ("payment-assist", format!("/status?token=t&api_key=k&signature={}", hmac("TOKEN=t&"))),
        (
            "oxipay-online",
            format!("https://s.example/?own=1&x_a=b+c&x_signature={}", hmac("x_ab c")),
        ),
        (
            "oxipay-online",
            format!(
                "x_url=https://s.example/?a=b&x_signature={}",
                hmac("x_urlhttps://s.example/?a=b")
            ),
        ),
    ] {
        assert_eq!(run(&format!("verify {scheme} --form"), &url).code, 0, "{url}");
    }
}

#[test]
fn files_as_people_save_them_sign_like_clean_ones() {
    let folder = tempfile::tempdir().unwrap();
    let (file, key) = (folder.path().join("message"), folder.path().join("key"));
    std::fs::write(&key, utf16(&format!("{SECRET}\r\n"))).unwrap();
    for (options, clean) in [("", "{\n\"x_a\": \"é\"\n}"), (" --form", "x_a=%C3%A9")] {
        let crlf = clean.replace('\n', "\r\n") + "\r\n";
        for saved in [
            format!("\u{feff}{clean}").into_bytes(),
            format!("{clean}\n").into(),
            utf16(&crlf),
            crlf.into(),
        ] {
            std::fs::write(&file, saved).unwrap();
            let words = format!(
                "sign oxipay-online{options} --secret-file {} {}",
                key.display(),
                file.display()
            );
            assert_eq!(run_with(Some("overridden"), &words, "").out.trim(), hmac("x_aé"));
        }
    }
    assert_eq!(
        run_with(Some("\u{feff}test-secret\r\n"), "sign bearer", "{}").out.trim(),
        hmac("{}")
    );
}

#[test]
fn bearer_signs_every_byte_and_says_what_an_editor_added() {
    for (input, mark) in [
        (b"{}\n".to_vec(), "trailing newline"),
        (b"{\r\n}".into(), "CRLF"),
        ("\u{feff}{}".into(), "BOM"),
        (utf16("{}"), "UTF-16"),
    ] {
        let signed = run("sign bearer", &input);
        assert_eq!(signed.out.trim(), hmac(&input));
        assert!(signed.err.contains(mark), "{}", signed.err);
    }
    let verified = run(&format!("verify bearer --signature {}", hmac("{}")), "{}\n");
    assert!(verified.code == 1 && verified.err.contains("trailing newline"));
    assert_eq!(run("sign bearer", "{}").err, "");
    assert!(run("sign payment-assist --form", "").err.contains("empty"));
}

#[test]
fn explain_lists_the_fields_and_makes_the_text_visible() {
    let body = r#"{"status":0,"timestamp":9,"redirect_url":"a\u00a0b\u200b\n","customer":{"customer_token":null,"name":"n"},"session":{"a":1}}"#;
    let expected = format!(
        "used:        status, timestamp, redirect_url\n\
         skipped:     customer.customer_token (absent, null or empty)\n\
         unsigned:    customer.name, session\n\
         signed text: «09a\\u{{a0}}b\\u{{200b}}\\n<secret>»\n\
         digest:      {}\n",
        sha384("09a\u{a0}b\u{200b}\n")
    );
    assert_eq!(run("explain praxis --message cashier-response", body).out, expected);

    let webhook =
        run("explain payment-assist", r#"{"event_data":{"token":"t"},"api_key":"k"}"#).out;
    assert!(
        webhook.contains("skipped:     api_key")
            && webhook.contains("inside event_data")
            && webhook.contains("«EVENT_DATA=Array&»")
    );
}

#[test]
fn explain_hides_a_secret_that_is_in_the_message() {
    let body = format!(r#"{{"x_device_token":"{SECRET}"}}"#);
    assert!(run("explain oxipay-pos", &body).out.contains("«x_device_token<secret>»"));
    for input in [utf16(&body), body.into()] {
        assert!(run("explain bearer", input).out.contains("<secret>"));
    }
}

#[test]
fn explain_names_the_mistake_that_fits() {
    let compact = r#"{"a":"é/","b":[1.50,{}]}"#;
    let pretty = "{\n  \"a\": \"é/\",\n  \"b\": [\n    1.50,\n    {}\n  ]\n}";
    let bearer = |input: Vec<u8>, signed: &str, causes: &'static [&str]| {
        ("bearer", input, hmac(signed), causes)
    };
    let base64 = "iKF+biKvIf46l25VCeypxyAc0y7Csmg4whdwhdOrW7Y=";
    let cases: [(_, _, _, &[_]); 13] = [
        bearer(format!("{compact}\n").into(), compact, &["has a trailing newline"]),
        bearer(compact.into(), &format!("{compact}\n"), &["trailing newline was signed"]),
        bearer(format!("\u{feff}{compact}").into(), compact, &["BOM"]),
        bearer(pretty.replace('\n', "\r\n").into(), pretty, &["has CRLF"]),
        bearer(utf16(&format!("{compact}\r\n")), compact, &["UTF-16", "trailing newline"]),
        bearer(pretty.into(), compact, &["signed compact"]),
        bearer(compact.into(), pretty, &["indented by two"]),
        bearer(
            compact.into(),
            r#"{"a": "\u00e9/", "b": [1.50, {}]}"#,
            &["a space after", "with \\u escapes"],
        ),
        bearer(r#"{"a":"\u00e9\/"}"#.into(), r#"{"a":"é/"}"#, &["no optional escapes"]),
        (
            "oxipay-pos",
            r#"{"x_a":1}"#.into(),
            hmac_with("test-secret\n", "x_a1"),
            &["secret ended in a newline"],
        ),
        (
            "payment-assist --form",
            "f_name=a&failure_url=b".into(),
            hmac("FAILURE_URL=b&F_NAME=a&"),
            &["upper-cased before sorting"],
        ),
        (
            "payment-assist --form",
            "own=1&token=t&status=s".into(),
            hmac("STATUS=s&TOKEN=t&"),
            &["as in a redirect"],
        ),
        ("bearer", vectors::computed().remove(0).body.into(), base64.to_owned(), &["Base64"]),
    ];
    for (scheme, input, signature, causes) in cases {
        let explained = run(&format!("explain {scheme} --signature {signature}"), input);
        let cause = explained.out.lines().last().unwrap();
        assert!(
            explained.code == 1 && causes.iter().all(|words| cause.contains(words)),
            "{causes:?}: {cause}"
        );
        assert_eq!(cause.split("; and ").count(), causes.len(), "{cause}");
    }
    assert!(
        run(&format!("explain bearer --signature {}", hmac("other")), "{}")
            .out
            .contains("none of the usual mistakes")
    );
}

#[test]
fn unusable_input_exits_with_2_and_names_the_cause() {
    let cases: [(_, &[u8], _); 14] = [
        ("sign oxipay-pos", b"{\n  \"x_a\": 1,}", "line 2, column 12"),
        ("verify bearer", b"{}", "--signature"),
        ("sign praxis", b"{}", "cashier"),
        ("sign praxis --message nothing", b"{}", "notification"),
        ("sign praxis --form --message cashier", b"a=b", "--form"),
        ("sign bearer --message cashier", b"{}", "praxis only"),
        ("sign oxipay-pos", b"x_a=1", "--form"),
        ("sign oxipay-pos --form", b"{}", "JSON"),
        ("sign oxipay-pos", b"{\"x_a\":\"\xe9\"}", "UTF-8"),
        ("sign oxipay-pos", br#"{"x_a":1,"x_a":2}"#, "repeated"),
        ("sign payment-assist", br#"{"a":[]}"#, "nested"),
        ("sign payment-assist --form", b"a=1\nb=2", "line break"),
        ("sign bearer no-such-file", b"", "no-such-file"),
        ("sign bearer --secret=test-secret", b"", "--secret"),
    ];
    for (words, input, cause) in cases {
        let run = run(words, input);
        assert!(
            run.code == 2 && run.out.is_empty() && run.err.contains(cause),
            "{words}: {}",
            run.err
        );
    }
    let no_secret = run_with(None, "sign bearer", "{}");
    assert!(no_secret.code == 2 && no_secret.err.contains("PAYSIGN_SECRET"));
}

#[test]
fn an_empty_form_is_unusable() {
    for input in ["", "\n", "\u{feff}\r\n", "&", "https://shop.example/back?"] {
        let run = run("sign payment-assist --form", input);
        assert!(run.code == 2 && run.out.is_empty() && run.err.contains("empty"), "{input:?}");
    }
}

#[test]
fn verify_reads_what_the_library_reads() {
    let redirect = format!("token=t&status=success&signature={}", hmac("STATUS=success&TOKEN=t&"));
    let praxis = format!("verify praxis --fields a --signature {}", sha384("1"));
    let gzip = crate::input::received::gzip;
    for (words, input) in [
        (
            "verify payment-assist --form",
            format!("https://shop.example/?order=7?{redirect}").into_bytes(),
        ),
        (
            "verify payment-assist --form",
            format!("https://shop.example/?promo=20%off&{redirect}").into_bytes(),
        ),
        (&praxis, b"Warning: x=1\n{\"a\":1,\"b\":\"\\ud83d \xe9\"}<!-- -->".to_vec()),
        (&praxis, gzip(r#"{"a":1}"#)),
        (&format!("verify bearer --signature {}", hmac("{}")), gzip("{}")),
    ] {
        assert_eq!(run(words, input).out, "match\n", "{words}");
    }
}

#[test]
fn a_secret_can_be_given_byte_for_byte() {
    assert_eq!(run_with(Some("'k'"), "sign bearer", "{}").code, 2);
    assert_eq!(
        run_with(Some("'k'"), "sign bearer --verbatim-secret", "{}").out,
        hmac_with("'k'", "{}") + "\n"
    );
}

fn praxis_exchange(path: &str, body: &serde_json::Value, list: &str) -> String {
    let signature = praxis_digest(body, list);
    format!(
        "POST {path} HTTP/1.1\n\n{{}}\nHTTP/1.1 200 OK\ngt-authentication: {signature}\n\n{body}"
    )
}

#[test]
fn a_path_in_the_base_url_does_not_hide_which_praxis_call_it_is() {
    let response = crate::providers::verdicts::approved();
    let exchange = praxis_exchange("/proxy/v2/agent/find-order", &response, FULL_LIST);
    assert_eq!(run("verify praxis", exchange).out, "match\n");

    // Its `cid` must not make it a customer sync.
    let body =
        r#"{"merchant_id":"M","application_key":"A","timestamp":9,"intent":"payment","cid":"c"}"#;
    let signature = sha384("MA9paymentc");
    let request =
        format!("POST /p/cashier/cashier HTTP/1.1\ngt-authentication: {signature}\n\n{body}");
    assert_eq!(run("verify praxis", request).out, "match\n");

    let other = praxis_exchange(
        "/p/agent/find-order",
        &response,
        "status timestamp transaction.tid transaction.transaction_status transaction.processed_amount",
    );
    assert!(run("explain praxis", other).out.contains(r#"with_endpoint("/agent/find-order""#));
}

#[test]
fn explain_says_when_empty_values_leave_a_fields_position_open() {
    let list = FULL_LIST.replace("transaction.tid", "session.order_id transaction.tid");
    let mut response = crate::providers::verdicts::approved();
    let paid = run("explain praxis", praxis_exchange("/agent/find-order", &response, &list)).out;
    assert!(
        paid.contains("session.order_id,transaction.tid") && !paid.contains("position"),
        "{paid}"
    );

    response["transaction"] = serde_json::Value::Null;
    let unpaid = run("explain praxis", praxis_exchange("/agent/find-order", &response, &list)).out;
    let note = unpaid.lines().last().unwrap();
    assert!(
        note.contains("position of session.order_id is open") && note.contains("transaction.tid"),
        "{unpaid}"
    );
}

#[test]
fn explain_gives_the_fix_for_a_webhooks_list() {
    let mut body = crate::providers::verdicts::approved();
    (body["merchant_id"], body["application_key"]) = ("M".into(), "A".into());
    let signature =
        praxis_digest(&body, &format!("{NOTIFICATION_LIST} transaction.transaction_status"));
    let webhook = format!("POST /hook HTTP/1.1\ngt-authentication: {signature}\n\n{body}");
    let out = run("explain praxis", webhook).out;
    assert!(out.contains(r#".with_webhook_list("notification", &["merchant_id", "#), "{out}");
}

#[test]
fn options_can_come_first_and_a_file_can_have_a_subcommands_name() {
    assert_eq!(run("--form sign oxipay-online", "x_a=1").out.trim(), hmac("x_a1"));
    assert_eq!(run("sign --form oxipay-online", "x_a=1").out.trim(), hmac("x_a1"));
    for name in ["check", "mock", "help"] {
        assert!(
            run(&format!("sign bearer {name}"), "").err.contains(&format!("cannot read {name}"))
        );
    }
}

#[test]
fn explain_reports_a_bearer_mismatch_in_http_text() {
    let explained =
        run("explain bearer", format!("HTTP/1.1 200 OK\nsignature: {}\n\n{{ }}", hmac("{}")));
    assert!(explained.code == 1 && explained.out.contains("re-spaced"), "{}", explained.out);
}
