//! The response table, for each scheme that signs responses.

use std::io::Write;

use paysign::{Error, Outcome, Problem, Verification, reqwest::Response};
use serde_json::{Value, json};
use wiremock::ResponseTemplate;

use crate::support::*;

#[derive(Debug, Clone, Copy)]
enum Provider {
    Bearer,
    Praxis,
    Pos,
    Online,
}

const PROVIDERS: [Provider; 4] =
    [Provider::Bearer, Provider::Praxis, Provider::Pos, Provider::Online];

impl Provider {
    /// A body that claims success, its digest, and the fields that the digest covers.
    fn success(self) -> (Value, String, &'static [&'static str]) {
        match self {
            Self::Bearer => {
                let body = json!({"code": 0, "status": true});
                (body, hmac(r#"{"code":0,"status":true}"#), &["/status", "/code"])
            }
            Self::Praxis => (
                json!({"status": 0, "timestamp": 9, "description": "Ok", "customer": {"customer_token": "ct"},
                    "transaction": {"tid": 7, "transaction_status": "approved",
                        "processed_currency": "EUR", "processed_amount": 25}}),
                sha384("09ct7approvedEUR25"),
                &[
                    "/status",
                    "/timestamp",
                    "/customer/customer_token",
                    "/transaction/tid",
                    "/transaction/transaction_status",
                    "/transaction/processed_currency",
                    "/transaction/processed_amount",
                ],
            ),
            Self::Pos => (
                json!({"x_status": "Success", "x_code": "SPRA01", "x_message": "Ok", "tracking_data": null}),
                hmac("x_codeSPRA01x_messageOkx_statusSuccess"),
                &["/x_status", "/x_code", "/x_message"],
            ),
            Self::Online => (
                json!({"x_result": "completed", "x_amount": "9.90"}),
                hmac("x_amount9.90x_resultcompleted"),
                &["/x_result", "/x_amount"],
            ),
        }
    }

    fn failure(self) -> Value {
        match self {
            Self::Bearer => json!({"status": false, "code": 400}),
            Self::Praxis => json!({"status": 400, "description": "No"}),
            Self::Pos => json!({"x_status": "Error", "x_code": "400"}),
            Self::Online => json!({"x_result": "failed", "x_code": "400"}),
        }
    }

    fn body(self, mut body: Value, signature: Option<&str>) -> String {
        match (self, signature) {
            (Self::Pos, Some(signature)) => body["signature"] = signature.into(),
            (Self::Online, Some(signature)) => body["x_signature"] = signature.into(),
            _ => {}
        }
        body.to_string()
    }

    async fn receive(
        self,
        answer: ResponseTemplate,
        signature: Option<&str>,
    ) -> Result<Response, Error> {
        let with = |name| signature.iter().fold(answer.clone(), |a, s| a.insert_header(name, *s));
        match self {
            Self::Bearer => call(bearer(), "/pay", with("Signature")).await,
            Self::Praxis => {
                call(praxis(), "/agent/find-transaction", with("Gt-Authentication")).await
            }
            Self::Pos => call(pos(), "/Invite", answer).await,
            Self::Online => call(online(), "/", answer).await,
        }
    }

    async fn get(
        self,
        status: u16,
        body: Value,
        signature: Option<&str>,
    ) -> Result<Response, Error> {
        self.receive(answer(status, self.body(body, signature)), signature).await
    }
}

fn verification(response: &Response) -> Verification {
    *response.extensions().get().unwrap()
}

#[tokio::test]
async fn a_right_signature_is_ok_at_any_status_in_either_case() {
    for provider in PROVIDERS {
        let (body, digest, _) = provider.success();
        for (status, digest) in [(200, digest.to_uppercase()), (402, digest.clone()), (500, digest)]
        {
            let response = provider.get(status, body.clone(), Some(&digest)).await.unwrap();
            assert_eq!(response.status(), status);
            assert_eq!(verification(&response), Verification::Verified);
            assert_eq!(response.text().await.unwrap(), provider.body(body.clone(), Some(&digest)));
        }
    }
}

#[tokio::test]
async fn a_wrong_cut_or_overlong_signature_is_a_mismatch_at_any_status() {
    for provider in PROVIDERS {
        let (body, digest, _) = provider.success();
        let length = digest.len();
        let wrong = [
            "0".repeat(length),
            "z".repeat(length),
            digest[..length - 2].into(),
            digest[1..].into(),
            format!("{digest}00"),
        ];
        for (signature, status) in wrong.iter().flat_map(|wrong| [(wrong, 200), (wrong, 502)]) {
            let error = provider.get(status, body.clone(), Some(signature)).await.unwrap_err();
            assert_eq!(error.outcome(), Outcome::Unknown);
            assert!(!everything_in(&error).contains(&digest[8..24]));
            assert_matches!(error, Error::SignatureMismatch { status: Some(s), .. } if s == status);
        }
    }
}

#[tokio::test]
async fn a_signature_header_on_a_body_that_is_not_json_never_passes() {
    for provider in [Provider::Bearer, Provider::Praxis] {
        for body in ["<html>", r#"{"status":0"#] {
            let result = provider.receive(answer(200, body), Some(&provider.success().1)).await;
            match provider {
                Provider::Bearer => assert_matches!(result, Err(Error::SignatureMismatch { .. })),
                _ => assert_matches!(result, Err(Error::Malformed(_))),
            }
        }
    }
}

#[tokio::test]
async fn changing_any_signed_field_is_a_mismatch() {
    for provider in PROVIDERS {
        let (body, digest, signed) = provider.success();
        for field in signed {
            let mut body = body.clone();
            *body.pointer_mut(field).unwrap() = "other".into();
            let result = provider.get(200, body, Some(&digest)).await;
            assert_matches!(result, Err(Error::SignatureMismatch { .. }));
        }
    }
}

#[tokio::test]
async fn a_success_with_no_signature_or_an_empty_one_is_missing() {
    for provider in PROVIDERS {
        for (status, signature) in [(200, None), (200, Some("")), (500, None)] {
            let error = provider.get(status, provider.success().0, signature).await.unwrap_err();
            assert_eq!(error.outcome(), Outcome::Unknown);
            assert_matches!(error, Error::SignatureMissing { .. });
        }
        for body in ["", "<html>Welcome</html>", "{}"] {
            assert_matches!(
                provider.receive(answer(200, body), None).await,
                Err(Error::SignatureMissing { .. })
            );
        }
    }
}

#[tokio::test]
async fn an_unsigned_failure_is_unauthenticated_and_keeps_status_and_body() {
    for provider in PROVIDERS {
        let own = provider.failure().to_string();
        for (status, body, code) in [
            (200, &*own, Some("400")),
            (502, "<h1>Bad Gateway</h1>", None),
            (503, "load=100%", None),
        ] {
            let error = provider.receive(answer(status, body), None).await.unwrap_err();
            assert_eq!(error.outcome(), Outcome::Unknown);
            let Error::Unauthenticated(failure) = error else { panic!("{provider:?}: {error:?}") };
            assert_eq!(
                (failure.status().as_u16(), text(failure.body()), failure.code()),
                (status, body, code)
            );
        }
    }
}

#[tokio::test]
async fn a_bom_a_final_newline_or_gzip_makes_no_difference() {
    for provider in PROVIDERS {
        let (body, mut digest, _) = provider.success();
        let body = format!("\u{feff}{}\r\n", provider.body(body, Some(&digest)));
        if let Provider::Bearer = provider {
            digest = hmac(&body);
        }
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(body.as_bytes()).unwrap();
        let zipped = answer(200, gzip.finish().unwrap()).insert_header("Content-Encoding", "gzip");
        let chunked = answer(200, &body).insert_header("Transfer-Encoding", "chunked");
        for answer in [answer(200, &body), zipped, chunked] {
            let response = provider.receive(answer, Some(&digest)).await.unwrap();
            assert_eq!(response.bytes().await.unwrap(), body);
        }
    }
    let form = format!("\u{feff}x_a=b+c&x_signature={}\r\n", hmac("x_ab c"));
    call(online(), "/", answer(200, form)).await.unwrap();
}

#[tokio::test]
async fn a_repeated_signature_or_signed_field_is_refused() {
    let digest = hmac("x_a1");
    for result in [
        call(bearer(), "/", bearer_answer(200, "{}").append_header("Signature", hmac("{}"))).await,
        call(
            pos(),
            "/",
            answer(200, format!(r#"{{"x_a":1,"signature":"{digest}","signature":"{digest}"}}"#)),
        )
        .await,
        call(pos(), "/", answer(200, format!(r#"{{"x_a":1,"x_a":2,"signature":"{digest}"}}"#)))
            .await,
        Provider::Praxis
            .receive(answer(200, r#"{"status":0,"status":1}"#), Some(&sha384("0")))
            .await,
    ] {
        let error = result.unwrap_err();
        assert_eq!(error.outcome(), Outcome::Unknown);
        assert_matches!(error, Error::Malformed(Problem::Repeated { .. }));
    }
}

#[tokio::test]
async fn each_rendering_that_the_sources_allow_verifies() {
    for signed in ["01.5", "01.50"] {
        let answer =
            answer(200, r#"{"status":0,"transaction":{"processed_amount":1.50},"customer":[]}"#);
        Provider::Praxis.receive(answer, Some(&sha384(signed))).await.unwrap();
    }
    for signed in ["x_ax_b1x_c", "x_b1"] {
        let body = json!({"x_a": null, "x_b": 1, "x_c": ""});
        Provider::Pos.get(200, body, Some(&hmac(signed))).await.unwrap();
    }
}

#[tokio::test]
async fn calls_that_are_never_signed_pass_and_say_so() {
    for response in [
        call(assist(), "/begin", answer(401, "{}")).await,
        call(online(), "/api/ExternalRefund/v1/processrefund", answer(204, "")).await,
    ] {
        assert_eq!(verification(&response.unwrap()), Verification::Unsigned);
    }
}

#[tokio::test]
async fn the_bearer_opt_out_waives_a_missing_signature_but_not_a_wrong_one() {
    let scheme = bearer().danger_accept_unsigned_responses();
    let response = call(scheme.clone(), "/", answer(200, "{}")).await.unwrap();
    assert_eq!(verification(&response), Verification::Waived);
    let wrong = call(scheme, "/", answer(200, "{}").insert_header("Signature", hmac("x"))).await;
    assert_matches!(wrong, Err(Error::SignatureMismatch { .. }));
}
