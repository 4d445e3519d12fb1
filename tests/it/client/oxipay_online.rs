use std::collections::BTreeMap;

use paysign::{Environment, Error, Outcome, Transport, money::Dollars, oxipay::*, reqwest};
use serde_json::{Value, json};

use crate::support::*;

pub fn client(market: Market, environment: Environment) -> OnlineClient {
    OnlineClient::new(market, environment, Account::new("302", secret())).unwrap()
}

pub fn dollars(text: &str) -> Dollars {
    text.parse().unwrap()
}

pub fn checkout(reference: &str) -> Checkout {
    let urls = Urls::new("https://s.example/cb", "https://s.example/ok", "https://s.example/no");
    Checkout::new(reference, dollars("99.9"), "Shop", &urls)
}

#[test]
fn the_checkout_form_has_the_documented_fields_and_their_signature() {
    let checkout =
        checkout("A1").description("two\r\nlines\nhere").first_name(" ").timeout_minutes(30);
    let checkout = checkout.billing_address(Address::new().postcode("6011")).extra("x_test", false);
    let form = client(Market::HummNz, Environment::Sandbox).checkout(&checkout).unwrap();
    assert_eq!(form.action(), "https://integration-cart.shophumm.co.nz/Checkout?platform=Default");

    let mut expected = BTreeMap::from([
        ("x_account_id", "302"),
        ("x_amount", "99.90"),
        ("x_currency", "NZD"),
        ("x_reference", "A1"),
        ("x_shop_country", "NZ"),
        ("x_shop_name", "Shop"),
        ("x_description", "two lines here"),
        ("x_url_callback", "https://s.example/cb"),
        ("x_url_complete", "https://s.example/ok"),
        ("x_url_cancel", "https://s.example/no"),
        ("x_transaction_timeout", "30"),
        ("x_customer_billing_postcode", "6011"),
        ("x_test", "false"),
    ]);
    let signature =
        hmac(expected.iter().flat_map(|(name, value)| [*name, *value]).collect::<String>());
    expected.insert("x_signature", &signature);
    assert_eq!(
        form.fields().iter().map(|(name, value)| (&**name, &**value)).collect::<BTreeMap<_, _>>(),
        expected
    );
}

#[test]
fn text_in_the_page_stays_text() {
    let checkout = checkout("A1").description(r#""><script>alert('é&amp;')</script>"#);
    let page = client(Market::OxipayAu, Environment::Live).checkout(&checkout).unwrap().to_html();
    assert!(
        page.contains(
            r#"value="&quot;&gt;&lt;script&gt;alert(&#39;é&amp;amp;&#39;)&lt;/script&gt;""#
        )
    );
    assert!(page.contains(r#"action="https://secure.oxipay.com.au/Checkout?platform=Default""#));
    assert_eq!(page.matches("<script>").count(), 1);
}

#[test]
fn a_broken_rule_names_its_field() {
    let with_urls = |callback, complete| {
        Checkout::new("A1", dollars("1"), "Shop", &Urls::new(callback, complete, "c"))
    };
    for (bad, field) in [
        (checkout("é"), "x_reference"),
        (checkout("A1x_resultcompleted"), "x_reference"),
        (checkout("box_repair"), "x_reference"),
        (checkout("A1").email(&"a".repeat(66)), "x_customer_email"),
        (checkout("A1").description("a\0b"), "x_description"),
        (checkout("A1").timeout_minutes(1441), "x_transaction_timeout"),
        (
            checkout("A1").shipping_address(Address::new().country("Long")),
            "x_customer_shipping_country",
        ),
        (checkout("A1").extra("x_currency", "USD"), "x_currency"),
        (checkout("A1").extra("x_list", [1]), "x_list"),
        (checkout("A1").extra("x_a\nb", "1"), r"x_a\nb"),
        (checkout("A1").extra("_charset_", "1"), "_charset_"),
        (with_urls("http://s.example", "c"), "x_url_callback"),
        (with_urls("https://s.example", "https://s.example/?x_own=1"), "x_url_complete"),
    ] {
        assert_eq!(
            faulty_field(client(Market::HummAu, Environment::Sandbox).checkout(&bad)),
            field
        );
    }
    client(Market::HummAu, Environment::Sandbox).checkout(&checkout("box_12-box_red")).unwrap();
}

#[test]
fn dollars_are_exact_or_refused() {
    assert_eq!(dollars("0.1").cents().get(), 10);
    assert_eq!(dollars("45").to_string(), "45.00");
    assert_eq!(dollars("1.5000"), dollars("1.50"));
    for text in
        ["", "-1", "1e2", "1,50", "1_0", ".5", "1.", "1.005", "1.2.3", "99999999999999999999"]
    {
        assert!(text.parse::<Dollars>().is_err(), "{text}");
    }
}

#[tokio::test]
async fn a_refund_sends_a_decimal_string_and_a_user_agent() {
    for (market, path) in [
        (Market::HummAu, "/api/ExternalRefund/v1/processrefund"),
        (Market::OxipayNz, "/api/ExternalRefund/processrefund"),
    ] {
        let server = serve(answer(204, "")).await;
        let no_agent = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
        let client = client(market, Environment::BaseUrl(server.uri()))
            .with_transport(Transport::new().http(no_agent));
        client.refund(&Refund::new("52", dollars("45"), "Broken")).await.unwrap();

        let request = only_request(&server).await;
        let signature = hmac("x_amount45.00x_merchant_number302x_purchase_number52x_reasonBroken");
        let fields = json!({"x_merchant_number": "302", "x_purchase_number": "52", "x_amount": "45.00", "x_reason": "Broken", "signature": signature});
        assert_eq!((request.url.path(), request.body_json::<Value>().unwrap()), (path, fields));
        assert!(request.headers.contains_key("user-agent"));
    }
}

#[tokio::test]
async fn only_a_204_is_a_refund() {
    let refund = async |status, body: &str| -> Result<(), Error> {
        let server = serve(answer(status, body)).await;
        let client = client(Market::HummAu, Environment::BaseUrl(server.uri()));
        let result = client.refund(&Refund::new("52", dollars("1"), "")).await;
        only_request(&server).await;
        result
    };
    assert_eq!(refusal(refund(400, r#"{"Message":"MERR0003"}"#).await), "MERR0003");
    assert_eq!(refusal(refund(401, "").await), "");
    for status in [200, 400, 502] {
        assert_eq!(refund(status, "<html>").await.unwrap_err().outcome(), Outcome::Unknown);
    }
}
