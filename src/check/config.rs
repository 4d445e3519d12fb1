//! The config file of `paysign check` and `paysign mock`. The example shop reads the same file, and
//! its `config.example.toml` explains each setting.

use std::{collections::BTreeMap, fs::File, io::Read, net::SocketAddr, path::Path};

use serde::{Deserialize, Deserializer, de::Error as _};
use zeroize::Zeroizing;

use crate::{
    Environment, bearer,
    common::saved_text,
    oxipay,
    payment_assist::PaymentAssist,
    praxis::{self, Praxis, callback::WebhookLists},
};

const MAX_SIZE: usize = 1 << 20;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Config {
    #[serde(rename = "listen")]
    _only_for_the_shop: Option<SocketAddr>,
    pub(crate) public_url: Option<String>,
    pub(crate) bearer: Option<BearerConfig>,
    pub(crate) praxis: Option<PraxisConfig>,
    pub(crate) oxipay: Option<OxipayConfig>,
    pub(crate) oxipay_pos: Option<OxipayPosConfig>,
    pub(crate) payment_assist: Option<PaymentAssistConfig>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BearerConfig {
    pub(crate) base_url: String,
    pub(crate) account: bearer::Account,
    #[serde(default)]
    pub(crate) read_only_paths: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PraxisConfig {
    pub(crate) environment: Environment,
    pub(crate) account: praxis::Account,
    pub(crate) paid_order_id: Option<String>,
    /// Corrected lists, by path.
    #[serde(default)]
    pub(crate) endpoints: BTreeMap<String, EndpointLists>,
    #[serde(default, deserialize_with = "webhook_lists")]
    pub(crate) webhooks: WebhookLists,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct EndpointLists {
    request: FieldList,
    response: FieldList,
}

#[derive(Deserialize)]
#[serde(try_from = "Vec<String>")]
struct FieldList(Vec<String>);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct OxipayConfig {
    pub(crate) environment: Environment,
    #[serde(rename = "market")]
    _only_for_the_shop: oxipay::Market,
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only `paysign mock` reads it"))]
    pub(crate) account: oxipay::Account,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct OxipayPosConfig {
    pub(crate) environment: Environment,
    pub(crate) market: oxipay::Market,
    pub(crate) terminal: oxipay::Terminal,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PaymentAssistConfig {
    pub(crate) environment: Environment,
    pub(crate) account: PaymentAssist,
}

impl Config {
    pub(crate) fn load(path: &Path) -> Result<Self, String> {
        let config = read(path).and_then(|text| Self::parse(&text));
        config.map_err(|reason| format!("cannot use {}: {reason}", path.display()))
    }

    pub(super) fn has_a_provider(&self) -> bool {
        self.bearer.is_some()
            || self.praxis.is_some()
            || self.oxipay.is_some()
            || self.oxipay_pos.is_some()
            || self.payment_assist.is_some()
    }

    /// toml's own error quotes the faulty line, and its `Debug` holds the whole file. Both can show
    /// a secret, so only the message and the line number are kept.
    fn parse(text: &str) -> Result<Self, String> {
        toml::from_str(text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            format!("line {}: {}", before.split('\n').count(), without_value(error.message()))
        })
    }
}

impl PraxisConfig {
    /// The account's scheme, with the corrected lists.
    pub(crate) fn scheme(&self) -> Praxis {
        let mut scheme = Praxis::new(self.account.secret.clone());
        for (path, EndpointLists { request, response }) in &self.endpoints {
            scheme = scheme.with_endpoint(path, &request.paths(), &response.paths());
        }
        scheme
    }
}

impl FieldList {
    fn paths(&self) -> Vec<&str> {
        self.0.iter().map(String::as_str).collect()
    }
}

/// A field that a message lacks adds nothing to its signature, so a slip here would go unnoticed.
impl TryFrom<Vec<String>> for FieldList {
    type Error = String;

    fn try_from(paths: Vec<String>) -> Result<Self, String> {
        match paths.iter().find(|path| path.is_empty() || path.contains([',', ' '])) {
            Some(path) => {
                Err(format!("`{path}` is not one field's name; give each its own quotes"))
            }
            None if paths.is_empty() => Err("a list of signed fields cannot be empty".to_owned()),
            None => Ok(Self(paths)),
        }
    }
}

fn webhook_lists<'de, D: Deserializer<'de>>(deserializer: D) -> Result<WebhookLists, D::Error> {
    let mut lists = WebhookLists::default();
    for (name, list) in BTreeMap::<String, FieldList>::deserialize(deserializer)? {
        lists.correct(&name, &list.paths()).map_err(D::Error::custom)?;
    }
    Ok(lists)
}

fn read(path: &Path) -> Result<Zeroizing<String>, String> {
    let mut bytes = Zeroizing::new(Vec::new());
    let read =
        File::open(path).and_then(|file| file.take(MAX_SIZE as u64 + 1).read_to_end(&mut bytes));
    if read.map_err(|error| error.to_string())? > MAX_SIZE {
        return Err("it is larger than the limit of 1 MiB".to_owned());
    }
    let text =
        saved_text::decode(&bytes).ok_or("it is neither UTF-8 nor UTF-16; save it as UTF-8")?;
    Ok(Zeroizing::new(text))
}

/// serde quotes a value of the wrong type, which may be a secret in the wrong place.
fn without_value(message: &str) -> String {
    match message.rsplit_once(", expected ") {
        Some((_, expected)) if message.starts_with("invalid type") => {
            format!("invalid type, expected {expected}")
        }
        _ => message.to_owned(),
    }
}
