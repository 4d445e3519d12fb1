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

impl Order {
    pub fn is_open(&self) -> bool {
        !matches!(&*self.state, "paid" | "not paid")
    }
}

/// What has been learned about an order. A `key` is the event's deduplication key.
#[derive(Debug)]
pub enum News {
    Paid {
        key: String,
    },
    NotPaid {
        key: String,
    },
    /// The provider's record is not what we expect.
    NeedsAPerson {
        why: String,
    },
    /// There is no record, and waiting is unlikely to bring one.
    CannotLookUp {
        why: String,
    },
    /// The order is still undecided, or the provider did not answer.
    AskAgain,
}

impl<T> From<&Settlement<T>> for News {
    fn from(settlement: &Settlement<T>) -> Self {
        let (key, why) =
            (settlement.repeat_key().map(str::to_owned), settlement.reason().to_string());
        match (settlement.next_step(), key) {
            (NextStep::Fulfil, Some(key)) => Self::Paid { key },
            (NextStep::Close, Some(key)) if settlement.state() == State::NotPaid => {
                Self::NotPaid { key }
            }
            (NextStep::AskAgain, _) => Self::AskAgain,
            _ if settlement.record().is_err() => Self::CannotLookUp { why },
            _ => Self::NeedsAPerson { why },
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

    /// The id is random. A counter would start again with a new or restored database, and the
    /// provider would then report an old payment for the new order.
    pub fn place(&self, provider: &str, amount: u64) -> Result<String> {
        let insert = "INSERT INTO orders (id, provider, amount)
            VALUES ('order-' || lower(hex(randomblob(10))), ?, ?) RETURNING id";
        self.connection().query_one(insert, (provider, amount), |row| row.get(0))
    }

    pub fn keep_token(&self, id: &str, token: &str) -> Result<()> {
        self.connection().execute("UPDATE orders SET token = ? WHERE id = ?", [token, id]).map(drop)
    }

    /// The deduplication key, the order and its parcel change together or not at all.
    pub fn record(&self, order: &Order, news: News) -> Result<()> {
        let mut connection = self.connection();
        let transaction = connection.transaction_with_behavior(Immediate)?;
        if let News::Paid { key } | News::NotPaid { key } = &news
            && transaction.execute("INSERT OR IGNORE INTO events VALUES (?)", [key])? == 0
        {
            return Ok(());
        }
        // Another event may have changed the order since it was read.
        let order = transaction.query_one(&format!("{SELECT} WHERE id = ?"), [&order.id], read)?;
        let (state, alert) = next_state(&order, &news);
        transaction.execute("UPDATE orders SET state = ? WHERE id = ?", [state, &order.id])?;
        if state == "paid" && order.state != "paid" {
            transaction.execute("INSERT INTO parcels VALUES (?)", [&order.id])?;
        }
        // Alerts are added and never replaced. Your shop would also page someone here.
        if let Some(alert) = alert.filter(|alert| !order.note.contains(alert)) {
            println!("{} needs a person: {alert}", order.id);
            let note = if order.note.is_empty() {
                alert.to_owned()
            } else {
                format!("{}; {alert}", order.note)
            };
            transaction.execute("UPDATE orders SET note = ? WHERE id = ?", [&note, &order.id])?;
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

    pub fn closed_orders(&self, max_age_seconds: i64) -> Result<Vec<Order>> {
        self.all(&format!(
            "WHERE state IN ('paid', 'not paid') AND unixepoch() - placed < {max_age_seconds}"
        ))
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

/// The order's new state, and what a person must be told.
fn next_state<'a>(order: &'a Order, news: &'a News) -> (&'a str, Option<&'a str>) {
    match (&*order.state, news) {
        // A paid order stays paid, because its parcel has gone.
        ("paid", News::Paid { .. }) => ("paid", Some("it was paid a second time")),
        ("paid", News::NotPaid { .. }) => {
            ("paid", Some("the provider now reports a failed payment"))
        }
        ("paid", News::NeedsAPerson { why }) => ("paid", Some(why)),
        ("not paid", News::Paid { .. }) => ("paid", Some("it was paid after it had been closed")),
        (_, News::Paid { .. }) => ("paid", None),
        (_, News::NotPaid { .. }) => ("not paid", None),
        (_, News::NeedsAPerson { why }) => ("in need of a person", Some(why)),
        (_, News::CannotLookUp { why }) if order.is_open() => ("in need of a person", Some(why)),
        (state, News::CannotLookUp { .. } | News::AskAgain) => (state, None),
    }
}

const SELECT: &str = "SELECT id, provider, amount, token, state, note, unixepoch() - placed,
    (SELECT count(*) FROM parcels WHERE order_id = id) FROM orders";

fn read(row: &rusqlite::Row<'_>) -> Result<Order> {
    let (id, provider, amount, token, state, note, age_seconds, parcels) = row.try_into()?;
    Ok(Order { id, provider, amount, token, state, note, age_seconds, parcels })
}
