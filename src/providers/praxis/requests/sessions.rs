//! The pages and fields that Praxis hosts.

use serde::Serialize;

use super::{
    customer::Customer,
    fields::{check_mit, initial_mit, order},
};
use crate::{
    client::params::{ANY_LENGTH, Params, setters},
    praxis::values::Money,
};

/// What a cashier or hosted-fields session is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Intent {
    /// The customer pays.
    Payment,
    /// The customer asks to be paid.
    Withdrawal,
    /// The customer's funds are held for a later capture. Not for hosted fields.
    Authorization,
}

impl Intent {
    fn as_str(self) -> &'static str {
        match self {
            Self::Payment => "payment",
            Self::Withdrawal => "withdrawal",
            Self::Authorization => "authorization",
        }
    }
}

/// Where a cashier session reports to.
#[derive(Debug, Clone)]
pub struct Urls(Params);

impl Urls {
    /// Praxis posts the result to `notification_url`, and sends the browser to `return_url`. The
    /// browser arrives by POST, unless that URL has a query. Its visit proves nothing.
    pub fn new(notification_url: &str, return_url: &str) -> Self {
        let params = Params::new().required("notification_url", notification_url, 256);
        Self(params.required("return_url", return_url, 256))
    }
}

/// A session on Praxis's hosted payment page.
///
/// The signature covers the intent, `cid` and `order_id`: not the amount, currency or URLs.
#[derive(Debug, Clone)]
pub struct Cashier {
    params: Params,
}

impl Cashier {
    /// A session for one order. `customer` needs data or a token.
    pub fn new(
        intent: Intent,
        order_id: &str,
        money: &Money,
        customer: &Customer,
        urls: &Urls,
    ) -> Self {
        let params = order(order_id, money).text("intent", intent.as_str(), ANY_LENGTH);
        Self { params: params.merge(&customer.identified(false)).merge(&urls.0) }
    }

    /// Lets the customer enter the amount. Only the currency of `money` then counts.
    #[must_use]
    pub fn customer_chooses_amount(mut self) -> Self {
        self.params = self.params.json("amount", &());
        self
    }

    /// Lets you charge the card later through
    /// [`Source::subsequent_mit`](super::Source::subsequent_mit), for `expiry_days` or else 365. It
    /// needs a [`gateway`](Self::gateway), or `Credit Card` as the
    /// [`payment_method`](Self::payment_method). An authorization must then have the amount 0.
    #[must_use]
    pub fn initial_mit(mut self, expiry_days: Option<u32>) -> Self {
        self.params = initial_mit(self.params, expiry_days);
        self
    }

    pub(in crate::praxis) fn checked(&self) -> Params {
        let params = check_mit(self.params.clone(), "intent");
        let is_card = params.has("gateway") || params.get("payment_method") == Some("Credit Card");
        let fits = is_card || !params.has_object("mit");
        params.rule("mit", fits, "needs a gateway, or the payment method `Credit Card`")
    }

    setters! {
        /// The customer's balance, in minor units.
        balance(u64) => int("balance");
        /// Where Praxis asks whether to allow each attempt.
        validation_url(&str) => text("validation_url", 256);
        /// Preselects a payment method.
        payment_method(&str) => text("payment_method", 50);
        /// Preselects a gateway. It overrides the payment method.
        gateway(&str) => text("gateway", 32);
        /// A value of yours.
        variable1(&str) => text("variable1", 256);
        /// A value of yours.
        variable2(&str) => text("variable2", 256);
        /// A value of yours.
        variable3(&str) => text("variable3", 256);
    }
}

/// A session for card fields that Praxis hosts inside your page.
#[derive(Debug, Clone)]
pub struct HostedFields {
    pub(in crate::praxis) params: Params,
}

impl HostedFields {
    /// A session for a page on `domain`. `customer` needs data.
    pub fn new(intent: Intent, domain: &str, customer: &Customer) -> Self {
        let params = Params::new()
            .text("intent", intent.as_str(), ANY_LENGTH)
            .rule("intent", intent != Intent::Authorization, "must be a payment or a withdrawal")
            .required("domain", domain, ANY_LENGTH)
            .int("override_styles", false);
        Self { params: params.merge(&customer.identified(false)).require("customer_data") }
    }

    /// What the session offers.
    #[must_use]
    pub fn session_configuration(mut self, configuration: SessionConfiguration) -> Self {
        self.params = self.params.object("session_configuration", configuration.params);
        self
    }

    setters! {
        /// Whether your styles replace Praxis's. Off by default.
        override_styles(bool) => int("override_styles");
    }
}

/// What a hosted-fields session offers. The shape of `limits` is not established, so it is an
/// [`extra`](Self::extra).
#[derive(Debug, Clone, Default)]
pub struct SessionConfiguration {
    params: Params,
}

impl SessionConfiguration {
    /// An empty configuration, which keeps Praxis's defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The card brands to allow and to exclude, by Praxis's names: `VISA`, `MasterCard`, `AMEX`
    /// and so on. Either list may be empty, and no brand may be in both.
    #[must_use]
    pub fn card_brands(mut self, allow: &[&str], exclude: &[&str]) -> Self {
        for (name, brands) in [("allow_card_brands", allow), ("exclude_card_brands", exclude)] {
            self.params = match brands {
                [] => self.params.text(name, "", 0),
                _ => self.params.json(name, brands),
            };
        }
        let apart = !allow.iter().any(|brand| exclude.contains(brand));
        self.params = self.params.rule("exclude_card_brands", apart, "names an allowed brand");
        self
    }

    setters! {
        /// Prefilled fields: for each payment method, a list of objects with `key`, `value`, and
        /// `is_editable` and `is_masked` as 0 or 1.
        wallet_data(&impl Serialize) => json("wallet_data");
    }
}
