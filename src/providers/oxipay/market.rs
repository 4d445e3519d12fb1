use super::scheme::{HUMM_REFUND, OXIPAY_REFUND};
use crate::Environment;

/// A brand in a country. It sets the hosts, the currency and the shop's country.
///
/// Oxipay became humm in 2019 and 2020. Which hosts are live today is not established.
///
/// In a config file it is `"humm_au"`, `"humm_nz"`, `"oxipay_au"` or `"oxipay_nz"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Market {
    /// humm in Australia.
    HummAu,
    /// humm in New Zealand.
    HummNz,
    /// Oxipay in Australia.
    OxipayAu,
    /// Oxipay in New Zealand.
    OxipayNz,
}

/// The first label of one API's host: humm's sandbox and live, then Oxipay's.
type Hosts = [[&'static str; 2]; 2];

const POS: Hosts = [["integration-pos", "pos"], ["sandboxpos", "pos"]];
const CHECKOUT: Hosts = [["integration-cart", "cart"], ["securesandbox", "secure"]];
const REFUND: Hosts = [["integration-buyerapi", "buyerapi"], ["portalssandbox", "portals"]];

impl Market {
    /// `AUD` or `NZD`.
    pub fn currency(self) -> &'static str {
        if self.is_australian() { "AUD" } else { "NZD" }
    }

    /// The POS environment that gives canned replies, chosen by two digits of the request.
    pub fn dummy_pos(self) -> Environment {
        Environment::BaseUrl(if self.is_humm() {
            format!("{}Test/", self.pos_base(&Environment::Sandbox))
        } else {
            format!("{}/webapi/v1/", self.origin("testpos"))
        })
    }

    /// Each API's production URL in each market.
    #[cfg(feature = "testing-own-tls")]
    pub(crate) fn live_urls() -> impl Iterator<Item = String> {
        [Self::HummAu, Self::HummNz, Self::OxipayAu, Self::OxipayNz].into_iter().flat_map(
            |market| {
                [POS, CHECKOUT, REFUND].map(|hosts| market.base(&Environment::Live, hosts, ""))
            },
        )
    }

    pub(super) fn country(self) -> &'static str {
        if self.is_australian() { "AU" } else { "NZ" }
    }

    pub(super) fn pos_base(self, environment: &Environment) -> String {
        self.base(environment, POS, "/webapi/v1/")
    }

    pub(super) fn checkout_base(self, environment: &Environment) -> String {
        self.base(environment, CHECKOUT, "")
    }

    pub(super) fn refund_base(self, environment: &Environment) -> String {
        self.base(environment, REFUND, "")
    }

    pub(super) fn refund_path(self) -> &'static str {
        if self.is_humm() { HUMM_REFUND } else { OXIPAY_REFUND }
    }

    fn base(self, environment: &Environment, [humm, oxipay]: Hosts, path: &str) -> String {
        let hosts = if self.is_humm() { humm } else { oxipay };
        let [sandbox, live] = hosts.map(|label| self.origin(label) + path);
        environment.pick(&sandbox, &live).to_owned()
    }

    fn origin(self, label: &str) -> String {
        let brand = if self.is_humm() { "shophumm" } else { "oxipay" };
        let suffix = if self.is_australian() { "com.au" } else { "co.nz" };
        format!("https://{label}.{brand}.{suffix}")
    }

    fn is_humm(self) -> bool {
        matches!(self, Self::HummAu | Self::HummNz)
    }

    fn is_australian(self) -> bool {
        matches!(self, Self::HummAu | Self::OxipayAu)
    }
}

#[cfg(test)]
mod tests {
    use super::{Environment::*, Market::*};

    #[test]
    fn the_hosts_are_the_documented_ones() {
        let documented = [
            (HummAu, Live, "shophumm.com.au", ["pos", "cart", "buyerapi"]),
            (
                HummNz,
                Sandbox,
                "shophumm.co.nz",
                ["integration-pos", "integration-cart", "integration-buyerapi"],
            ),
            (OxipayAu, Sandbox, "oxipay.com.au", ["sandboxpos", "securesandbox", "portalssandbox"]),
            (OxipayNz, Live, "oxipay.co.nz", ["pos", "secure", "portals"]),
        ];
        for (market, environment, domain, [pos, checkout, refund]) in documented {
            assert_eq!(market.pos_base(&environment), format!("https://{pos}.{domain}/webapi/v1/"));
            assert_eq!(market.checkout_base(&environment), format!("https://{checkout}.{domain}"));
            assert_eq!(market.refund_base(&environment), format!("https://{refund}.{domain}"));
        }
        assert_eq!(
            HummAu.dummy_pos(),
            BaseUrl("https://integration-pos.shophumm.com.au/webapi/v1/Test/".into())
        );
        assert_eq!(OxipayNz.dummy_pos(), BaseUrl("https://testpos.oxipay.co.nz/webapi/v1/".into()));
    }
}
