//! Each vector is checked on the bytes that a server received, and again as a response if its
//! provider signs responses.

use paysign::{
    Credentials, Error, Secret, SignRequests, Signing, Verification, bearer::Bearer,
    oxipay::Oxipay, payment_assist::PaymentAssist, praxis::Praxis,
};
use serde::Deserialize;

use crate::support::*;

#[derive(Deserialize)]
pub struct Vector {
    pub name: String,
    pub scheme: String,
    pub format: String,
    pub secret: String,
    pub body: String,
    pub signature: String,
    pub message: Option<String>,
    #[serde(default)]
    pub fields: Vec<String>,
}

/// Digests from the providers' own PHP and C# reference code, run on our inputs.
pub fn computed() -> Vec<Vector> {
    serde_json::from_str(include_str!("../../vectors/computed.json")).unwrap()
}

impl Vector {
    fn credentials(&self) -> Credentials {
        let secret = Secret::new(&self.secret).unwrap();
        let fields: Vec<_> = self.fields.iter().map(String::as_str).collect();
        match self.scheme.as_str() {
            "bearer" => Credentials::new(Bearer::new("public-key", secret).unwrap()),
            "praxis" => Credentials::new(Praxis::new(secret).with_endpoint("/v", &fields, &fields)),
            "oxipay-pos" => Credentials::new(Oxipay::pos(secret)),
            "oxipay-online" => Credentials::new(Oxipay::online(secret)),
            "payment-assist" => Credentials::new(PaymentAssist::new("key-1", secret)),
            other => panic!("unknown scheme {other}"),
        }
    }

    async fn check(&self) {
        let Self { name, signature, .. } = self;
        let server = serve(answer(200, "")).await;
        let content_type = if self.format == "form" { FORM } else { "application/json" };
        let request = wrap(SignRequests::per_request(&server.uri()).unwrap())
            .post(server.uri() + "/v")
            .with_extension(self.credentials())
            .header("Content-Type", content_type)
            .body(self.body.clone());
        send(request).await.unwrap();

        let request = only_request(&server).await;
        let field = if self.scheme == "oxipay-online" { "x_signature" } else { "signature" };
        let header = if self.scheme == "bearer" { "signature" } else { "gt-authentication" };
        if let Some(sent) = request.headers.get(header) {
            assert_eq!(sent, signature, "{name}");
            assert_eq!(text(&request.body), self.body, "{name}");
        } else if self.format == "form" {
            let sent: Vec<_> = form_urlencoded::parse(&request.body)
                .filter(|(name, _)| name.eq_ignore_ascii_case(field))
                .map(|(_, value)| value)
                .collect();
            assert_eq!(sent, [signature.as_str()], "{name}");
        } else {
            assert_eq!(
                request.body_json::<serde_json::Value>().unwrap()[field],
                *signature,
                "{name}"
            );
        }

        // Payment Assist signs no response, so any would pass.
        if self.scheme == "payment-assist" {
            return;
        }
        let body = text(&request.body);
        let genuine = self.verify_response(body, header, signature).await;
        assert_eq!(genuine.map_err(|error| error.label()), Ok(Verification::Verified), "{name}");
        let wrong = "0".repeat(signature.len());
        let forged = self.verify_response(&body.replace(signature, &wrong), header, &wrong).await;
        assert_eq!(forged.map_err(|error| error.label()), Err("signature_mismatch"), "{name}");
    }

    async fn verify_response(
        &self,
        body: &str,
        header: &str,
        signature: &str,
    ) -> Result<Verification, Error> {
        let server = serve(answer(200, body).insert_header(header, signature)).await;
        let http = wrap(Signing::per_request(&server.uri()).unwrap());
        let request = http.post(server.uri() + "/v").with_extension(self.credentials()).body("{}");
        Ok(*send(request).await?.extensions().get().unwrap())
    }
}

#[tokio::test]
async fn every_computed_vector_reproduces() {
    let vectors = computed();
    assert_eq!(vectors.len(), 48);
    for vector in vectors {
        vector.check().await;
    }
}

#[tokio::test]
#[ignore = "needs PAYSIGN_PUBLISHED_VECTORS: the path of the digests that the providers published"]
async fn every_published_vector_reproduces() {
    let file = std::fs::read(std::env::var("PAYSIGN_PUBLISHED_VECTORS").unwrap()).unwrap();
    let vectors: Vec<Vector> = serde_json::from_slice(&file).unwrap();
    assert!(!vectors.is_empty());
    for vector in vectors {
        vector.check().await;
    }
}

#[tokio::test]
async fn the_built_in_praxis_lists_agree_with_the_vectors() {
    let mut checked = 0;
    for vector in computed() {
        let path = match vector.message.as_deref() {
            Some("cashier") => "/cashier/cashier",
            Some("find-transaction") => "/agent/find-transaction",
            Some("cashier-response") => {
                let signed =
                    answer(200, vector.body).insert_header("GT-Authentication", vector.signature);
                call(praxis(), "/cashier/cashier", signed).await.unwrap();
                continue;
            }
            _ => continue,
        };
        let server = serve(answer(200, "")).await;
        let http = wrap(SignRequests::new(&server.uri(), praxis()).unwrap());
        send(http.post(server.uri() + path).body(vector.body)).await.unwrap();
        assert_eq!(only_request(&server).await.headers["gt-authentication"], vector.signature);
        checked += 1;
    }
    assert_eq!(checked, 8);
}
