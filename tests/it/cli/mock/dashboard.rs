//! What a developer sees who opens the mock's address in a browser.

use paysign::{
    Secret,
    rule::{Algorithm, Encoding, Place, Rule, Signature, Signer},
    testing::MockRule,
};
use serde_json::json;

use super::{calls::*, pages::PROVIDERS, start_with_account};
use crate::{support::*, testing::control::control};

async fn dashboard(url: &str) -> String {
    html_at(&format!("{url}/_mock/")).await
}

#[tokio::test]
async fn a_browser_is_sent_to_the_dashboard_and_no_other_client_is() {
    for provider in PROVIDERS {
        let mock = start_with_account(provider, "").await;
        control(&mock.url, "faults", Some(r#"{"fault": "bad_gateway"}"#)).await;
        for path in ["/", "/_mock"] {
            let open = plain().get(mock.url.clone() + path).header("accept", "text/html");
            let sent = open.send().await.unwrap();
            assert_eq!((sent.status().as_u16(), location(&sent)), (303, "/_mock/"));
        }
        assert!(dashboard(&mock.url).await.contains("/_mock/faults"));
        assert_eq!(control(&mock.url, "", None).await.0, 404);
        assert_eq!(control(&mock.url, "requests", None).await.1, json!([]));
        assert_eq!(plain().post(&mock.url).send().await.unwrap().status(), 502);
    }
}

#[tokio::test]
async fn it_has_the_mocks_own_credentials_and_none_from_the_config_file() {
    for provider in PROVIDERS {
        let mut mock = start_with_account(provider, "").await;
        let credentials = mock.credentials().await.replace('"', "&quot;");
        open_order(provider, &mock.url, "o", "n").await;
        assist_call(&mock.url, "/status", json!({"token": "t"})).await;
        let page = dashboard(&mock.url).await;
        assert!(page.contains(&credentials), "{page}");
        assert!(!page.contains(SECRET) && !page.contains("key-1"), "{page}");
    }

    let signature = Signature::of_body(Algorithm::HMAC_SHA256, Encoding::Hex, Place::field("sig"));
    let signer = Signer::new(&Rule::new("acme", signature), Secret::new(SECRET).unwrap()).unwrap();
    let mock = MockRule::start(signer).await;
    let page = dashboard(&mock.url()).await;
    assert!(page.contains("<h1>acme") && !page.contains(SECRET), "{page}");
}

#[tokio::test]
async fn it_links_the_latest_orders_to_their_pages_and_keeps_their_ids_as_text() {
    for provider in PROVIDERS {
        let mock = start_with_account(provider, "").await;
        let mut url = String::new();
        for number in 0..21 {
            url = open_order(provider, &mock.url, &format!("<b>{number}."), "n").await;
        }
        let page = dashboard(&mock.url).await;
        let link = format!(r#"<a href="{}">&lt;b&gt;20.</a>"#, &url[mock.url.len()..]);
        assert!(page.contains(&link) && page.contains("&lt;b&gt;1.<"), "{page}");
        assert!(!page.contains("<b>") && !page.contains("&lt;b&gt;0.<"), "{page}");

        control(&mock.url, "reset", Some("")).await;
        let page = dashboard(&mock.url).await;
        assert!(!page.contains("/hosted/") && !page.contains("-&gt;"), "{page}");
    }
}

#[tokio::test]
async fn it_has_a_sale_in_a_store_too() {
    let mock = start_with_account("oxipay", "").await;
    pos_call(&mock.url, "ProcessAuthorisation", sale("sale-7"), SECRET).await;
    assert!(dashboard(&mock.url).await.contains(">sale-7</a>"));
}

#[tokio::test]
async fn it_shows_the_latest_requests_with_the_cause_of_each_refusal() {
    let mock = start_with_account("bearer", "").await;
    for number in 0..19 {
        bearer_call(&mock.url, &format!("/path-{number}"), json!({})).await;
    }
    bearer_call(&mock.url, "/payments", json!({"order_id": "7"})).await;
    let forged = plain().post(mock.url.clone() + "/a'&b").bearer_auth("k");
    forged.header("signature", hmac("other")).send().await.unwrap();

    let page = dashboard(&mock.url).await;
    let positions = [
        "POST /a&#39;&amp;b -&gt; 401, code 401; refused: the signature does not match",
        "POST /payments -&gt; 200, code 400; refused: a required field is missing: amount",
        "POST /path-1 ",
    ]
    .map(|line| page.find(line).unwrap_or_else(|| panic!("{line}\n{page}")));
    assert!(positions.is_sorted() && !page.contains("/path-0 "), "{page}");
}
