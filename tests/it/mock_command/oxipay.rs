//! What humm's own plugins and Oxipay's Go client send.

use serde_json::json;

use super::{calls::*, start_with_account};
use crate::{mocks::control::control, support::*};

#[tokio::test]
async fn a_checkout_as_magento_sends_it_is_accepted() {
    let mock = start_with_account("oxipay", "").await;
    let magento = json!({
        "x_shop_country": null, "x_amount": "99.9000", "x_invoice": "7", "x_transaction_timeout": 20,
        "x_customer_billing_address2": "", "x_customer_billing_zip": "5000", "version_info": "1",
    });
    let opened = post_checkout(&mock.url, with(checkout("7", "c"), magento)).await;
    assert_eq!(opened.status(), 303);
    assert!(location(&click(location(&opened), "approve").await).contains("x_result=completed"));
}
