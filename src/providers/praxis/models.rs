//! What Praxis answers.

use super::{Money, TransactionStatus, TransactionType};
use crate::{
    Extra,
    fields::{
        Number,
        model::{decode_body, model, open_enum},
    },
    money::MinorUnits,
};

/// A payment, payout or refund that Praxis has not declined. A decline is
/// [`Error::Refused`](crate::Error::Refused).
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[must_use = "only `Approved` means that the money has moved"]
#[non_exhaustive]
pub enum Payment {
    /// The money has moved. The amount can differ from the request: see [`Transaction::money`].
    Approved(Details),
    /// Part of the amount went through. The response does not say how much.
    PartlyApproved(Details),
    /// The funds are held. Capture or cancel them.
    Authorized(Details),
    /// Not decided yet, or in a status that says neither yes nor no. Send the customer to
    /// `redirect_url` if there is one, and wait for the notification.
    Pending(Details),
}

impl Payment {
    /// The response, whichever the case.
    pub fn details(&self) -> &Details {
        let (Self::Approved(details)
        | Self::PartlyApproved(details)
        | Self::Authorized(details)
        | Self::Pending(details)) = self;
        details
    }
}

model! {
    /// The response to a direct call or a lookup.
    ///
    /// The signature covers only the fields marked *signed*. The rest rely on TLS.
    pub struct Details shows(session, transaction) {
        /// The transaction, if there is one yet.
        transaction: Option<Transaction>,
        /// The session that it belongs to.
        session: Option<Session>,
        /// The customer.
        customer: Option<CustomerRecord>,
        /// Where to send the customer for 3-D Secure.
        redirect_url: Option<String>,
    }

    /// An open cashier session.
    pub struct CashierSession shows(session) {
        /// The page to open in the customer's browser, good for 15 minutes. *Signed.*
        redirect_url: String,
        /// The customer.
        customer: Option<CustomerRecord>,
        /// The session. Not signed.
        session: Option<Session>,
    }

    /// A transaction. Only the fields marked *signed* are covered by a response's signature.
    pub struct Transaction shows(tid, transaction_type, status, amount, currency) {
        /// Praxis's id. *Signed.*
        tid: u64,
        /// Its status. *Signed.*
        status = "transaction_status": TransactionStatus,
        /// What it does.
        transaction_type: Option<TransactionType>,
        /// The amount to credit, in `currency`.
        amount: Option<MinorUnits>,
        /// The currency of `amount`.
        currency: Option<String>,
        /// The rate from `currency` to `processed_currency`, as written.
        conversion_rate: Option<String>,
        /// The amount that the processor saw. *Signed.*
        processed_amount: Option<MinorUnits>,
        /// The currency of `processed_amount`. *Signed.*
        processed_currency: Option<String>,
        /// The processor's id.
        transaction_id: Option<String>,
        /// The `tid` of the deposit that a refund returns.
        reference_id: Option<u64>,
        /// The withdrawal request that a payout or refund serves.
        withdrawal_request_id: Option<u64>,
        /// The payment method's name.
        payment_method: Option<String>,
        /// The gateway's hash.
        gateway: Option<String>,
        /// Where to send the customer to go on.
        redirect_url: Option<String>,
        /// The card, masked.
        card: Option<SavedCard>,
        /// The wallet.
        wallet: Option<Wallet>,
        /// The processor's result code. It decides nothing: most declines have `0`, as approvals
        /// do.
        status_code: Option<String>,
        /// The processor's explanation.
        status_details: Option<String>,
    }

    /// A session. None of it is signed in a response.
    pub struct Session shows(status) {
        /// Its status.
        status = "session_status": Option<SessionStatus>,
        /// Your order's id.
        order_id: Option<String>,
        /// Your customer's id.
        cid: Option<String>,
        /// What it was opened for.
        intent: Option<String>,
        /// The amount that was asked for.
        amount: Option<MinorUnits>,
        /// The currency of `amount`.
        currency: Option<String>,
        /// The session's token.
        auth_token: Option<String>,
    }

    /// A customer as Praxis knows them.
    pub struct CustomerRecord shows() {
        /// A token to use in place of the customer's data in later calls. *Signed.*
        customer_token: Option<String>,
        /// The two-letter country.
        country: Option<String>,
        /// The first name.
        first_name: Option<String>,
        /// The last name.
        last_name: Option<String>,
    }

    /// A card on file. Never signed.
    pub struct SavedCard shows(card_type) {
        /// A token to use in place of the card in later calls.
        card_token: Option<String>,
        /// The brand.
        card_type: Option<String>,
        /// The masked number.
        card_number: Option<String>,
        /// The expiry.
        card_exp: Option<String>,
    }

    /// A wallet on file. Never signed.
    pub struct Wallet shows() {
        /// A token to use in place of the wallet in later calls, if [`Wallet::is_reusable`].
        wallet_token: Option<String>,
        /// The account at the wallet's provider.
        account_identifier: Option<String>,
        /// The gateway's own details.
        data: Option<Extra>,
    }

    /// A customer's cards. The signature covers none of this.
    pub struct SavedCards shows(cards) {
        /// The cards. No source gives their shape; they are read like a transaction's card.
        cards = "customer_cards": Vec<SavedCard>,
    }

    /// A customer's wallets. The signature covers none of this.
    pub struct Wallets shows(wallets) {
        /// The wallets.
        wallets = "wallet_tokens": Vec<Wallet>,
    }

    /// Your gateways and their settings. The signature covers none of this.
    pub struct GatewayOptions shows(gateways) {
        /// The gateways.
        gateways = "gateway_options": Vec<Gateway>,
    }

    /// The gateways that fit a payment. The signature covers none of this.
    pub struct AvailableGateways shows(gateways) {
        /// The gateways.
        gateways = "gateway_list": Vec<Gateway>,
    }

    /// A gateway. Which fields are filled depends on the call: an available gateway has its flags
    /// only with `include_payment_information`. `input_fields` and the like are in `extra`.
    pub struct Gateway shows(gateway, payment_method) {
        /// The hash that names it in other calls.
        gateway: Option<String>,
        /// `card` or `apm`.
        gateway_type: Option<String>,
        /// The payment method's name.
        payment_method: Option<String>,
        /// Its name for customers.
        display_name: Option<String>,
        /// Its name in the back office.
        system_name: Option<String>,
        /// Its logo.
        image: Option<String>,
        /// Whether it takes deposits.
        deposit_supported: Option<bool>,
        /// Whether it takes authorizations.
        authorization_supported: Option<bool>,
        /// Whether it makes payouts.
        payout_supported: Option<bool>,
        /// Whether it makes refunds.
        refund_supported: Option<bool>,
        /// Whether it takes merchant-initiated payments.
        mit_supported: Option<bool>,
    }

    /// An open hosted-fields session. The signature covers none of this.
    pub struct HostedFieldsSession shows() {
        /// The token for Praxis's browser script.
        session_token: String,
    }
}

