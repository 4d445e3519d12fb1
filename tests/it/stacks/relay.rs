//! Stands before a mock, and breaks exchanges at a chosen point.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
};

use crate::support::read_message;

/// Where middleware sends requests of its own. They do not count as arrivals.
pub const SIDE_PATHS: [&str; 2] = ["/session", "/limits"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Break {
    Nothing,
    /// Nobody listens.
    Down,
    CloseBefore,
    BadGatewayBefore,
    CloseAfter,
    StallAfter,
    BadGatewayAfter,
    RedirectAfter,
    CutBody,
    StallBody,
}

pub struct Relay {
    pub url: String,
    arrivals: Arc<AtomicUsize>,
}

impl Relay {
    /// Breaks one exchange for each of `breaks`, from the last. `dead` is a URL that refuses.
    pub async fn start(mock: String, dead: String, breaks: Vec<Break>) -> Self {
        let arrivals = Arc::new(AtomicUsize::new(0));
        if breaks.last() == Some(&Break::Down) {
            return Self { url: dead, arrivals };
        }
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let (count, breaks) = (arrivals.clone(), Arc::new(Mutex::new(breaks)));
        tokio::spawn(async move {
            while let Ok((mut socket, _)) = listener.accept().await {
                let (mock, dead, count, breaks) =
                    (mock.clone(), dead.clone(), count.clone(), breaks.clone());
                tokio::spawn(async move {
                    let request = read_message(&mut socket).await?;
                    let target = request.split(' ').nth(1)?;
                    let is_payment = !SIDE_PATHS.iter().any(|path| target.starts_with(path));
                    count.fetch_add(is_payment.into(), SeqCst);
                    let point = breaks.lock().unwrap().pop().unwrap_or(Break::Nothing);
                    pass(socket, request, point, &mock, &dead).await
                });
            }
        });
        Self { url, arrivals }
    }

    pub fn arrivals(&self) -> usize {
        self.arrivals.load(SeqCst)
    }
}

async fn pass(
    mut socket: TcpStream,
    request: String,
    point: Break,
    mock: &str,
    dead: &str,
) -> Option<()> {
    let bare = |status: &str| format!("HTTP/1.1 {status}\r\ncontent-length: 0\r\n\r\n");
    let mut response = String::new();
    if !matches!(point, Break::CloseBefore | Break::BadGatewayBefore) {
        let mut provider = TcpStream::connect(mock.trim_start_matches("http://")).await.ok()?;
        provider.write_all(request.as_bytes()).await.ok()?;
        response = read_message(&mut provider).await?;
    }
    match point {
        Break::CloseAfter | Break::StallAfter => response.clear(),
        Break::BadGatewayBefore | Break::BadGatewayAfter => response = bare("502 Bad Gateway"),
        Break::RedirectAfter => response = bare(&format!("303 See Other\r\nlocation: {dead}")),
        Break::CutBody | Break::StallBody => drop(response.pop()),
        _ => {}
    }
    socket
        .write_all(response.replacen("\r\n", "\r\nconnection: close\r\n", 1).as_bytes())
        .await
        .ok()?;
    if matches!(point, Break::StallAfter | Break::StallBody) {
        socket.read_to_end(&mut Vec::new()).await.ok()?;
    }
    Some(())
}
