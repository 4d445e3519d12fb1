//! A scheme written by hand: `cargo run --example custom_scheme`. Most providers need only a rule,
//! as in `gateways.rs`.
//!
//! Its made-up provider puts the HMAC-SHA256 of `path`, a line feed and the body in `X-Seal`, in
//! both directions.

use paysign::http::{HeaderName, Method};
use paysign::reqwest_middleware::ClientBuilder;
use paysign::scheme::{Digest, HmacKey, Incoming, Outgoing, Scheme};
use paysign::{Error, Problem, Providers, Secret, Signing, Verification};
use wiremock::{Mock, MockServer, ResponseTemplate, matchers::header_exists};

const SEAL: HeaderName = HeaderName::from_static("x-seal");

struct Seal(HmacKey);

impl Seal {
    fn digest(&self, path: &str, body: &[u8]) -> Digest<32> {
        self.0.digest(&[path.as_bytes(), b"\n", body].concat())
    }
}

impl Scheme for Seal {
    fn sign(&self, request: &mut Outgoing<'_>) -> Result<(), Problem> {
        let seal = self.digest(request.path(), request.body()).to_header();
        request.headers_mut().insert(SEAL, seal);
        Ok(())
    }

    fn verify(&self, response: &Incoming<'_>) -> Result<Verification, Error> {
        let claimed = response.header(&SEAL)?.ok_or_else(|| response.unsigned(None))?;
        response.verified_if(self.digest(response.path(), response.body()).matches(claimed))
    }

    fn is_repeatable(&self, request: &Outgoing<'_>) -> bool {
        request.method() == Method::GET
    }
}

#[tokio::main]
async fn main() -> Result<(), Error> {
    let scheme = Seal(HmacKey::new(&Secret::new("example-secret")?));

    // The mock provider has one response, signed for the path `/charges`.
    let provider = MockServer::start().await;
    let answer = ResponseTemplate::new(200)
        .insert_header(SEAL, scheme.digest("/charges", b"paid").to_header())
        .set_body_string("paid");
    Mock::given(header_exists(SEAL)).respond_with(answer).mount(&provider).await;

    let http = ClientBuilder::new(paysign::http_client().no_proxy().build()?)
        .with(Providers::new().with(Signing::new(&provider.uri(), scheme)?))
        .build();
    let post = |path: &str| http.post(provider.uri() + path).body("amount=100").send();

    println!("/charges: {}", post("/charges").await?.text().await?);
    let replayed = post("/refunds").await.map_err(Error::from);
    println!("/refunds: {replayed:?}");
    assert!(matches!(replayed, Err(Error::SignatureMismatch { .. })));
    Ok(())
}
