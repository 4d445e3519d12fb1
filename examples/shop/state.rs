//! What every handler needs: the database, and a client and a verifier for each provider.

use std::path::Path;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use paysign::{bearer, oxipay, payment_assist as assist, praxis};

use super::config::{Config, PraxisConfig};
use super::store::Store;

/// What the gateway and Praxis charge in. The other two providers have a currency of their own.
pub const CURRENCY: &str = "EUR";

#[derive(Debug, Clone)]
pub struct Shop {
    pub url: String,
    pub store: Store,
    pub bearer: Provider<bearer::Client, bearer::Verifier>,
    pub praxis: Provider<praxis::Client, praxis::Verifier>,
    pub oxipay: Provider<oxipay::OnlineClient, oxipay::Verifier>,
    pub assist: Provider<assist::Client, assist::Verifier>,
    /// Oxipay's currency depends on its market.
    pub oxipay_currency: &'static str,
}

/// A provider's client and verifier, if the config file has that provider.
#[derive(Debug, Clone)]
pub struct Provider<C, V>(Option<(C, V)>);

impl<C, V> Provider<C, V> {
    pub fn is_configured(&self) -> bool {
        self.0.is_some()
    }

    pub fn client(&self) -> Result<&C, Failed> {
        self.both().map(|(client, _)| client)
    }

    pub fn verifier(&self) -> Result<&V, Failed> {
        self.both().map(|(_, verifier)| verifier)
    }

    fn both(&self) -> Result<&(C, V), Failed> {
        self.0.as_ref().ok_or_else(|| Failed::because("this provider is not in the config file"))
    }
}

impl Shop {
    pub fn new(url: &str, database: &Path, config: Config) -> Result<Self, Failed> {
        let mut shop = Self {
            url: url.to_owned(),
            store: Store::open(database)?,
            bearer: Provider(None),
            praxis: Provider(None),
            oxipay: Provider(None),
            assist: Provider(None),
            oxipay_currency: "AUD",
        };
        if let Some(ours) = config.bearer {
            let verifier = ours.account.verifier();
            shop.bearer.0 = Some((bearer::Client::new(&ours.base_url, ours.account)?, verifier));
        }
        if let Some(ours) = config.praxis {
            shop.praxis.0 = Some(connect_to_praxis(ours)?);
        }
        if let Some(ours) = config.oxipay {
            let verifier = ours.account.verifier();
            let client = oxipay::OnlineClient::new(ours.market, ours.environment, ours.account)?;
            (shop.oxipay.0, shop.oxipay_currency) =
                (Some((client, verifier)), ours.market.currency());
        }
        if let Some(ours) = config.payment_assist {
            let verifier = ours.account.verifier();
            shop.assist.0 = Some((assist::Client::new(ours.environment, ours.account)?, verifier));
        }
        Ok(shop)
    }

    /// Such as `99.90 EUR`, for any provider. `Money` knows how many decimals a currency has.
    pub fn price(&self, provider: &str, amount: u64) -> String {
        let currency = match provider {
            "oxipay" => self.oxipay_currency,
            "assist" => "GBP",
            _ => CURRENCY,
        };
        praxis::Money::from_minor(amount, currency).to_string()
    }
}

/// With the lists of signed fields that the config file corrects.
fn connect_to_praxis(ours: PraxisConfig) -> Result<(praxis::Client, praxis::Verifier), Failed> {
    let mut verifier = ours.account.verifier();
    for (name, list) in &ours.webhooks {
        verifier = verifier.with_webhook_list(name, &as_strs(list))?;
    }
    let mut client = praxis::Client::new(ours.environment, ours.account)?;
    for (path, lists) in &ours.endpoints {
        client = client.with_endpoint(path, &as_strs(&lists.request), &as_strs(&lists.response));
    }
    Ok((client, verifier))
}

fn as_strs(list: &[String]) -> Vec<&str> {
    list.iter().map(String::as_str).collect()
}

/// Why a handler gave up.
#[derive(Debug)]
pub struct Failed(pub Box<dyn std::error::Error + Send + Sync>);

impl Failed {
    pub fn because(reason: impl Into<String>) -> Self {
        Self(reason.into().into())
    }
}

impl<E: std::error::Error + Send + Sync + 'static> From<E> for Failed {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

/// A forged or malformed webhook gets a 4xx. A failure of our own is a 500, so that the provider
/// sends the webhook again.
impl IntoResponse for Failed {
    fn into_response(self) -> Response {
        eprintln!("{}", self.0);
        match self.0.downcast::<paysign::Error>() {
            Ok(error) => error.into_response(),
            Err(_) => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
        }
    }
}
