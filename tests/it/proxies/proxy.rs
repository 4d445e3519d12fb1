//! nginx and HAProxy on loopback, with TLS and HTTP/2 and their default retry settings.

use std::{net::SocketAddr, path::Path, time::Duration};

use tempfile::TempDir;
use tokio::{
    net::{TcpListener, TcpStream},
    process::{Child, Command},
};

#[derive(Debug, Clone, Copy)]
pub enum Program {
    Nginx,
    HaProxy,
}

pub struct Proxy {
    pub url: String,
    process: Child,
    _files: TempDir,
}

impl Proxy {
    /// `identity` is a PEM file that holds the certificate and its key.
    pub async fn start(program: Program, identity: &Path, backend: SocketAddr) -> Self {
        let address = TcpListener::bind("127.0.0.1:0").await.unwrap().local_addr().unwrap();
        let files = tempfile::tempdir().unwrap();
        let config = files.path().join("proxy.conf");
        let (name, text, arguments) = match program {
            Program::Nginx => {
                ("nginx", nginx(address, identity, backend), &["-p", ".", "-e", "stderr", "-c"][..])
            }
            Program::HaProxy => ("haproxy", haproxy(address, identity, backend), &["-f"][..]),
        };
        std::fs::write(&config, text).unwrap();
        let mut command = Command::new(name);
        command.args(arguments).arg(config).current_dir(files.path()).kill_on_drop(true);
        let process = command.spawn().unwrap_or_else(|why| panic!("cannot run {name}: {why}"));
        for _ in 0..500 {
            if TcpStream::connect(address).await.is_ok() {
                return Self { url: format!("https://{address}"), process, _files: files };
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
        panic!("{name} did not start");
    }

    pub async fn kill(&mut self) {
        self.process.kill().await.unwrap();
    }
}

fn haproxy(address: SocketAddr, identity: &Path, backend: SocketAddr) -> String {
    let identity = identity.display();
    format!(
        "defaults
            mode http
            timeout connect 5s
            timeout client 30s
            timeout server 30s
        listen gateway
            bind {address} ssl crt {identity} alpn h2,http/1.1
            server backend {backend}\n"
    )
}

/// One process, so that killing it leaves no worker. It retires a connection after a few requests,
/// which in HTTP/2 sends GOAWAY.
fn nginx(address: SocketAddr, identity: &Path, backend: SocketAddr) -> String {
    let identity = identity.display();
    format!(
        "daemon off;
        master_process off;
        pid nginx.pid;
        error_log stderr crit;
        events {{}}
        http {{
            access_log off;
            client_body_temp_path body;
            proxy_temp_path proxy;
            fastcgi_temp_path fastcgi;
            scgi_temp_path scgi;
            uwsgi_temp_path uwsgi;
            upstream backend {{ server {backend}; keepalive 8; }}
            server {{
                listen {address} ssl http2;
                ssl_certificate {identity};
                ssl_certificate_key {identity};
                keepalive_requests 25;
                location / {{
                    proxy_pass http://backend;
                    proxy_http_version 1.1;
                    proxy_set_header Connection '';
                }}
            }}
        }}"
    )
}
