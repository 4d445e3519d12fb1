//! A signed POS request that outlives the process.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::pos::{ADJUST, AUTHORISE, Operation, PosClient};
use crate::{
    Error, Problem,
    client::params::Params,
    fields::{Fields, pick_each},
    oxipay::{
        Adjustment, Authorisation,
        scheme::{POS_FIELD, SignedFields},
    },
    scheme::{Outgoing, Scheme},
};

/// The very bytes of an authorisation or an adjustment, to store before it is sent.
///
/// humm knows a resend by its signature, which covers the operator and the firmware too. So only
/// these bytes can [settle](PosClient::settle) the request once either has changed. It serializes,
/// and holds the buyer's barcode but no key.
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
        match signed.digest(&self.scheme()?.key).matches(prepared.text(POS_FIELD)) {
            true => Ok(()),
            false => Err(Error::InvalidRequest(Problem::invalid(
                POS_FIELD,
                "is not this till's: the key or the stored request has changed",
            ))),
        }
    }
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Prepared({:?}, {} bytes)", self.operation, self.body.len())
    }
}
