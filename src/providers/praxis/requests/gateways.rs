use crate::{
    client::params::{ANY_LENGTH, Params, setters},
    praxis::values::{Money, TransactionType},
};

/// The payment that [`Client::available_gateways`](crate::praxis::Client::available_gateways) looks
/// for.
#[derive(Debug, Clone)]
pub struct GatewayQuery {
    pub(in crate::praxis) params: Params,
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
