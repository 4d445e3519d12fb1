//! `paysign mock`: one strict mock as a server, for tests in any process.

mod log;
mod providers;

use std::{
    io, net::TcpListener, path::PathBuf, process::ExitCode, sync::mpsc, thread, time::Duration,
};

use clap::Args;
use url::{Host, Url};

use self::{log::Log, providers::Provider};
use super::{fail, warn};
use crate::{check::config::Config, testing::options::Options};

/// How long the last lines may take to print. Standard output may be a pipe that nobody reads.
const TIME_TO_FINISH: Duration = Duration::from_secs(2);

#[derive(Args)]
pub(super) struct MockArgs {
    #[arg(value_enum)]
    provider: Provider,
    /// The address and port to listen on; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0")]
    listen: String,
    /// The origin at which a browser reaches the buyer's pages
    #[arg(long, value_name = "URL", value_parser = public_url)]
    public_url: Option<String>,
    /// Also accept the accounts of this config file, and follow its Praxis field lists
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A host that webhooks may go to besides loopback; can be repeated
    #[arg(long, value_name = "HOST", value_parser = webhook_host)]
    webhook_host: Vec<Host>,
}

pub(super) async fn run(args: MockArgs) -> ExitCode {
    serve(args).await.map_or_else(fail, |()| ExitCode::SUCCESS)
}

async fn serve(args: MockArgs) -> Result<(), String> {
    let config = args.config.as_deref().map(Config::load).transpose()?;
    if config.as_ref().is_some_and(|config| !args.provider.is_in(config)) {
        warn("the config file has no account for this provider");
    }
    // Before the first line is out, so that a test can stop the process as soon as it has read
    // that.
    let stop = stop_signal().map_err(|error| format!("cannot watch for signals: {error}"))?;

    let cannot_listen = |error| format!("cannot listen on {} (HOST:PORT): {error}", args.listen);
    let listener = TcpListener::bind(&args.listen).map_err(cannot_listen)?;
    let address = listener.local_addr().map_err(cannot_listen)?;
    let (sender, entries) = mpsc::channel();
    let log = Log::new(args.provider, config.as_ref());
    let options = Options {
        public_url: args.public_url,
        webhook_hosts: args.webhook_host,
        log: Some(sender),
    };
    let mock = args
        .provider
        .serve(listener, options, config.unwrap_or_default())
        .map_err(cannot_listen)?;

    let greeting =
        format!("listening on http://{address}\n{}", mock.credentials().unwrap_or_default());
    let (finish, finished) = mpsc::channel::<()>();
    let printer = thread::Builder::new().spawn(move || {
        log.print(&greeting, entries);
        drop(finish);
    });
    printer.map_err(|error| format!("cannot start a thread: {error}"))?;

    stop.await;
    drop(mock);
    let _finished_or_stuck = finished.recv_timeout(TIME_TO_FINISH);
    Ok(())
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use std::task::Poll;

    use tokio::signal::unix::{SignalKind, signal};

    let mut signals = [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?];
    Ok(std::future::poll_fn(move |context| {
        let has_come = signals.iter_mut().any(|signal| signal.poll_recv(context).is_ready());
        if has_come { Poll::Ready(()) } else { Poll::Pending }
    }))
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

fn public_url(text: &str) -> Result<String, &'static str> {
    let is_usable = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && url.query().is_none()
            && url.fragment().is_none()
    };
    let url = Url::parse(text)
        .ok()
        .filter(is_usable)
        .ok_or("write an origin, such as http://localhost:9000")?;
    Ok(url.as_str().trim_end_matches('/').to_owned())
}

fn webhook_host(text: &str) -> Result<Host, &'static str> {
    Host::parse(text).map_err(|_| "write a host's name or address, with no scheme, port or path")
}
