//! The buyer's pages.

use serde_json::json;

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

#[tokio::test]
async fn a_page_names_its_provider_and_shows_the_amount_as_a_buyer_reads_it() {
    for (provider, name, amount) in [
        ("bearer", "Card gateway", "99.90 EUR"),
        ("praxis", "Praxis", "25.00 EUR"),
        ("oxipay", "Oxipay", "99.90 AUD"),
        ("payment-assist", "Payment Assist", "500.00 GBP"),
    ] {
        let mock = start_with_account(provider, "").await;
        let page = html_at(&open_order(provider, &mock.url, "<i>7", "n").await).await;
        assert!(page.contains(&format!("<h1>{name}")), "{page}");
        assert!(page.contains(&format!(">{amount} for &lt;i&gt;7<")), "{page}");
    }

    let mock = start_with_account("bearer", "").await;
    for (amount, currency, shown) in [
        (json!(9990), json!("JPY"), ">9990 JPY for"),
        (json!("9990"), json!("kwd"), ">9.990 KWD for"),
        (json!(9990), json!("XYZ"), ">9990 minor units of XYZ for"),
        (json!("99.90"), json!("EUR"), ">99.90 EUR for"),
        (json!(9990), json!(null), ">9990 for"),
    ] {
        let payment =
            json!({"order_id": shown, "amount": amount, "currency": currency, "return_url": "r"});
        let opened = json_of(bearer_call(&mock.url, "/payments", payment).await).await;
        let page = html_at(opened["redirect_url"].as_str().unwrap()).await;
        assert!(page.contains(shown), "{page}");
    }
}
