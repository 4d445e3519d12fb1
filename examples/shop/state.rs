//! What every handler needs: the database, and a client and a verifier for each provider.

use std::path::Path;

use axum::extract::FromRef;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use paysign::Environment::BaseUrl;
use paysign::testing::{self, MockBearer, MockOxipay, MockPaymentAssist, MockPraxis};
use paysign::{Secret, bearer, oxipay, payment_assist as assist, praxis};

use super::store::Store;

#[derive(Debug, Clone, FromRef)]
pub struct Shop {
    pub url: String,
    pub store: Store,
    pub bearer: bearer::Client,
    pub praxis: praxis::Client,
    pub oxipay: oxipay::OnlineClient,
    pub assist: assist::Client,
    bearer_verifier: bearer::Verifier,
    pub praxis_verifier: praxis::Verifier,
    oxipay_verifier: oxipay::Verifier,
    assist_verifier: assist::Verifier,
}

impl Shop {
    /// In your shop, deserialize the accounts and the environments from a config file.
    pub fn new(url: &str, database: &Path, urls: [String; 4]) -> Result<Self, Failed> {
        let [bearer_url, praxis_url, oxipay_url, assist_url] = urls;
        let secret = Secret::new(testing::SECRET)?;
        let keys = bearer::Bearer::new(MockBearer::PUBLIC_KEY, secret.clone())?;
        let bearer = bearer::Account::new(MockBearer::MERCHANT_ID, keys);
        let praxis = praxis::Account::new(
            MockPraxis::MERCHANT_ID,
            MockPraxis::APPLICATION_KEY,
            secret.clone(),
        );
        let oxipay = oxipay::Account::new(MockOxipay::MERCHANT_NUMBER, secret.clone());
        let assist = assist::PaymentAssist::new(MockPaymentAssist::API_KEY, secret);
        Ok(Self {
            url: url.to_owned(),
            store: Store::open(database)?,
            bearer_verifier: bearer.verifier(),
            praxis_verifier: praxis.verifier(),
            oxipay_verifier: oxipay.verifier(),
            assist_verifier: assist.verifier(),
            bearer: bearer::Client::new(&bearer_url, bearer)?,
            praxis: praxis::Client::new(BaseUrl(praxis_url), praxis)?,
            oxipay: oxipay::OnlineClient::new(oxipay::Market::HummAu, BaseUrl(oxipay_url), oxipay)?,
            assist: assist::Client::new(BaseUrl(assist_url), assist)?,
        })
    }
}

/// A failure of our own. It is a 500, so that a callback comes again.
#[derive(Debug)]
pub struct Failed(pub Box<dyn std::error::Error + Send + Sync>);

impl<E: std::error::Error + Send + Sync + 'static> From<E> for Failed {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl IntoResponse for Failed {
    fn into_response(self) -> Response {
        eprintln!("{}", self.0);
        StatusCode::INTERNAL_SERVER_ERROR.into_response()
    }
}
