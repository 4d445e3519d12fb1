//! Keeps the check away from production, where it would open real sessions and applications.

use url::Url;

use super::config::Config;
use crate::{Environment, oxipay::Market, payment_assist, praxis};

/// An error names the first sign of production in `config`.
pub(super) fn refuse(config: &Config) -> Result<(), String> {
    let bearer = config.bearer.as_ref().map(|ours| Environment::BaseUrl(ours.base_url.clone()));
    for (table, environment) in [
        ("praxis", config.praxis.as_ref().map(|ours| &ours.environment)),
        ("payment_assist", config.payment_assist.as_ref().map(|ours| &ours.environment)),
        ("oxipay", config.oxipay.as_ref().map(|ours| &ours.environment)),
        ("oxipay_pos", config.oxipay_pos.as_ref().map(|ours| &ours.environment)),
        ("bearer", bearer.as_ref()),
    ] {
        if environment.is_some_and(is_live) {
            return Err(format!("the config file names a live environment in [{table}]"));
        }
    }
    // Payment Assist issues base URLs by region, so the host may be one that we do not know.
    let secret = config.payment_assist.as_ref().map(|ours| ours.account.secret.expose());
    let prefix = payment_assist::client::LIVE_SECRET_PREFIX;
    if secret.is_some_and(|secret| secret.starts_with(prefix)) {
        return Err(format!(
            "the secret in [payment_assist] begins with {prefix}, so it is a live one, for production"
        ));
    }
    Ok(())
}

fn is_live(environment: &Environment) -> bool {
    let url = match environment {
        Environment::Sandbox => return false,
        Environment::Live => return true,
        Environment::BaseUrl(url) => url,
    };
    let known = praxis::client::LIVE_URLS.into_iter().chain(payment_assist::client::LIVE_URLS);
    let mut known = known.map(str::to_owned).chain(Market::live_urls());
    let host = host_of(url);
    known.any(|live| host.starts_with(without_ending(&host_of(&live))))
}

fn host_of(url: &str) -> String {
    Url::parse(url).ok().and_then(|url| url.host_str().map(str::to_owned)).unwrap_or_default()
}

/// Drops `com`, `com.au` or `co.uk` and keeps the dot before it. The same name in another country
/// is likely to be production too.
fn without_ending(host: &str) -> &str {
    host.rfind(".co").and_then(|dot| host.get(..=dot)).unwrap_or(host)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_documented_production_hosts_are_live_and_the_sandboxes_are_not() {
        let live = "gw.praxisgate.com gateway.praxispay.com GW.PraxisGate.com.:443/cashier
            api.v1.payment-assist.co.uk api.v2.payment-assist.co.uk api.v1.payment-assist.ie
            pos.shophumm.com.au cart.shophumm.co.nz buyerapi.shophumm.com.au
            pos.oxipay.co.nz secure.oxipay.com.au portals.oxipay.co.nz";
        let sandboxes = "pci-gw-test.praxispay.com gateway.cashier-test.com api.demo.payassi.st
            integration-pos.shophumm.com.au integration-cart.shophumm.co.nz testpos.oxipay.com.au
            securesandbox.oxipay.com.au portalssandbox.oxipay.co.nz localhost:9000";
        for (hosts, expected) in [(live, true), (sandboxes, false)] {
            for host in hosts.split_whitespace() {
                assert_eq!(
                    is_live(&Environment::BaseUrl(format!("https://{host}"))),
                    expected,
                    "{host}"
                );
            }
        }
    }
}
