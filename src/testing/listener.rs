//! Serves HTTP for a mock, on a thread of its own.
//!
//! The thread keeps a mock answering while its test blocks or has paused time. This is hyper and
//! not wiremock, because wiremock handles one request at a time and cannot wait inside one. A
//! control route waits for the app's reply to a webhook, and the app calls the mock before it
//! replies.

use std::{io, sync::Arc, thread, time::Duration};

use bytes::Bytes;
use http::{
    HeaderMap, HeaderValue, Method, Request, Response, StatusCode,
    header::{CONTENT_LENGTH, CONTENT_TYPE},
};
use http_body_util::{BodyExt, Full};
use hyper::{
    body::{Body, Incoming},
    service::service_fn,
};
use hyper_util::{
    rt::{TokioExecutor, TokioIo},
    server::conn::auto,
};
use tokio::{
    net::{TcpListener, TcpStream},
    runtime::{Builder, Handle},
    sync::oneshot,
};

use super::{MAX_BODY_MIB, Received, RefusalCause, service::Service};
use crate::common::body::Collector;

const TIME_TO_DISCARD: Duration = Duration::from_secs(30);

/// A response as it goes on the wire.
#[derive(Default)]
pub(super) struct HttpResponse {
    pub(super) status: StatusCode,
    pub(super) headers: HeaderMap,
    pub(super) body: Bytes,
    /// How long it is held back.
    pub(super) delay: Duration,
    /// The result in a few words, for the log.
    pub(super) summary: String,
    pub(super) cause: Option<RefusalCause>,
}

impl HttpResponse {
    pub(super) fn new(status: u16) -> Self {
        let status = StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        Self { status, ..Self::default() }
    }

    pub(super) fn with_body(mut self, content_type: HeaderValue, body: impl Into<Bytes>) -> Self {
        self.headers.insert(CONTENT_TYPE, content_type);
        Self { body: body.into(), ..self }
    }
}

/// A thread that runs a mock's tasks, until this is dropped.
pub(super) struct ServerThread {
    pub(super) runtime: Handle,
    _stop_on_drop: oneshot::Sender<()>,
}

impl ServerThread {
    pub(super) fn start() -> io::Result<Self> {
        let (stop_on_drop, stopped) = oneshot::channel::<()>();
        let (report, started) = std::sync::mpsc::channel();
        thread::Builder::new().name("paysign mock".to_owned()).spawn(move || {
            match Builder::new_current_thread().enable_all().build() {
                Ok(runtime) => {
                    let _starter_is_gone = report.send(Ok(runtime.handle().clone()));
                    let _dropped = runtime.block_on(stopped);
                }
                Err(error) => drop(report.send(Err(error))),
            }
        })?;
        let runtime = started.recv().map_err(io::Error::other)??;
        Ok(Self { runtime, _stop_on_drop: stop_on_drop })
    }

    pub(super) fn serve(
        &self,
        listener: std::net::TcpListener,
        service: Arc<Service>,
    ) -> io::Result<()> {
        let _on_our_runtime = self.runtime.enter();
        listener.set_nonblocking(true)?;
        tokio::spawn(accept(TcpListener::from_std(listener)?, service));
        Ok(())
    }
}

async fn accept(listener: TcpListener, service: Arc<Service>) {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => drop(tokio::spawn(serve_connection(stream, service.clone()))),
            // The process has run out of file descriptors, for example, which can pass.
            Err(_) => tokio::time::sleep(Duration::from_millis(10)).await,
        }
    }
}

async fn serve_connection(stream: TcpStream, service: Arc<Service>) {
    let handler = service_fn(move |request| exchange(request, service.clone()));
    let http = auto::Builder::new(TokioExecutor::new());
    let _client_hung_up = http.serve_connection(TokioIo::new(stream), handler).await;
}

async fn exchange(
    request: Request<Incoming>,
    service: Arc<Service>,
) -> hyper::Result<Response<Full<Bytes>>> {
    let (head, body) = request.into_parts();
    let is_head = head.method == Method::HEAD;
    let body = read_within_limit(body).await?;
    let is_too_large = body.is_none();
    let mut answer = match Received::new(head, &body.unwrap_or_default()) {
        Some(request) if is_too_large => service.refuse_as_too_large(request),
        Some(request) => service.respond(request).await,
        None => HttpResponse::new(400),
    };
    if !answer.delay.is_zero() {
        tokio::time::sleep(answer.delay).await;
    }
    // hyper leaves the body out by itself only in HTTP/1.
    if is_head {
        answer.headers.insert(CONTENT_LENGTH, std::mem::take(&mut answer.body).len().into());
    }
    let mut response = Response::new(Full::new(answer.body));
    *response.status_mut() = answer.status;
    *response.headers_mut() = answer.headers;
    Ok(response)
}

/// `None` as soon as the body is known to be over the limit.
async fn read_within_limit(mut body: Incoming) -> hyper::Result<Option<Bytes>> {
    let mut collector = Collector::new(MAX_BODY_MIB << 20, body.size_hint().exact()).ok();
    while let Some(collected) = &mut collector {
        let Some(frame) = body.frame().await.transpose()? else {
            return Ok(collector.map(Collector::finish));
        };
        if frame.into_data().is_ok_and(|piece| collected.push(piece).is_err()) {
            break;
        }
    }
    // Many clients send all of it before they read. If the connection closed on them, they would
    // get a reset in place of the response.
    tokio::spawn(tokio::time::timeout(TIME_TO_DISCARD, async move {
        while let Some(Ok(_discarded)) = body.frame().await {}
    }));
    Ok(None)
}
