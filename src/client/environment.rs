use serde::{Deserialize, Deserializer, Serialize, de::Error as _};

use crate::middleware::Base;

/// Where a typed client sends its calls. There is no default.
///
/// In a config file it is `"sandbox"`, `"live"` or `{ base_url = "https://…" }`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Environment {
    /// The provider's test servers.
    Sandbox,
    /// The provider's production servers. Money moves.
    #[doc(alias = "production")]
    Live,
    /// A base URL of your choice: a regional host, a proxy or a mock.
    BaseUrl(#[serde(deserialize_with = "base_url")] String),
}

impl Environment {
    pub(crate) fn pick<'a>(&'a self, sandbox: &'a str, live: &'a str) -> &'a str {
        match self {
            Self::Sandbox => sandbox,
            Self::Live => live,
            Self::BaseUrl(url) => url,
        }
    }
}

fn base_url<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let url = String::deserialize(deserializer)?;
    Base::parse(&url).map(|_| url).map_err(D::Error::custom)
}
