//! The database, and the one place where an order becomes paid.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use paysign::settlement::{NextStep, Settlement, State};
use rusqlite::{Connection, OptionalExtension, Result, TransactionBehavior::Immediate};

const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS orders (
        id       TEXT PRIMARY KEY,
        provider TEXT NOT NULL,
        amount   INTEGER NOT NULL,
        token    TEXT UNIQUE,
        state    TEXT NOT NULL DEFAULT 'pending',
        note     TEXT NOT NULL DEFAULT '',
        placed   INTEGER NOT NULL DEFAULT (unixepoch())
    );
    CREATE TABLE IF NOT EXISTS events (repeat_key TEXT PRIMARY KEY);
    CREATE TABLE IF NOT EXISTS parcels (order_id TEXT NOT NULL REFERENCES orders);";

#[derive(Debug)]
pub struct Order {
    pub id: String,
    pub provider: String,
    /// In cents or pence, whichever the provider counts.
    pub amount: u64,
    /// Payment Assist's only name for the order.
    pub token: Option<String>,
    pub state: String,
    pub note: String,
    pub age_seconds: i64,
    pub parcels: u32,
}

/// What has been learned about an order.
#[derive(Debug)]
pub enum News {
    Paid { repeat_key: String },
    NotPaid { repeat_key: String },
    NeedsAPerson { why: String },
    Nothing,
}

impl<T> From<&Settlement<T>> for News {
    fn from(settlement: &Settlement<T>) -> Self {
        match (
            settlement.state(),
            settlement.next_step(),
            settlement.repeat_key().map(str::to_owned),
        ) {
            (State::Paid, NextStep::Fulfil, Some(repeat_key)) => Self::Paid { repeat_key },
            (State::NotPaid, _, Some(repeat_key)) => Self::NotPaid { repeat_key },
            (_, NextStep::AskAgain, _) => Self::Nothing,
            _ => Self::NeedsAPerson { why: settlement.reason().to_string() },
        }
    }
}

/// Its calls block for a moment. A busy shop would use a pool and `spawn_blocking`.
#[derive(Debug, Clone)]
pub struct Store(Arc<Mutex<Connection>>);

impl Store {
    pub fn open(path: &Path) -> Result<Self> {
        let connection = Connection::open(path)?;
        connection.execute_batch(SCHEMA)?;
        Ok(Self(Arc::new(Mutex::new(connection))))
    }

    pub fn place(&self, provider: &str, amount: u64) -> Result<String> {
        let insert = "INSERT INTO orders (id, provider, amount)
            SELECT 'order-' || (count(*) + 1), ?, ? FROM orders RETURNING id";
        self.connection().query_one(insert, (provider, amount), |row| row.get(0))
    }

    pub fn keep_token(&self, id: &str, token: &str) -> Result<()> {
        self.connection().execute("UPDATE orders SET token = ? WHERE id = ?", [token, id]).map(drop)
    }

    /// The repeat key, the order and its parcel change together or not at all. Several events can
    /// say that one order is paid, so the order's state is a guard too.
    pub fn record(&self, order: &Order, news: News) -> Result<()> {
        let (state, repeat_key, note) = match news {
            News::Paid { repeat_key } => ("paid", Some(repeat_key), String::new()),
            News::NotPaid { repeat_key } => ("not paid", Some(repeat_key), String::new()),
            News::NeedsAPerson { why } => ("in need of a person", None, why),
            News::Nothing => return Ok(()),
        };
        let mut connection = self.connection();
        let transaction = connection.transaction_with_behavior(Immediate)?;
        if let Some(key) = repeat_key
            && transaction.execute("INSERT OR IGNORE INTO events VALUES (?)", [key])? == 0
        {
            return Ok(());
        }
        let update = "UPDATE orders SET state = ?, note = ? WHERE id = ? AND state != 'paid'";
        if transaction.execute(update, [state, &note, &order.id])? == 1 && state == "paid" {
            transaction.execute("INSERT INTO parcels VALUES (?)", [&order.id])?;
        }
        transaction.commit()
    }

    /// By its id or its token. A provider may speak only of its own orders.
    pub fn find(&self, provider: &str, name: &str) -> Result<Option<Order>> {
        let query = format!("{SELECT} WHERE provider = ?1 AND ?2 IN (id, token)");
        self.connection().query_one(&query, [provider, name], read).optional()
    }

    pub fn get(&self, id: &str) -> Result<Option<Order>> {
        self.connection().query_one(&format!("{SELECT} WHERE id = ?"), [id], read).optional()
    }

    pub fn open_orders(&self) -> Result<Vec<Order>> {
        self.all("WHERE state NOT IN ('paid', 'not paid')")
    }

    pub fn latest(&self) -> Result<Vec<Order>> {
        self.all("ORDER BY rowid DESC LIMIT 20")
    }

    fn all(&self, clause: &str) -> Result<Vec<Order>> {
        self.connection().prepare(&format!("{SELECT} {clause}"))?.query_map([], read)?.collect()
    }

    fn connection(&self) -> MutexGuard<'_, Connection> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

const SELECT: &str = "SELECT id, provider, amount, token, state, note, unixepoch() - placed,
    (SELECT count(*) FROM parcels WHERE order_id = id) FROM orders";

fn read(row: &rusqlite::Row<'_>) -> Result<Order> {
    let (id, provider, amount, token, state, note, age_seconds, parcels) = row.try_into()?;
    Ok(Order { id, provider, amount, token, state, note, age_seconds, parcels })
}
