//! What the POS API takes and answers.

use std::collections::BTreeMap;

use crate::{
    Extra, Secret,
    client::params::{ANY_LENGTH, Params, setters},
    fields::model::{Id, deserialize_from, model, open_enum},
    money::Cents,
};

pub(crate) const REFERENCE: &str = "x_pos_transaction_ref";

pub(super) fn with_cents(params: Params, name: &'static str, amount: Cents) -> Params {
    params.int(name, amount.get()).rule(name, amount.get() < 10_u64.pow(12), "has over 12 digits")
}

/// One till (point-of-sale terminal), with its ids and its key.
#[derive(Debug, Clone)]
pub struct Terminal {
    pub(crate) params: Params,
    pub(crate) key: Option<Secret>,
}

impl Terminal {
    /// You choose `device_id` when you create the till's key. `operator_id` names the cashier.
    pub fn new(
        merchant_id: &str,
        device_id: &str,
        operator_id: &str,
        firmware_version: &str,
    ) -> Self {
        let params = Params::new()
            .id("x_merchant_id", merchant_id, 10)
            .id("x_device_id", device_id, 64)
            .id("x_operator_id", operator_id, 64)
            .id("x_firmware_version", firmware_version, 64);
        Self { params, key: None }
    }

    /// The key from [`create_key`](super::PosClient::create_key), which every other call needs.
    #[must_use]
    pub fn key(mut self, device_key: Secret) -> Self {
        self.key = Some(device_key);
        self
    }

    /// Another cashier at the same till.
    #[must_use]
    pub fn operator(mut self, operator_id: &str) -> Self {
        self.params = self.params.id("x_operator_id", operator_id, 64);
        self
    }
}

deserialize_from!(Terminal {
    merchant_id: Id, device_id: Id, operator_id: Id, firmware_version: Id, key: Option<Secret>,
} => {
    let terminal = Self { key, ..Self::new(&merchant_id.0, &device_id.0, &operator_id.0, &firmware_version.0) };
    terminal.params.check().map(|()| terminal)
});

/// A sale in a store.
#[derive(Debug, Clone)]
pub struct Authorisation {
    pub(super) params: Params,
}

impl Authorisation {
    /// A sale of `purchase`, of which the provider pays `finance`. `reference` is unique to the
    /// sale, and `pre_approval_code` is the customer's barcode.
    pub fn new(reference: &str, pre_approval_code: &str, purchase: Cents, finance: Cents) -> Self {
        let params = Params::new().required(REFERENCE, reference, 64).required(
            "x_pre_approval_code",
            pre_approval_code,
            ANY_LENGTH,
        );
        let params = with_cents(params, "x_purchase_amount", purchase);
        Self { params: with_cents(params, "x_finance_amount", finance) }
    }

    /// What was bought: 200 characters at most, JSON's punctuation included. Not signed.
    #[must_use]
    pub fn purchase_items(mut self, items: &[&str]) -> Self {
        let json = serde_json::json!({ "PurchaseItems": items }).to_string();
        self.params = self.params.text("purchase_items", &json, 200);
        self
    }

    setters! {
        /// Tells humm that the till can wait for the buyer to confirm. Not signed.
        buyer_confirms(bool) => bool("buyer_confirms");
        /// Values of yours to be echoed. Not signed.
        tracking_data(&BTreeMap<String, String>) => json_up_to("tracking_data", 1_000_000);
    }
}

/// A full or partial refund of a sale in a store.
#[derive(Debug, Clone)]
pub struct Adjustment {
    pub(super) params: Params,
}

impl Adjustment {
    /// `reference` is new for this refund: the same one again is a retry, another one is another
    /// refund. `purchase_ref` is the sale's purchase number, reference or receipt number.
    pub fn new(reference: &str, purchase_ref: &str, amount: Cents) -> Self {
        let params = Params::new().required(REFERENCE, reference, 64);
        let params =
            with_cents(params.required("x_purchase_ref", purchase_ref, 64), "x_amount", amount);
        Self { params: params.rule("x_amount", amount.get() > 0, "must be above zero") }
    }

    setters! {
        /// Values of yours to be echoed. Not signed.
        tracking_data(&BTreeMap<String, String>) => json_up_to("tracking_data", 1_000_000);
    }
}

/// An authorisation that was not declined. A decline is [`Error::Refused`](crate::Error::Refused).
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[must_use = "only `Approved` means that the sale is paid"]
#[non_exhaustive]
pub enum Decision {
    /// The sale is paid.
    Approved(PosReply),
    /// `SPND01`: not decided. Wait `retry_duration`, then send the same authorisation again.
    Pending(PosReply),
}

model! {
    /// A POS response. Its signature covers the `x_` fields, but names no sale or amount.
    pub struct PosReply shows(status, code) {
        /// The kind of result.
        status = "x_status": PosStatus,
        /// The result's code, such as `SPRA01`.
        code = "x_code": String,
        /// Free text for the cashier.
        message = "x_message": Option<String>,
        /// The provider's number for an approved sale.
        purchase_number = "x_purchase_number": Option<String>,
        /// Seconds to wait while pending. Not signed.
        retry_duration: Option<u64>,
        /// Your values, echoed. Not signed.
        tracking_data: Option<Extra>,
    }
}

open_enum! {
    /// The kind of a POS result.
    pub enum PosStatus {
        Success = "Success",
        Pending = "Pending",
        Cancelled = "Cancelled",
        Failed = "Failed" | "Failure",
        Error = "Error",
    }
}
