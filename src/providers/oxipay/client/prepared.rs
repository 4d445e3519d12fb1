//! A signed POS request that outlives the process.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{
    pos::PosClient,
    verdict::{ADJUST, AUTHORISE, Operation},
};
use crate::{
    Error, Problem,
    client::params::Params,
    fields::{Fields, pick_each},
    money::Cents,
    oxipay::{
        Adjustment, Authorisation,
        models::REFERENCE,
        scheme::{POS_FIELD, SignedFields},
    },
    scheme::{Outgoing, Scheme},
};

/// The exact bytes of an authorisation or an adjustment. Store it before you send the request.
///
/// humm recognises a retry by its signature, which also covers the operator and the firmware. Once
/// either has changed, only these bytes can [reconcile](PosClient::settle) the request. It
/// serializes, and holds the buyer's barcode but no key.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Prepared {
    pub(super) operation: PreparedKind,
    pub(super) body: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum PreparedKind {
    Authorisation,
    Adjustment,
}

impl Prepared {
    /// Your reference for the sale or the refund. `None` if the stored request is damaged.
    pub fn reference(&self) -> Option<String> {
        Some(self.text(REFERENCE)).filter(|reference| !reference.is_empty())
    }

    /// What humm pays of the sale, or the amount of the refund. `None` if the stored request is
    /// damaged.
    pub fn amount(&self) -> Option<Cents> {
        self.text(self.amount_field()).parse().ok().map(Cents::new)
    }

    /// Finds the damage that shows without a key.
    pub(super) fn check_intact(&self) -> Result<(), Problem> {
        SignedFields::of(&Fields::json(self.body.as_bytes())?)?;
        self.reference().ok_or_else(|| Problem::missing(REFERENCE))?;
        self.amount().ok_or_else(|| Problem::missing(self.amount_field()))?;
        hex::decode_to_array::<_, 32>(self.text(POS_FIELD))
            .map(drop)
            .map_err(|_| Problem::invalid(POS_FIELD, "must be 64 hex digits"))
    }

    fn amount_field(&self) -> &'static str {
        if self.operation == PreparedKind::Authorisation { "x_finance_amount" } else { "x_amount" }
    }

    pub(super) fn operation(&self) -> Operation {
        if self.operation == PreparedKind::Authorisation { AUTHORISE } else { ADJUST }
    }

    pub(super) fn text(&self, name: &str) -> String {
        pick_each(self.body.as_bytes(), [name])
            .ok()
            .and_then(|[value]| value.scalar())
            .unwrap_or_default()
    }
}

impl PosClient {
    /// What [`process_authorisation`](Self::process_authorisation) and
    /// [`authorise_by`](Self::authorise_by) send for `sale`. Nothing is sent.
    pub fn prepare(&self, sale: &Authorisation) -> Result<Prepared, Error> {
        self.prepared(PreparedKind::Authorisation, &sale.params)
    }

    /// What [`process_sales_adjustment`](Self::process_sales_adjustment) sends for `refund`.
    /// Nothing is sent.
    pub fn prepare_adjustment(&self, refund: &Adjustment) -> Result<Prepared, Error> {
        self.prepared(PreparedKind::Adjustment, &refund.params)
    }

    fn prepared(&self, operation: PreparedKind, params: &Params) -> Result<Prepared, Error> {
        let body = self.completed(params).map_err(Error::InvalidRequest)?;
        let mut request = Outgoing::post("/", &body);
        self.scheme()?.sign(&mut request).map_err(Error::InvalidRequest)?;
        Ok(Prepared { operation, body: String::from_utf8_lossy(request.body()).into_owned() })
    }

    /// A stored request that was changed, or whose key is gone, would reach humm as a new one.
    pub(super) fn check_prepared(&self, prepared: &Prepared) -> Result<(), Error> {
        let fields = Fields::json(prepared.body.as_bytes()).map_err(Error::InvalidRequest)?;
        let signed = SignedFields::of(&fields).map_err(Error::InvalidRequest)?;
        if signed.digest(&self.scheme()?.key).matches(prepared.text(POS_FIELD)) {
            return Ok(());
        }
        let cause = "does not match: the till has another key now, or a stored value was changed";
        Err(Error::InvalidRequest(Problem::invalid(POS_FIELD, cause)))
    }
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Prepared({:?}, {} bytes)", self.operation, self.body.len())
    }
}
