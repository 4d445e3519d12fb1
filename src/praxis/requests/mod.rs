//! What is sent to Praxis.

mod card;
mod customer;
mod direct;

#[cfg(feature = "testing-own-tls")]
pub(super) use self::card::Cipher;
pub use self::{
    card::Card,
    customer::{Customer, CustomerData, Device},
    direct::{Direct, Source},
};
use super::{Money, TransactionType};
use crate::client::params::{ANY_LENGTH, Params, setters};

pub(super) fn order(order_id: &str, money: &Money) -> Params {
    Params::new()
        .required("order_id", order_id, 50)
        .required("currency", money.currency(), 10)
        .int("amount", money.amount().get())
}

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
    /// Praxis posts the result to `notification_url`, and sends the browser to `return_url`.
    /// A visit to the second proves nothing.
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
    pub(super) params: Params,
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

/// The return of all or part of a deposit. It is a transaction of its own.
#[derive(Debug, Clone)]
pub struct Refund {
    pub(super) params: Params,
}

impl Refund {
    /// Returns `money`, in the deposit's processed currency, under a new `order_id`.
    pub fn new(order_id: &str, deposit_tid: u64, money: &Money, customer: &Customer) -> Self {
        let params = order(order_id, money).text("transaction_type", "refund", ANY_LENGTH);
        Self { params: params.int("reference_id", deposit_tid).merge(&customer.params) }
    }

    setters! {
        /// The withdrawal request that this refund serves.
        withdrawal_request_id(u64) => int("withdrawal_request_id");
        /// A value of yours.
        variable1(&str) => text("variable1", 256);
    }
}

/// The payment that [`Client::available_gateways`](super::Client::available_gateways) looks for.
#[derive(Debug, Clone)]
pub struct GatewayQuery {
    pub(super) params: Params,
}

impl GatewayQuery {
    /// All gateways for one type of transaction.
    pub fn new(transaction_type: TransactionType) -> Self {
        Self {
            params: Params::new().required(
                "transaction_type",
                transaction_type.as_str(),
                ANY_LENGTH,
            ),
        }
    }

    /// Those that can charge a customer's saved card with `money`.
    #[must_use]
    pub fn saved_card(mut self, cid: &str, card_token: &str, money: &Money) -> Self {
        self.params = (self.params.required("cid", cid, 50).required("card_token", card_token, 32))
            .required("currency", money.currency(), 10)
            .int("amount", money.amount().get());
        self
    }

    setters! {
        /// Any of `card` and `apm`.
        gateway_types(&[&str]) => json("gateway_type");
        /// Payment methods by name.
        payment_methods(&[&str]) => json("payment_method");
        /// One gateway.
        gateway(&str) => text("gateway", 32);
        /// The customer's two-letter country.
        country(&str) => text("country", 2);
        /// The payment's currency.
        currency(&str) => text("currency", 10);
        /// The language of the names, such as `en-GB`.
        locale(&str) => text("locale", 5);
        /// A card entered in hosted fields.
        hpf_auth_token(&str) => text("hpf_auth_token", ANY_LENGTH);
        /// Whether to add each gateway's `payment_information`.
        include_payment_information(bool) => int("include_payment_information");
    }
}

/// A session for card fields that Praxis hosts inside your page.
#[derive(Debug, Clone)]
pub struct HostedFields {
    pub(super) params: Params,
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

    setters! {
        /// Whether your styles replace Praxis's. Off by default.
        override_styles(bool) => int("override_styles");
    }
}
