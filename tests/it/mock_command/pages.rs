//! The buyer's pages.

use super::{calls::*, start_with_account};

const PROVIDERS: [&str; 4] = ["bearer", "praxis", "oxipay", "payment-assist"];

#[tokio::test]
async fn a_page_of_an_earlier_run_or_a_guessed_one_pays_nothing() {
    for provider in PROVIDERS {
        let earlier = start_with_account(provider, "").await;
        let old_tab = open_order(provider, &earlier.url, "old", "n").await;
        let mock = start_with_account(provider, "").await;
        let first = open_order(provider, &mock.url, "first", "n").await;
        open_order(provider, &mock.url, "second", "n").await;

        for page in [
            old_tab.replace(&earlier.url, &mock.url),
            format!("{}/hosted/0", mock.url),
            first.replace("/hosted/0", "/hosted/1"),
        ] {
            assert_eq!(click(&page, "approve").await.status(), 404, "{page}");
        }
        assert_eq!(payments_booked(&mock.url).await, 0);
        assert!(click(&first, "approve").await.status().is_redirection());
    }
}
