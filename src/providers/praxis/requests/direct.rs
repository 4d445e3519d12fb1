use serde::Serialize;

use super::{
    card::{Card, Cipher},
    customer::{Customer, Device},
    fields::{check_mit, initial_mit, order},
};
use crate::{
    Problem, Secret,
    client::params::{ANY_LENGTH, Params, setters},
    praxis::{Money, TransactionType, lists::DIRECT_PROCESS},
};

const APM: &str = "/direct/apm";

/// What a direct call charges, or pays out to.
#[derive(Debug, Clone)]
pub struct Source {
    pub(in crate::praxis) operation: &'static str,
    pub(in crate::praxis) path: &'static str,
    params: Params,
    card: Option<Card>,
}

impl Source {
    /// A card's own details.
    pub fn card(card: Card) -> Self {
        Self { card: Some(card), ..Self::new("card", DIRECT_PROCESS, Params::new()) }
    }

    /// A saved card.
    pub fn card_token(token: &str) -> Self {
        Self::new("card-token", DIRECT_PROCESS, Params::new().required("card_token", token, 32))
    }

    /// An alternative payment method. The keys of `wallet_data` are the gateway's `input_fields`.
    pub fn apm(wallet_data: &(impl Serialize + ?Sized)) -> Self {
        Self::new("apm", APM, Params::new().json("wallet_data", wallet_data))
    }

    /// A saved wallet.
    pub fn wallet_token(token: &str) -> Self {
        let params = Params::new().required("wallet_token", token, 32);
        Self::new("wallet-token", "/direct/wallet-token", params)
    }

    /// A merchant-initiated payment from the card of the earlier payment `tid`, which was made with
    /// [`Direct::initial_mit`] or [`Cashier::initial_mit`](super::Cashier::initial_mit), in the
    /// customer's absence.
    pub fn subsequent_mit(tid: u64) -> Self {
        let mit = Params::new().text("type", "subsequent", ANY_LENGTH).int("mit_reference_id", tid);
        Self::new("mit", DIRECT_PROCESS, Params::new().object("mit", mit))
    }

    fn new(operation: &'static str, path: &'static str, params: Params) -> Self {
        Self { operation, path, params, card: None }
    }

    fn is_card(&self) -> bool {
        self.path == DIRECT_PROCESS
    }
}

/// A server-to-server sale, authorization or payout. Praxis converts no currency here.
#[derive(Debug, Clone)]
pub struct Direct {
    params: Params,
    payout: bool,
    pub(in crate::praxis) source: Source,
}

impl Direct {
    /// Charges `source`. `customer` needs data or a token, and a card needs a
    /// [`device`](Self::device).
    pub fn sale(order_id: &str, money: &Money, customer: &Customer, source: Source) -> Self {
        Self::new(&TransactionType::Sale, order(order_id, money), customer, source)
    }

    /// Holds funds on a card or a saved wallet for a later capture.
    pub fn authorization(
        order_id: &str,
        money: &Money,
        customer: &Customer,
        source: Source,
    ) -> Self {
        Self::new(&TransactionType::Authorization, order(order_id, money), customer, source)
    }

    /// Pays out to `source`. A payout to a card needs a [`gateway`](Self::gateway).
    pub fn payout(order_id: &str, money: &Money, customer: &Customer, source: Source) -> Self {
        Self::new(&TransactionType::Payout, order(order_id, money), customer, source)
    }

    fn new(kind: &TransactionType, order: Params, customer: &Customer, source: Source) -> Self {
        let fits = source.path != APM || *kind != TransactionType::Authorization;
        let params = order
            .text("transaction_type", kind.as_str(), ANY_LENGTH)
            .rule(
                "transaction_type",
                fits,
                "can be an authorization only for a card or a saved wallet",
            )
            .merge(&customer.identified(source.is_card()))
            .merge(&source.params);
        Self { params, payout: *kind == TransactionType::Payout, source }
    }

    /// The customer's browser.
    #[must_use]
    pub fn device(mut self, device: Device) -> Self {
        self.params = self.params.object("device_data", device.params);
        self
    }

    /// Lets you charge this card later through [`Source::subsequent_mit`], for `expiry_days` or
    /// else 365. An authorization must then have the amount 0.
    #[must_use]
    pub fn initial_mit(mut self, expiry_days: Option<u32>) -> Self {
        let fits = self.source.is_card() && !self.source.params.has("mit");
        self.params = initial_mit(self.params, expiry_days).rule("mit", fits, "needs a card");
        self
    }

    setters! {
        /// The gateway to use.
        gateway(&str) => text("gateway", 32);
        /// Where Praxis posts later changes of status.
        notification_url(&str) => text("notification_url", 256);
        /// Where the browser goes after 3-D Secure.
        return_url(&str) => text("return_url", 256);
        /// The withdrawal request that a payout serves.
        withdrawal_request_id(u64) => int("withdrawal_request_id");
    }

    /// The card is encrypted again for each timestamp.
    pub(in crate::praxis) fn params(
        &self,
        secret: &Secret,
        timestamp: u64,
    ) -> Result<Params, Problem> {
        let mut params = check_mit(self.params.clone(), "transaction_type");
        if self.payout && self.source.is_card() {
            params = params.require("gateway");
        }
        if let Some(card) = &self.source.card {
            let card = card.encrypted(&Cipher::new(secret, timestamp)?, self.payout);
            params = params.merge(&Params::new().object("card_data", card));
        }
        Ok(params)
    }
}
