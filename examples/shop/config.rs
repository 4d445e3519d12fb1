//! The config file, which `paysign check` and `paysign mock` read too. `config.example.toml`
//! explains each setting.

use std::{collections::BTreeMap, net::SocketAddr, path::Path};

use paysign::testing::{self, MockBearer, MockOxipay, MockPaymentAssist, MockPraxis};
use paysign::{Environment, bearer, oxipay, payment_assist::PaymentAssist, praxis};
use serde::Deserialize;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    pub listen: Option<SocketAddr>,
    pub public_url: Option<String>,
    pub bearer: Option<BearerConfig>,
    pub praxis: Option<PraxisConfig>,
    pub oxipay: Option<OxipayConfig>,
    pub oxipay_pos: Option<OxipayPosConfig>,
    pub payment_assist: Option<PaymentAssistConfig>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BearerConfig {
    pub base_url: String,
    pub account: bearer::Account,
    #[serde(default)]
    pub read_only_paths: Vec<String>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PraxisConfig {
    pub environment: Environment,
    pub account: praxis::Account,
    pub paid_order_id: Option<String>,
    /// Corrected lists of signed fields, by path.
    #[serde(default)]
    pub endpoints: BTreeMap<String, EndpointLists>,
    /// The same by the webhook's name.
    #[serde(default)]
    pub webhooks: BTreeMap<String, Vec<String>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EndpointLists {
    pub request: Vec<String>,
    pub response: Vec<String>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OxipayConfig {
    pub environment: Environment,
    pub market: oxipay::Market,
    pub account: oxipay::Account,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OxipayPosConfig {
    pub environment: Environment,
    pub market: oxipay::Market,
    pub terminal: oxipay::Terminal,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PaymentAssistConfig {
    pub environment: Environment,
    pub account: PaymentAssist,
}

impl Config {
    pub fn load(path: &Path) -> Result<Self, String> {
        let text = std::fs::read_to_string(path).map_err(|error| error.to_string());
        let config = text.and_then(|text| Self::parse(&text));
        config.map_err(|reason| format!("cannot use {}: {reason}", path.display()))
    }

    /// toml's own error quotes the faulty line, and its `Debug` holds the whole file. Both can show
    /// a secret, so only the message and the line number are kept.
    pub fn parse(text: &str) -> Result<Self, String> {
        toml::from_str(text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            // The message about a wrong type quotes the value.
            let is_wrong_type = error.message().starts_with("invalid type");
            let message =
                if is_wrong_type { "a value has the wrong type" } else { error.message() };
            format!("line {}: {message}", before.split('\n').count())
        })
    }
}

/// The mock providers. They forget their payments when the process ends.
#[derive(Debug)]
pub struct Mocks {
    pub bearer: MockBearer,
    pub praxis: MockPraxis,
    pub oxipay: MockOxipay,
    pub payment_assist: MockPaymentAssist,
}

impl Mocks {
    pub async fn start() -> Self {
        Self {
            bearer: MockBearer::start().await.strict(),
            praxis: MockPraxis::start().await.strict(),
            oxipay: MockOxipay::start().await.strict(),
            payment_assist: MockPaymentAssist::start().await.strict(),
        }
    }

    /// The text of a config file for them.
    pub fn config(&self) -> String {
        format!(
            r#"
            [bearer]
            base_url = "{bearer}"
            account = {{ merchant_id = "{}", public_key = "{}", secret = "{secret}" }}
            read_only_paths = ["/payments?order_id=none"]
            [praxis]
            environment = {{ base_url = "{praxis}" }}
            account = {{ merchant_id = "{}", application_key = "{}", secret = "{secret}" }}
            [oxipay]
            environment = {{ base_url = "{oxipay}" }}
            market = "humm_au"
            account = {{ merchant_number = {number}, api_key = "{secret}" }}
            [oxipay_pos]
            environment = {{ base_url = "{pos}" }}
            market = "humm_au"
            terminal = {{ merchant_id = {number}, device_id = "{}", operator_id = 1, firmware_version = 1, key = "{secret}" }}
            [payment_assist]
            environment = {{ base_url = "{payment_assist}" }}
            account = {{ api_key = "{}", secret = "{secret}" }}"#,
            MockBearer::MERCHANT_ID,
            MockBearer::PUBLIC_KEY,
            MockPraxis::MERCHANT_ID,
            MockPraxis::APPLICATION_KEY,
            MockOxipay::DEVICE_ID,
            MockPaymentAssist::API_KEY,
            bearer = self.bearer.url(),
            praxis = self.praxis.url(),
            oxipay = self.oxipay.url(),
            pos = self.oxipay.pos_url(),
            payment_assist = self.payment_assist.url(),
            number = MockOxipay::MERCHANT_NUMBER,
            secret = testing::SECRET,
        )
    }
}
