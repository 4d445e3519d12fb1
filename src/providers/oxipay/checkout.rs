//! The form that a buyer's browser posts.

use url::Url;

use super::{
    boundaries,
    scheme::{ONLINE_FIELD, SignedFields},
};
use crate::{
    Problem,
    client::params::{Params, parameter_names, setters},
    common::{
        checkout_form::{CheckoutForm, as_a_browser_posts},
        urls::{is_loopback, to_form},
    },
    fields::Fields,
    money::Dollars,
    scheme::HmacKey,
};

/// Where a checkout reports to. Your own query parameters must not begin with `x_`.
#[derive(Debug, Clone)]
pub struct Urls(Params);

impl Urls {
    /// The result is posted to `callback`, which must be HTTPS, and the browser brings it to
    /// `complete`. A buyer who gives up goes to `cancel`, a visit that proves nothing.
    pub fn new(callback: &str, complete: &str, cancel: &str) -> Self {
        let is_secure =
            Url::parse(callback).is_ok_and(|url| url.scheme() == "https" || is_loopback(&url));
        let is_clear = !parameter_names(complete).any(|name| name.starts_with("x_"));
        let params = Params::new()
            .required("x_url_callback", callback, 200)
            .rule("x_url_callback", is_secure, "must be an HTTPS URL")
            .required("x_url_complete", complete, 200)
            .rule("x_url_complete", is_clear, "must have no parameter that begins with `x_`")
            .required("x_url_cancel", cancel, 200);
        Self(params)
    }
}

/// A billing or shipping address.
#[derive(Debug, Clone, Default)]
pub struct Address {
    params: Params,
}

impl Address {
    /// An address with no parts yet. All are optional.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The first line.
        address1(&str) => text("address1", 200);
        /// The second line.
        address2(&str) => text("address2", 200);
        /// The city.
        city(&str) => text("city", 200);
        /// The state.
        state(&str) => text("state", 200);
        /// The postcode. The provider's own plugins call it `zip`, which `extra` can add.
        postcode(&str) => text("postcode", 200);
        /// The country's code.
        country(&str) => text("country", 3);
    }
}

/// An online purchase.
#[derive(Debug, Clone)]
pub struct Checkout {
    params: Params,
    billing: Address,
    shipping: Address,
}

impl Checkout {
    /// A purchase of `amount`, tax and shipping included. `reference` is your unique, ASCII id for
    /// the order. The account, currency and country come from the client. `x_test` is `False`
    /// unless you set it with [`extra`](Self::extra).
    pub fn new(reference: &str, amount: Dollars, shop_name: &str, urls: &Urls) -> Self {
        let is_plain = reference.bytes().all(|byte| byte.is_ascii_graphic() || byte == b' ');
        let is_clear = boundaries::is_clear_reference(reference);
        let params = Params::new()
            .required("x_reference", reference, 250)
            .rule("x_reference", is_plain, "must be printable ASCII")
            .rule("x_reference", is_clear, "must not contain what reads as an `x_` field's name")
            .required("x_amount", &amount.to_string(), 12)
            .required("x_shop_name", shop_name, 200);
        Self { params: params.merge(&urls.0), billing: Address::new(), shipping: Address::new() }
    }

    /// The billing address. Its fields are prefixed with `x_customer_billing_`.
    #[must_use]
    pub fn billing_address(self, billing: Address) -> Self {
        Self { billing, ..self }
    }

    /// The shipping address. Its fields are prefixed with `x_customer_shipping_`.
    #[must_use]
    pub fn shipping_address(self, shipping: Address) -> Self {
        Self { shipping, ..self }
    }

    /// How long the buyer has, up to 1,440 minutes.
    #[must_use]
    pub fn timeout_minutes(mut self, minutes: u16) -> Self {
        let name = "x_transaction_timeout";
        self.params =
            self.params.int(name, minutes).rule(name, minutes <= 1440, "must be at most 1440");
        self
    }

    setters! {
        /// What is being bought.
        description(&str) => text("x_description", 200);
        /// The buyer's first name.
        first_name(&str) => text("x_customer_first_name", 50);
        /// The buyer's last name.
        last_name(&str) => text("x_customer_last_name", 50);
        /// The buyer's e-mail address.
        email(&str) => text("x_customer_email", 65);
        /// The buyer's phone number.
        phone(&str) => phone("x_customer_phone", 12);
        /// The recipient's first name.
        shipping_first_name(&str) => text("x_customer_shipping_first_name", 50);
        /// The recipient's last name.
        shipping_last_name(&str) => text("x_customer_shipping_last_name", 50);
        /// The recipient's phone number.
        shipping_phone(&str) => phone("x_customer_shipping_phone", 12);
    }

    pub(super) fn params(&self) -> Params {
        let billing = self.billing.params.clone().prefixed("x_customer_billing_");
        let shipping = self.shipping.params.clone().prefixed("x_customer_shipping_");
        let params = self.params.clone().merge(&billing).merge(&shipping);
        // humm's own plugins send `false` to the sandbox too.
        if params.has("x_test") { params } else { params.text("x_test", "False", 5) }
    }
}

/// Adds the signature to a checkout's fields.
pub(super) fn signed_form(
    action: &Url,
    params: &Params,
    key: &HmacKey,
) -> Result<CheckoutForm, Problem> {
    let mut fields = as_a_browser_posts(&params.to_pairs()?)?;
    if fields.iter().any(|(name, _)| name == ONLINE_FIELD) {
        return Err(Problem::repeated(ONLINE_FIELD));
    }
    let form = to_form(&fields);
    let signature = SignedFields::of(&Fields::form(form.as_bytes())?)?.digest(key).to_hex();
    fields.push((ONLINE_FIELD.to_owned(), signature));
    Ok(CheckoutForm::new(action, fields))
}
