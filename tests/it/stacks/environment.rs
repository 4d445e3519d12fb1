//! Proxies and root certificates. The environment belongs to the process, so each test has its
//! calls made by a second process. That runs one of the ignored tests in [`child`].

use std::{
    env,
    sync::{Arc, Mutex},
};

use tokio::{io::AsyncReadExt, net::TcpListener};

use crate::support::*;

/// A loopback server that notes the first word of each request, and hangs up.
struct Listener {
    url: String,
    methods: Arc<Mutex<Vec<String>>>,
}

impl Listener {
    async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let methods = Arc::new(Mutex::new(Vec::new()));
        let seen = methods.clone();
        tokio::spawn(async move {
            while let Ok((mut socket, _)) = listener.accept().await {
                let mut start = [0; 4];
                if socket.read_exact(&mut start).await.is_ok() {
                    seen.lock().unwrap().push(String::from_utf8_lossy(&start).into_owned());
                }
            }
        });
        Self { url, methods }
    }

    fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.methods.lock().unwrap())
    }
}

/// Runs the test `name` of [`child`] with no environment but `variables`.
async fn run_child(name: &str, variables: &[(&str, &str)]) {
    let (_crate, module) = module_path!().split_once("::").unwrap();
    let mut child = tokio::process::Command::new(env::current_exe().unwrap());
    child.args(["--ignored", "--exact", &format!("{module}::child::{name}")]);
    let output = child.env_clear().envs(variables.iter().copied()).output().await.unwrap();
    // A name that matches no test would succeed too.
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && report.contains(" 1 passed;"), "{report}");
}

#[tokio::test]
async fn the_callers_proxy_wins_over_the_environments() {
    let (target, own, other) =
        tokio::join!(Listener::start(), Listener::start(), Listener::start());
    let variables = [
        ("PAYSIGN_TEST_TARGET", &*target.url),
        ("OWN_PROXY", &own.url),
        ("http_proxy", &other.url),
        ("https_proxy", &other.url),
    ];
    run_child("posts_through_its_own_proxy", &variables).await;
    assert_eq!(own.take(), ["POST", "CONN"]);
    assert!(other.take().is_empty() && target.take().is_empty());
}

#[tokio::test]
async fn https_is_routed_as_reqwest_routes_it() {
    let (target, proxy) = tokio::join!(Listener::start(), Listener::start());
    let through_proxy = [
        (vec![("https_proxy", &*proxy.url)], true),
        (vec![("https_proxy", &proxy.url), ("REQUEST_METHOD", "POST")], false),
        (vec![("https_proxy", "unknown://x"), ("ALL_PROXY", &proxy.url)], true),
        (vec![], false),
    ];
    for (mut variables, expected) in through_proxy {
        variables.extend([("PAYSIGN_TEST_TARGET", &*target.url), ("http_proxy", &proxy.url)]);
        for more in [&[][..], &[("STOCK", "1")]] {
            run_child("posts_over_https", &[&variables, more].concat()).await;
            assert_eq!(!proxy.take().is_empty(), expected, "{variables:?} {more:?}");
        }
    }
}

