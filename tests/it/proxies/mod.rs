//! The three guarantees about payments, behind real proxies. The backend's ledger is the judge.
//!
//! The default client takes its root certificates from the environment, which belongs to the
//! process. So each test makes a certificate, and runs itself again as a process that trusts it.

mod backend;
mod proxy;

use std::{
    collections::HashSet,
    env,
    ops::Range,
    path::{Path, PathBuf},
};

use futures_util::{StreamExt, stream};
use paysign::{
    Error, Outcome, Providers, Signing, bearer, http::Version, reqwest,
    reqwest_middleware::ClientWithMiddleware,
};
use serde_json::{Value, json};

use self::{
    backend::Backend,
    proxy::{Program, Proxy},
};
use crate::{
    stacks::{default_retries, safe_retries},
    support::*,
};

/// Set only in the second process.
const IDENTITY: &str = "PAYSIGN_TEST_PROXY_IDENTITY";

#[tokio::test]
#[ignore = "needs haproxy"]
async fn the_guarantees_hold_behind_haproxy() {
    check("proxies::the_guarantees_hold_behind_haproxy", Program::HaProxy).await;
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn the_guarantees_hold_behind_nginx() {
    check("proxies::the_guarantees_hold_behind_nginx", Program::Nginx).await;
}

async fn check(test: &str, program: Program) {
    let Some(identity) = env::var_os(IDENTITY).map(PathBuf::from) else {
        return run_again_with_a_certificate(test).await;
    };
    let mut violations = Vec::new();
    for setup in [Setup::Default, Setup::RawMiddleware, Setup::StockClient, Setup::Providers] {
        violations.extend(violations_of(setup, program, &identity).await);
    }
    assert!(violations.is_empty(), "{violations:#?}");
}

async fn run_again_with_a_certificate(test: &str) {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let (roots, identity) = (folder.path().join("roots.pem"), folder.path().join("identity.pem"));
    std::fs::write(&roots, made.cert.pem()).unwrap();
    std::fs::write(&identity, made.cert.pem() + &made.signing_key.serialize_pem()).unwrap();

    let mut child = tokio::process::Command::new(env::current_exe().unwrap());
    child.args([test, "--exact", "--ignored"]).env_clear();
    // Debian puts both programs in a folder that only root has on its path.
    child.env("PATH", env::var("PATH").unwrap() + ":/usr/sbin");
    let output = child.env("SSL_CERT_FILE", roots).env(IDENTITY, identity).output().await.unwrap();
    let (report, errors) = (text(&output.stdout), text(&output.stderr));
    assert!(report.contains("test result: ok. 1 passed"), "{report}{errors}");
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Setup {
    /// A typed client as it comes.
    Default,
    /// `Signing` and `SafeRetries`, on `http_client()`.
    RawMiddleware,
    /// A typed client on reqwest as it comes, which speaks HTTP/2 and retries by itself.
    StockClient,
    /// `Providers` and reqwest-retry's default strategy, on the same stock client.
    Providers,
}

impl Setup {
    fn is_on_a_stock_client(self) -> bool {
        matches!(self, Self::StockClient | Self::Providers)
    }
}

enum Merchant {
    Typed(bearer::Client),
    Raw(ClientWithMiddleware, String),
}

impl Merchant {
    fn new(setup: Setup, url: &str) -> Self {
        let typed = bearer::Client::new(url, bearer::Account::new("m", bearer())).unwrap();
        match setup {
            Setup::Default => Self::Typed(typed.with_transport(eager())),
            Setup::StockClient => {
                Self::Typed(typed.with_transport(eager().http(reqwest::Client::new())))
            }
            Setup::RawMiddleware => {
                let signing = Signing::new(url, bearer()).unwrap().never_pay_twice();
                let http = safe_retries(paysign::http_client().build().unwrap()).with(signing);
                Self::Raw(http.build(), format!("{url}/pay"))
            }
            Setup::Providers => {
                let providers = Providers::new().with(Signing::new(url, bearer()).unwrap());
                let http = default_retries(reqwest::Client::new()).with(providers);
                Self::Raw(http.build(), format!("{url}/pay"))
            }
        }
    }

    /// Pays each of `orders`, and tells what the merchant learns. `None` means paid.
    async fn pay_all(&self, orders: Range<u64>, at_once: usize) -> Vec<(u64, Option<Outcome>)> {
        let payments = stream::iter(orders).map(async |order| {
            (order, self.pay(order).await.unwrap_or_else(|error| Some(error.outcome())))
        });
        payments.buffer_unordered(at_once).collect().await
    }

    async fn pay(&self, order: u64) -> Result<Option<Outcome>, Error> {
        let order = json!({"order": order});
        let response: Value = match self {
            Self::Typed(client) => client.post("/pay", &order).await?,
            Self::Raw(http, url) => send(http.post(url).json(&order)).await?.json().await?,
        };
        Ok((response["status"] != true).then_some(Outcome::Refused))
    }
}

/// The orders of which the merchant was told something untrue, or that were booked twice.
async fn violations_of(setup: Setup, program: Program, identity: &Path) -> Vec<String> {
    let backend = Backend::start().await;
    let mut proxy = Proxy::start(program, identity, backend.address).await;
    let stock = reqwest::get(&proxy.url).await.unwrap();
    assert_eq!(stock.version(), Version::HTTP_2, "the proxy offers HTTP/2");

    let merchant = Merchant::new(setup, &proxy.url);
    let mut results = merchant.pay_all(0..40, 1).await;
    results.extend(merchant.pay_all(40..400, 16).await);
    if !setup.is_on_a_stock_client() {
        // In HTTP/2, a proxy that retires a connection turns some payments back.
        let lost: Vec<_> = (0..400).filter(|order| backend.entry(*order).arrivals == 0).collect();
        assert!(lost.is_empty(), "{setup:?}: a healthy proxy did not pass on {lost:?}");
    }
    // The backend dies for good in the middle of the last payments, and then the proxy does.
    let killing = async {
        results.extend(merchant.pay_all(400..402, 1).await);
        backend.kill();
    };
    let (last, ()) = tokio::join!(merchant.pay_all(402..434, 16), killing);
    results.extend(last);
    proxy.kill().await;
    results.extend(merchant.pay_all(434..440, 1).await);

    let outcomes: HashSet<_> = results.iter().map(|(_, outcome)| *outcome).collect();
    for expected in [None, Some(Outcome::Refused), Some(Outcome::Unknown)] {
        assert!(outcomes.contains(&expected), "{setup:?} never gave {expected:?}");
    }
    // Only our own client can prove that it never connected.
    assert_eq!(outcomes.contains(&Some(Outcome::NotSent)), !setup.is_on_a_stock_client());

    let mut violations = Vec::new();
    for (order, outcome) in results {
        let entry = backend.entry(order);
        let is_true = match outcome {
            None => entry.bookings == 1,
            Some(Outcome::NotSent) => entry.arrivals == 0,
            Some(Outcome::Refused) => entry.bookings == 0,
            Some(Outcome::Unknown) => entry.bookings <= 1,
        };
        if !is_true {
            violations.push(format!("{setup:?}, order {order}: {outcome:?}, but {entry:?}"));
        }
    }
    violations
}
