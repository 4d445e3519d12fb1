//! A database that the shop of 0.1.3 wrote.

use super::Visit;

const OF_0_1_3: &str = "
    CREATE TABLE orders (
        id       TEXT PRIMARY KEY,
        provider TEXT NOT NULL,
        amount   INTEGER NOT NULL,
        token    TEXT UNIQUE,
        state    TEXT NOT NULL DEFAULT 'pending',
        note     TEXT NOT NULL DEFAULT '',
        placed   INTEGER NOT NULL DEFAULT (unixepoch())
    );
    CREATE TABLE events (repeat_key TEXT PRIMARY KEY);
    CREATE TABLE parcels (order_id TEXT NOT NULL REFERENCES orders);
    INSERT INTO orders (id, provider, amount, state, note) VALUES
        ('order-a', 'oxipay', 9990, 'paid', 'no result has come, and Oxipay has no lookup'),
        ('order-b', 'oxipay', 9990, 'paid',
            'no result has come, and Oxipay has no lookup; it was paid a second time'),
        ('order-c', 'oxipay', 9990, 'in need of a person',
            'no result has come, and Oxipay has no lookup'),
        ('order-d', 'bearer', 9990, 'not paid', ''),
        ('order-e', 'praxis', 9990, 'pending', ''),
        ('order-f', 'praxis', 9990, 'pending', '');
    INSERT INTO events VALUES ('gateway:order-d:declined');
    INSERT INTO parcels VALUES ('order-a'), ('order-b');";

#[tokio::test]
async fn an_earlier_database_opens_whole_and_takes_new_orders() {
    let mut visit = Visit::start("praxis").await;
    visit.folder = tempfile::tempdir().unwrap();
    let database = visit.database();
    database.execute_batch(OF_0_1_3).unwrap();
    visit.reopen().await;
    visit.reopen().await;

    for (order, state, parcels, note) in [
        ("order-a", "paid", 1, ""),
        ("order-b", "paid", 1, "it was paid a second time"),
        ("order-c", "in need of a person", 0, "no result has come, and Oxipay has no lookup"),
        ("order-d", "not paid", 0, ""),
        ("order-e", "pending", 0, ""),
    ] {
        visit.expect(order, state, parcels).await;
        let query = "SELECT note FROM orders WHERE id = ?";
        assert_eq!(database.query_one(query, [order], |row| row.get(0)), Ok(note.to_owned()));
    }
    assert_eq!(database.query_one("SELECT count(*) FROM events", [], |row| row.get(0)), Ok(1));
    visit.click(&visit.buy().await, "approve").await;
    visit.expect(&visit.id(7), "paid", 1).await;
}
