//! What the shop's pages tell a buyer.

use super::{PROVIDERS, Visit};

#[tokio::test]
async fn an_orders_page_has_the_item_the_price_and_the_gift_note_as_text() {
    for (provider, currency) in PROVIDERS.into_iter().zip(["EUR", "EUR", "AUD", "GBP"]) {
        let mut visit = Visit::start(provider).await;
        visit.reach_provider(visit.order(&[("note", "<b>Zoë</b> & \"I\"\r\n😀")]).await).await;
        visit.reopen().await;
        let page = visit.order_page(1).await;
        for part in [
            "A teapot",
            &format!("99.90 {currency}"),
            "&lt;b&gt;Zoë&lt;/b&gt; &amp; &quot;I&quot;\n😀",
        ] {
            assert!(page.contains(part), "{part}: {page}");
        }
    }
}

#[tokio::test]
async fn a_gift_note_that_cannot_be_kept_whole_is_refused() {
    let visit = Visit::start("oxipay").await;
    for note in ["a".repeat(201), "a\0b".into()] {
        assert_eq!(visit.order(&[("note", &note)]).await.status(), 400);
    }
    assert!(!visit.get("/").await.contains("/orders/"));
    // A browser counts a line break as one character, and sends two.
    visit.reach_provider(visit.order(&[("note", &["é"; 100].join("\r\n"))]).await).await;
}