#[tokio::test]
async fn a_typed_client_reaches_loopback_directly() {
    let (server, proxy) =
        (serve(bearer_answer(200, r#"{"status":true}"#)).await, Listener::start().await);
    for name in ["http_proxy", "ALL_PROXY"] {
        let variables = [("PAYSIGN_TEST_TARGET", &*server.uri()), (name, &proxy.url)];
        run_child("makes_a_typed_call", &variables).await;
    }
    assert_eq!((received(&server).await.len(), proxy.take().len()), (2, 0));
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_client_whose_root_certificates_were_unreadable_is_built_again() {
    let folder = tempfile::tempdir().unwrap();
    let roots = folder.path().join("roots.pem");
    let roots = roots.to_str().unwrap();
    let variables = [("SSL_CERT_FILE", roots), ("ROOTS_TO_WRITE", roots)];
    run_child("calls_before_and_after_it_has_roots", &variables).await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_settlement_without_root_certificates_asks_for_the_settings_to_be_fixed() {
    let folder = tempfile::tempdir().unwrap();
    let no_roots = folder.path().join("roots.pem");
    run_child("settles_without_roots", &[("SSL_CERT_FILE", no_roots.to_str().unwrap())]).await;
}

mod child {
    use std::env;

    use paysign::{bearer, reqwest};
    use serde_json::Value;

    use crate::support::*;

    fn typed_client(url: &str) -> bearer::Client {
        let client = bearer::Client::new(url, bearer::Account::new("m", bearer())).unwrap();
        client.with_transport(eager().max_retries(0))
    }

    #[tokio::test]
    #[ignore = "another test runs it"]
    async fn posts_through_its_own_proxy() {
        let target = env::var("PAYSIGN_TEST_TARGET").unwrap();
        let proxy = reqwest::Proxy::all(env::var("OWN_PROXY").unwrap()).unwrap();
        let http = paysign::http_client().proxy(proxy).tls_certs_only([]).build().unwrap();
        http.post(&target).send().await.unwrap_err();
        http.post(target.replace("http:", "https:")).send().await.unwrap_err();
    }

    #[tokio::test]
    #[ignore = "another test runs it"]
    async fn posts_over_https() {
        let target = env::var("PAYSIGN_TEST_TARGET").unwrap();
        let is_stock = env::var("STOCK").is_ok();
        let builder = if is_stock { reqwest::Client::builder() } else { paysign::http_client() };
        let http = builder.tls_certs_only([]).build().unwrap();
        http.post(target.replace("http:", "https:")).send().await.unwrap_err();
    }

    #[tokio::test]
    #[ignore = "another test runs it"]
    async fn makes_a_typed_call() {
        typed_client(&env::var("PAYSIGN_TEST_TARGET").unwrap())
            .get::<Value>("/", &[])
            .await
            .unwrap();
    }

    #[cfg(target_os = "linux")]
    #[tokio::test]
    #[ignore = "another test runs it"]
    async fn calls_before_and_after_it_has_roots() {
        use paysign::Error;

        // Not `SSL_CERT_FILE`, which in a run by hand could name the machine's own roots.
        let roots = env::var("ROOTS_TO_WRITE").unwrap();
        let (_port, dead) = closed_port();
        let client = typed_client(&dead.replace("http:", "https:"));
        assert_matches!(client.get::<Value>("/", &[]).await, Err(Error::InvalidSetting { .. }));
        let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
        std::fs::write(roots, made.cert.pem()).unwrap();
        assert_matches!(client.get::<Value>("/", &[]).await, Err(Error::Connect { .. }));
    }

    #[cfg(target_os = "linux")]
    #[tokio::test]
    #[ignore = "another test runs it"]
    async fn settles_without_roots() {
        use paysign::{
            Environment,
            money::Pence,
            oxipay, payment_assist, praxis,
            settlement::{NextStep, Settlement, State},
        };

        use crate::client::{oxipay_pos::sale, praxis::euros};

        fn check<T>(settlement: &Settlement<T>) {
            assert_eq!(settlement.next_step(), NextStep::FixSettings);
            assert_eq!(settlement.state(), State::CannotTell);
            assert!(settlement.to_string().contains("certificates"), "{settlement}");
        }
        let (_port, dead) = closed_port();
        let https = || Environment::BaseUrl(dead.replace("http:", "https:"));
        let cashier = praxis::Client::new(https(), praxis::Account::new("M", "A", secret()));
        check(&cashier.unwrap().settle("o-1", &euros()).await);
        let lender = payment_assist::Client::new(https(), assist());
        check(&lender.unwrap().settle("token", Pence::new(1)).await);
        let terminal = oxipay::Terminal::new("302", "till", "op", "1.0").key(secret());
        let till = oxipay::PosClient::new(oxipay::Market::HummAu, https(), terminal).unwrap();
        check(&till.settle(&till.prepare(&sale()).unwrap()).await);
    }
}