open_enum! {
    /// A session's status.
    pub enum SessionStatus {
        Created = "created",
        Open = "open",
        ActionRequired = "action required",
        Successful = "successful",
        Failed = "failed",
        Expired = "expired",
    }
}

impl Transaction {
    /// `amount` in `currency`: what to credit.
    pub fn money(&self) -> Option<Money> {
        Money::from_parts(self.amount, self.currency.as_deref())
    }
}

impl Details {
    /// Whether the session has processed more than this transaction, as it has when the buyer has
    /// paid twice. The session's processed amount is the sum of its approvals.
    pub(super) fn has_another_payment(&self) -> bool {
        let (Some(session), Some(found)) = (&self.session, &self.transaction) else { return false };
        // These two stay in `extra`, since the stored form of a session cannot gain a field.
        let total = session.extra.text("processed_amount").and_then(|text| Number::whole(&text));
        let currency = session.extra.text("processed_currency");
        let total = Money::from_parts(total.map(MinorUnits::new), currency.as_deref());
        let own = Money::from_parts(found.processed_amount, found.processed_currency.as_deref());
        total.zip(own).is_some_and(|(total, own)| {
            total.currency() == own.currency() && total.amount() > own.amount()
        })
    }
}

impl AvailableGateways {
    /// This call has the flags inside each gateway's `payment_information`.
    pub(super) fn with_flags(mut self) -> Self {
        for gateway in &mut self.gateways {
            let information = gateway.extra.json("payment_information").unwrap_or_default();
            if let Ok(inner) = decode_body::<Gateway>(information.as_bytes()) {
                gateway.deposit_supported = inner.deposit_supported.or(gateway.deposit_supported);
                gateway.authorization_supported =
                    inner.authorization_supported.or(gateway.authorization_supported);
                gateway.payout_supported = inner.payout_supported.or(gateway.payout_supported);
                gateway.refund_supported = inner.refund_supported.or(gateway.refund_supported);
                gateway.mit_supported = inner.mit_supported.or(gateway.mit_supported);
            }
        }
        self
    }
}

impl Wallet {
    /// Whether it has a token, other than the placeholder that Praxis gives a one-time wallet.
    pub fn is_reusable(&self) -> bool {
        self.wallet_token.as_ref().is_some_and(|token| token != "1bl8c8BxAd7vRbMWy0ahh71qDH_7CebB")
    }
}
