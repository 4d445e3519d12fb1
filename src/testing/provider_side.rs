//! A matcher and a responder for a test's own wiremock server.

use http::{StatusCode, header::CONTENT_TYPE};
use wiremock::{Match, Request, Respond, ResponseTemplate};

use super::{Received, oxipay, payment_assist, praxis, rule};
use crate::{
    Problem,
    bearer::Bearer,
    fields::Format,
    oxipay::Oxipay,
    payment_assist::PaymentAssist,
    praxis::Praxis,
    rule::Signer,
    scheme::{Outgoing, Route, Scheme},
};

/// The provider's side of a scheme, for your own [`wiremock`] server.
///
/// Make it from a [`Bearer`], [`Praxis`], [`Oxipay`], [`PaymentAssist`] or [`Signer`]. It keeps no
/// state and knows no endpoints: for those, use a mock.
///
/// ```
/// use paysign::testing::ProviderSide;
/// use paysign::testing::wiremock::{Mock, MockServer, matchers::path};
/// use paysign::{Secret, praxis::Praxis};
///
/// # #[tokio::main] async fn main() -> Result<(), paysign::Error> {
/// let praxis = ProviderSide::from(Praxis::new(Secret::new("test-secret")?));
/// let server = MockServer::start().await;
/// Mock::given(path("/agent/find-order"))
///     .and(praxis.signed_request())
///     .respond_with(praxis.signed_response(200, r#"{"status":333,"description":"Maintenance"}"#))
///     .mount(&server)
///     .await;
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
pub struct ProviderSide(AnyScheme);

#[derive(Debug, Clone)]
enum AnyScheme {
    Rule(Signer),
    Praxis(Praxis),
    Oxipay(Oxipay),
    PaymentAssist(PaymentAssist),
}

impl ProviderSide {
    /// Matches only a request that is correctly signed, and has the scheme's public key or API key
    /// if there is one. Praxis's `merchant_id` and `timestamp` are not compared with anything.
    pub fn signed_request(&self) -> impl Match + use<> {
        let scheme = self.0.clone();
        move |request: &Request| scheme.has_signed(&Received::from_wiremock(request))
    }

    /// Responds with `body`, signed as the provider would sign it for the request's path.
    ///
    /// `body` is text or a `serde_json::Value`. Its bytes are kept, apart from a signature that
    /// travels in them. A response that the provider never signs is left as it is. If the body
    /// cannot be signed, the response is a 500 that says why.
    pub fn signed_response<B: ToString>(
        &self,
        status: u16,
        body: B,
    ) -> impl Respond + 'static + use<B> {
        let (scheme, body) = (self.0.clone(), body.to_string());
        move |request: &Request| {
            scheme.respond(&Received::from_wiremock(request), status, &body).unwrap_or_else(
                |problem| {
                    ResponseTemplate::new(500)
                        .set_body_string(format!("cannot sign the response: {problem}"))
                },
            )
        }
    }
}

impl AnyScheme {
    fn has_signed(&self, request: &Received) -> bool {
        // The test's base URL may have a path.
        let route = Route::below_any_base(request.path());
        match self {
            Self::Rule(signer) => rule::signed::authenticate(signer, request).is_ok(),
            Self::Praxis(scheme) => {
                praxis::signed::check(request, route, &scheme.custom, &scheme.secret).is_ok()
            }
            Self::Oxipay(scheme) => {
                oxipay::signed::is_signed(request, scheme.request_field(route), &scheme.key)
            }
            Self::PaymentAssist(account) => payment_assist::check(account, request).is_ok(),
        }
    }

    fn respond(
        &self,
        request: &Received,
        status: u16,
        body: &str,
    ) -> Result<ResponseTemplate, Problem> {
        let status = StatusCode::from_u16(status)
            .map_err(|_| Problem::invalid("status", "must have three digits"))?;
        let url = request.url();
        let mut response = Outgoing::new(request.method().clone(), &url, body.as_bytes());
        response.route = Route::below_any_base(response.path());
        response
            .headers
            .extend(Format::detect(body.as_bytes()).map(|format| (CONTENT_TYPE, format.header())));
        self.sign_response(&mut response, status)?;
        Ok(ResponseTemplate::new(status)
            .append_headers(response.headers())
            .set_body_bytes(response.body()))
    }

    fn sign_response(
        &self,
        response: &mut Outgoing<'_>,
        status: StatusCode,
    ) -> Result<(), Problem> {
        match self {
            Self::Rule(signer) if signer.expects_signed_responses() => {
                signer.sign_response(response, status)
            }
            Self::Praxis(scheme) => scheme.sign_response(response),
            Self::Oxipay(scheme) if !scheme.is_refund(response.route) => scheme.sign(response),
            Self::Rule(_) | Self::Oxipay(_) | Self::PaymentAssist(_) => Ok(()),
        }
    }
}

impl From<Bearer> for ProviderSide {
    fn from(scheme: Bearer) -> Self {
        Self(AnyScheme::Rule(scheme.0))
    }
}

impl From<Praxis> for ProviderSide {
    fn from(scheme: Praxis) -> Self {
        Self(AnyScheme::Praxis(scheme))
    }
}

impl From<Oxipay> for ProviderSide {
    fn from(scheme: Oxipay) -> Self {
        Self(AnyScheme::Oxipay(scheme))
    }
}

impl From<PaymentAssist> for ProviderSide {
    fn from(scheme: PaymentAssist) -> Self {
        Self(AnyScheme::PaymentAssist(scheme))
    }
}

impl From<Signer> for ProviderSide {
    fn from(signer: Signer) -> Self {
        Self(AnyScheme::Rule(signer))
    }
}
