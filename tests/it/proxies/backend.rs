//! A Bearer gateway that keeps a ledger, and sometimes dies between a booking and its response.

use std::{
    collections::HashMap,
    net::SocketAddr,
    sync::{Arc, Mutex},
};

use serde_json::Value;
use tokio::{
    io::AsyncWriteExt,
    net::{TcpListener, TcpStream},
    task::{JoinHandle, JoinSet},
};

use crate::support::*;

/// What the gateway knows of one order.
#[derive(Debug, Default, Clone, Copy)]
pub struct Entry {
    pub arrivals: usize,
    pub bookings: usize,
}

#[derive(Default)]
struct Ledger {
    orders: HashMap<u64, Entry>,
    bookings: usize,
}

impl Ledger {
    /// The response to a payment, or `None` to hang up without one.
    fn take(&mut self, order: u64) -> Option<&'static str> {
        let entry = self.orders.entry(order).or_default();
        entry.arrivals += 1;
        // Some gateways refuse an order that they have seen, and others book it again.
        let refuses_duplicates = order.is_multiple_of(2);
        if order.is_multiple_of(7) || (refuses_duplicates && entry.bookings > 0) {
            return Some(r#"{"status":false}"#);
        }
        entry.bookings += 1;
        self.bookings += 1;
        (!self.bookings.is_multiple_of(4)).then_some(r#"{"status":true}"#)
    }
}

pub struct Backend {
    pub address: SocketAddr,
    ledger: Arc<Mutex<Ledger>>,
    server: JoinHandle<()>,
}

impl Backend {
    pub async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (address, ledger) = (listener.local_addr().unwrap(), Arc::default());
        let server = tokio::spawn(accept(listener, Arc::clone(&ledger)));
        Self { address, ledger, server }
    }

    /// Closes its port and all of its connections.
    pub fn kill(&self) {
        self.server.abort();
    }

    pub fn entry(&self, order: u64) -> Entry {
        self.ledger.lock().unwrap().orders.get(&order).copied().unwrap_or_default()
    }
}

async fn accept(listener: TcpListener, ledger: Arc<Mutex<Ledger>>) {
    let mut connections = JoinSet::new();
    while let Ok((socket, _)) = listener.accept().await {
        connections.spawn(answer_all(socket, ledger.clone()));
    }
}

/// Keeps the connection open between payments. HAProxy sends `REFUSED_STREAM` only when a
/// connection that it has used before breaks.
async fn answer_all(mut socket: TcpStream, ledger: Arc<Mutex<Ledger>>) -> Option<()> {
    loop {
        let request = read_message(&mut socket).await?;
        let (_head, body) = request.split_once("\r\n\r\n")?;
        let body = match serde_json::from_str::<Value>(body) {
            Ok(payment) => ledger.lock().unwrap().take(payment["order"].as_u64()?)?,
            Err(_) => "{}",
        };
        socket.write_all(bearer_wire(body).as_bytes()).await.ok()?;
    }
}
