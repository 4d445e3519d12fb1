//! The database, and the one place where an order becomes paid.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rusqlite::{Connection, OptionalExtension, Result, TransactionBehavior::Immediate};

use super::order::{News, Order, Purchase};

/// Each step runs once, and SQLite's `user_version` counts those that have. To change the schema,
/// add a step.
const MIGRATIONS: [&str; 2] = ["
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
    CREATE TABLE IF NOT EXISTS parcels (order_id TEXT NOT NULL REFERENCES orders);", "
    ALTER TABLE orders ADD gift_note TEXT NOT NULL DEFAULT '';
    ALTER TABLE orders ADD progress TEXT NOT NULL DEFAULT 'at provider';
    ALTER TABLE orders ADD link TEXT;
    ALTER TABLE orders ADD form_key TEXT;
    CREATE UNIQUE INDEX one_order_per_form ON orders (form_key, provider, gift_note);
    UPDATE orders SET note = trim(replace(note, 'no result has come, and Oxipay has no lookup', ''), '; ')
        WHERE state IN ('paid', 'not paid');",
];

/// Its calls block for a moment. A busy shop would use a pool and `spawn_blocking`.
#[derive(Debug, Clone)]
pub struct Store(Arc<Mutex<Connection>>);

impl Store {
    pub fn open(path: &Path) -> Result<Self> {
        let mut connection = Connection::open(path)?;
        let transaction = connection.transaction_with_behavior(Immediate)?;
        let done = transaction.pragma_query_value(None, "user_version", |row| row.get(0))?;
        for (step, sql) in MIGRATIONS.iter().enumerate().skip(done) {
            transaction.execute_batch(sql)?;
            transaction.pragma_update(None, "user_version", step + 1)?;
        }
        // The process that was opening these has ended, so their buyers never got a link.
        transaction
            .execute("UPDATE orders SET progress = 'unreached' WHERE progress = 'opening'", [])?;
        transaction.commit()?;
        Ok(Self(Arc::new(Mutex::new(connection))))
    }

    pub fn new_form_key(&self) -> Result<String> {
        self.connection().query_one("SELECT hex(randomblob(16))", [], |row| row.get(0))
    }

    /// Gives the order, and whether it is new. The same form with the same choices is one order.
    ///
    /// The id is random. A counter would start again with a new or restored database, and the
    /// provider would then report an old payment for the new order.
    pub fn place(&self, purchase: &Purchase, amount: u64) -> Result<(Order, bool)> {
        let Purchase { form_key, provider, note } = purchase;
        let connection = self.connection();
        let insert = "INSERT INTO orders (id, form_key, provider, gift_note, amount, progress)
            VALUES ('order-' || lower(hex(randomblob(10))), ?, ?, ?, ?, 'opening')
            ON CONFLICT DO NOTHING";
        let is_new = connection.execute(insert, (form_key, provider, note, amount))? == 1;
        let newest = "WHERE form_key IS ? AND provider = ? AND gift_note = ? ORDER BY rowid DESC";
        let order = connection.query_row(
            &format!("{SELECT} {newest}"),
            (form_key, provider, note),
            read,
        )?;
        Ok((order, is_new))
    }

    pub fn keep_link(&self, id: &str, link: Option<&str>, token: Option<&str>) -> Result<()> {
        let update = "UPDATE orders SET progress = 'at provider', link = ?, token = ? WHERE id = ?";
        self.connection().execute(update, (link, token, id)).map(drop)
    }

    /// The deduplication key, the order and its parcel change together or not at all.
    pub fn record(&self, order: &Order, news: News) -> Result<()> {
        let mut connection = self.connection();
        let transaction = connection.transaction_with_behavior(Immediate)?;
        if let News::Paid { key } | News::NotPaid { key, .. } = &news
            && transaction.execute("INSERT OR IGNORE INTO events VALUES (?)", [key])? == 0
        {
            return Ok(());
        }
        // Another event may have changed the order since it was read.
        let order = transaction.query_one(&format!("{SELECT} WHERE id = ?"), [&order.id], read)?;
        let (state, alert) = order.next_state(&news);
        let note = order.next_note(&news, alert.as_deref());
        let progress = news.progress().unwrap_or(&order.progress);
        let update = "UPDATE orders SET state = ?, note = ?, progress = ? WHERE id = ?";
        transaction.execute(update, [state, &note, progress, &order.id])?;
        if state == "paid" && order.state != "paid" {
            transaction.execute("INSERT INTO parcels VALUES (?)", [&order.id])?;
        }
        transaction.commit()?;
        // Your shop would page someone here.
        if let Some(alert) = alert.filter(|_| note != order.note) {
            eprintln!("{} needs a person: {alert}", order.id);
        }
        Ok(())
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

    /// Each stays here until your staff have dealt with it, and have cleared its note.
    pub fn needing_a_person(&self) -> Result<Vec<Order>> {
        self.all("WHERE note != '' OR state = 'in need of a person'")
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

const SELECT: &str = "SELECT *, unixepoch() - placed AS age_seconds,
    (SELECT count(*) FROM parcels WHERE order_id = id) AS parcels FROM orders";

fn read(row: &rusqlite::Row<'_>) -> Result<Order> {
    Ok(Order {
        id: row.get("id")?,
        provider: row.get("provider")?,
        amount: row.get("amount")?,
        gift_note: row.get("gift_note")?,
        token: row.get("token")?,
        state: row.get("state")?,
        progress: row.get("progress")?,
        link: row.get("link")?,
        note: row.get("note")?,
        age_seconds: row.get("age_seconds")?,
        parcels: row.get("parcels")?,
    })
}
