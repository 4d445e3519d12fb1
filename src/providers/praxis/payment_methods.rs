//! The calls about ways to pay: your gateways, and a customer's saved cards and wallets.

use super::{
    client::{Client, customer},
    models::{AvailableGateways, GatewayOptions, SavedCards, Wallets},
    requests::GatewayQuery,
    values::TransactionType,
    verdict::{done, succeeded},
};
use crate::{
    Error,
    client::params::{ANY_LENGTH, Params},
};

impl Client {
    /// Lists your gateways with their settings, or just those that match.
    pub async fn gateway_options(
        &self,
        gateway: Option<&str>,
        transaction_type: Option<TransactionType>,
    ) -> Result<GatewayOptions, Error> {
        let kind = transaction_type.as_ref().map_or("", TransactionType::as_str);
        let params = Params::new().text("gateway", gateway.unwrap_or_default(), 32);
        let params = params.text("transaction_type", kind, ANY_LENGTH);
        self.post("/agent/get-gateway-options", &params, succeeded).await
    }

    /// Lists the gateways that could take a payment.
    pub async fn available_gateways(
        &self,
        query: &GatewayQuery,
    ) -> Result<AvailableGateways, Error> {
        self.post("/agent/get-available-gateways", &query.params, succeeded)
            .await
            .map(AvailableGateways::with_flags)
    }

    /// Lists a customer's saved cards. Praxis's own default for `is_verified` is `true`.
    pub async fn saved_cards(&self, cid: &str, is_verified: bool) -> Result<SavedCards, Error> {
        let params = customer(cid).int("is_verified", is_verified);
        self.post("/agent/get-customer-cards", &params, succeeded).await
    }

    /// Removes a saved card.
    pub async fn remove_card(&self, cid: &str, card_token: &str) -> Result<(), Error> {
        let params = customer(cid).required("card_token", card_token, 32);
        self.post("/agent/remove-customer-card", &params, done).await
    }

    /// Lists a customer's saved wallets.
    pub async fn wallet_tokens(&self, cid: &str) -> Result<Wallets, Error> {
        self.post("/agent/get-customer-wallet-tokens", &customer(cid), succeeded).await
    }

    /// Removes a saved wallet.
    pub async fn remove_wallet_token(&self, cid: &str, wallet_token: &str) -> Result<(), Error> {
        let params = customer(cid).required("wallet_token", wallet_token, 32);
        self.post("/agent/remove-customer-wallet-token", &params, done).await
    }
}
