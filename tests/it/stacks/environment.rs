//! Proxies and root certificates. The environment belongs to the process, so each test runs
//! itself again as a second process, which makes the calls.

use std::{
    env,
    sync::{Arc, Mutex},
};

use paysign::{Error, bearer, reqwest};
use serde_json::Value;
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

async fn run_again(test: &str, variables: &[(&str, &str)]) {
    let mut child = tokio::process::Command::new(env::current_exe().unwrap());
    let output = child.arg(test).env_clear().envs(variables.iter().copied()).output().await;
    let output = output.unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
}

fn typed_client(url: &str) -> bearer::Client {
    let client = bearer::Client::new(url, bearer::Account::new("m", bearer())).unwrap();
    client.with_transport(eager().max_retries(0))
}

#[tokio::test]
async fn the_callers_proxy_wins_over_the_environments() {
    if let (Ok(target), Ok(own)) = (env::var("TARGET"), env::var("OWN_PROXY")) {
        let proxy = reqwest::Proxy::all(own).unwrap();
        let http = paysign::http_client().proxy(proxy).tls_certs_only([]).build().unwrap();
        http.post(&target).send().await.unwrap_err();
        http.post(target.replace("http:", "https:")).send().await.unwrap_err();
        return;
    }
    let (target, own, other) =
        tokio::join!(Listener::start(), Listener::start(), Listener::start());
    let variables = [
        ("TARGET", &*target.url),
        ("OWN_PROXY", &own.url),
        ("http_proxy", &other.url),
        ("https_proxy", &other.url),
    ];
    run_again("the_callers_proxy_wins", &variables).await;
    assert_eq!(own.take(), ["POST", "CONN"]);
    assert!(other.take().is_empty() && target.take().is_empty());
}

#[tokio::test]
async fn https_is_routed_as_reqwest_routes_it() {
    if let Ok(target) = env::var("TARGET") {
        let builder = if env::var("STOCK").is_ok() {
            reqwest::Client::builder()
        } else {
            paysign::http_client()
        };
        let http = builder.tls_certs_only([]).build().unwrap();
        http.post(target.replace("http:", "https:")).send().await.unwrap_err();
        return;
    }
    let (target, proxy) = tokio::join!(Listener::start(), Listener::start());
    let through_proxy = [
        (vec![("https_proxy", &*proxy.url)], true),
        (vec![("https_proxy", &proxy.url), ("REQUEST_METHOD", "POST")], false),
        (vec![("https_proxy", "unknown://x"), ("ALL_PROXY", &proxy.url)], true),
        (vec![], false),
    ];
    for (mut variables, expected) in through_proxy {
        variables.extend([("TARGET", &*target.url), ("http_proxy", &proxy.url)]);
        for more in [&[][..], &[("STOCK", "1")]] {
            run_again("https_is_routed_as_reqwest", &[&variables, more].concat()).await;
            assert_eq!(!proxy.take().is_empty(), expected, "{variables:?} {more:?}");
        }
    }
}

#[tokio::test]
async fn a_typed_client_reaches_loopback_directly() {
    if let Ok(target) = env::var("TARGET") {
        typed_client(&target).get::<Value>("/", &[]).await.unwrap();
        return;
    }
    let (server, proxy) =
        (serve(bearer_answer(200, r#"{"status":true}"#)).await, Listener::start().await);
    for name in ["http_proxy", "ALL_PROXY"] {
        let variables = [("TARGET", &*server.uri()), (name, &proxy.url)];
        run_again("a_typed_client_reaches_loopback", &variables).await;
    }
    assert_eq!((received(&server).await.len(), proxy.take().len()), (2, 0));
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_client_whose_root_certificates_were_unreadable_is_built_again() {
    if let Ok(roots) = env::var("SSL_CERT_FILE")
        && env::var("SECOND_PROCESS").is_ok()
    {
        let (_port, dead) = closed_port();
        let client = typed_client(&dead.replace("http:", "https:"));
        assert_matches!(client.get::<Value>("/", &[]).await, Err(Error::InvalidSetting { .. }));
        let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
        std::fs::write(roots, made.cert.pem()).unwrap();
        assert_matches!(client.get::<Value>("/", &[]).await, Err(Error::Connect { .. }));
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let roots = folder.path().join("roots.pem");
    let variables = [("SSL_CERT_FILE", roots.to_str().unwrap()), ("SECOND_PROCESS", "1")];
    run_again("root_certificates_were_unreadable", &variables).await;
}
