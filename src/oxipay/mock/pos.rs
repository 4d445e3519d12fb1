//! The POS API, with state.

use std::collections::{HashMap, HashSet};

use serde_json::{Value, json};

use super::{dummy, is_signed, signature};
use crate::{
    Secret,
    fields::Fields,
    oxipay::{Terminal, models::REFERENCE, scheme::POS_FIELD},
    scheme::HmacKey,
    testing::{Answer, Received, fixed},
};

const FIRST_PURCHASE: usize = 52_000_000;

/// A code, and the reply's other fields.
type Outcome = (&'static str, Value);

#[derive(Default)]
pub(super) struct Pos {
    /// By merchant and device.
    keys: HashMap<(String, String), HmacKey>,
    spent_tokens: HashSet<String>,
    sales: Vec<Sale>,
    adjustments: Vec<Adjustment>,
}

struct Sale {
    merchant: String,
    /// The purchase number, the POS reference, then any receipt numbers.
    references: Vec<String>,
    signature: String,
    left: u64,
    approved: bool,
}

struct Adjustment {
    sale: usize,
    reference: String,
    signature: String,
    amount: u64,
    reversed: bool,
}

impl Pos {
    pub(super) fn add(&mut self, terminal: Terminal) {
        let [merchant, device] = ["x_merchant_id", "x_device_id"]
            .map(|name| terminal.params.get(name).unwrap_or_default().to_owned());
        self.keys.extend(terminal.key.map(|key| ((merchant, device), HmacKey::new(&key))));
    }

    pub(super) fn booked(&self) -> usize {
        self.sales.iter().filter(|sale| sale.approved).count()
    }

    pub(super) fn call(&mut self, operation: &str, request: &Received, declined: bool) -> Answer {
        let till = (request.text("x_merchant_id"), request.text("x_device_id"));
        let key = match operation {
            "CreateKey" => {
                Secret::new(request.text("x_device_token")).ok().map(|token| HmacKey::new(&token))
            }
            _ => self.keys.get(&till).cloned(),
        };
        let common = ["x_merchant_id", "x_device_id", "x_operator_id", "x_firmware_version"];
        let (code, more) = match &key {
            None => bare("EAUT01"),
            Some(key) if !is_signed(request, POS_FIELD, key) => bare("ESIG01"),
            Some(_) if !request.has_all(&common) => bare("EVAL01"),
            Some(_) if declined => bare(decline(operation)),
            Some(_) => match operation {
                "CreateKey" => Some(self.create_key(till, request)),
                "ProcessAuthorisation" => self.authorise(request),
                "SendReceipt" => self.receipt(request).map(bare),
                "ProcessSalesAdjustment" => self.adjust(request).map(bare),
                "ProcessSalesAdjustmentReversal" => Some(bare(self.reverse(request))),
                "Invite" => {
                    request.has_all(&["x_mobile", "x_purchase_amount"]).then(|| bare("SINV01"))
                }
                _ => return Answer::unsigned(404, Value::Null),
            }
            .unwrap_or_else(|| bare("EVAL01")),
        };
        reply(request, code, more, key.as_ref())
    }

    fn create_key(&mut self, till: (String, String), request: &Received) -> Outcome {
        if !self.spent_tokens.insert(request.text("x_device_token")) {
            return bare("FCRK02");
        }
        let key = format!("MockKey{:05}", self.spent_tokens.len());
        self.keys.insert(till, HmacKey::new(&fixed(Secret::new(&key))));
        ("SCRK01", json!({"x_key": key}))
    }

    fn authorise(&mut self, request: &Received) -> Option<Outcome> {
        if let Some(code) =
            dummy::selected("ProcessAuthorisation", request).filter(|code| *code != "SPRA01")
        {
            return Some(bare(code));
        }
        let (reference, signature) = (request.field(REFERENCE)?, request.text(POS_FIELD));
        let number = (FIRST_PURCHASE + self.sales.len()).to_string();
        let sale = match self.sale(request, &reference) {
            Some((_, sale)) if sale.signature != signature => return Some(bare("FPRA07")),
            Some((_, sale)) => {
                sale.approved = true;
                sale
            }
            None => {
                request.has_all(&["x_pre_approval_code", "x_purchase_amount"]).then_some(())?;
                self.sales.push(Sale {
                    merchant: request.text("x_merchant_id"),
                    references: vec![number, reference],
                    signature,
                    left: request.number("x_finance_amount")?,
                    approved: request.text("buyer_confirms") != "true",
                });
                self.sales.last_mut()?
            }
        };
        Some(match sale.approved {
            true => ("SPRA01", json!({"x_purchase_number": sale.references.first()})),
            false => ("SPND01", json!({"retry_duration": 1})),
        })
    }

    fn receipt(&mut self, request: &Received) -> Option<&'static str> {
        let receipt = request.field("x_receipt_number")?;
        let is_taken = self.sale(request, &receipt).is_some();
        Some(match self.sale(request, &request.field(REFERENCE)?) {
            None => "FSER01",
            Some(_) if is_taken => "FSER02",
            Some((_, sale)) => {
                sale.references.push(receipt);
                "SSER01"
            }
        })
    }

    fn adjust(&mut self, request: &Received) -> Option<&'static str> {
        let (reference, amount) = (request.field(REFERENCE)?, request.number("x_amount")?);
        let found = self.sale(request, &request.field("x_purchase_ref")?);
        let Some((index, _)) = found.filter(|(_, sale)| sale.approved) else {
            return Some("FPSA01");
        };
        let earlier =
            self.adjustments.iter().find(|old| old.sale == index && old.reference == reference);
        let sale = self.sales.get_mut(index)?;
        Some(match (earlier, sale.left) {
            (Some(earlier), _) if earlier.amount == amount => "SPSA01",
            (Some(_), _) => "FPSA08",
            _ if amount == 0 => "FPSA09",
            (_, 0) => "FPSA03",
            (_, left) if amount > left => "FPSA04",
            _ => {
                sale.left -= amount;
                let signature = request.text(POS_FIELD);
                self.adjustments.push(Adjustment {
                    sale: index,
                    reference,
                    signature,
                    amount,
                    reversed: false,
                });
                "SPSA01"
            }
        })
    }

    fn reverse(&mut self, request: &Received) -> &'static str {
        let signature = request.text("x_adjustment_signature");
        let Some(adjustment) = self.adjustments.iter_mut().find(|old| old.signature == signature)
        else {
            return "FPAR01";
        };
        match (
            std::mem::replace(&mut adjustment.reversed, true),
            self.sales.get_mut(adjustment.sale),
        ) {
            (false, Some(sale)) => {
                sale.left += adjustment.amount;
                "SPAR01"
            }
            _ => "FPAR08",
        }
    }

    fn sale(&mut self, request: &Received, reference: &str) -> Option<(usize, &mut Sale)> {
        let merchant = request.text("x_merchant_id");
        let mut sales = self.sales.iter_mut().enumerate();
        sales.find(|(_, sale)| {
            sale.merchant == merchant && sale.references.iter().any(|r| r == reference)
        })
    }
}

fn bare(code: &'static str) -> Outcome {
    (code, json!({}))
}

pub(super) fn decline(operation: &str) -> &'static str {
    match operation {
        "CreateKey" => "FCRK01",
        "ProcessAuthorisation" => "FPRA01",
        "SendReceipt" => "FSER01",
        "ProcessSalesAdjustment" => "FPSA05",
        "ProcessSalesAdjustmentReversal" => "FPAR05",
        _ => "EVAL01",
    }
}

/// With no key for the till, the signature is empty.
pub(super) fn reply(
    request: &Received,
    code: &str,
    mut json: Value,
    key: Option<&HmacKey>,
) -> Answer {
    let status = match code.as_bytes() {
        b"SPND01" => "Pending",
        [b'S', ..] => "Success",
        [b'F', ..] => "Failed",
        _ => "Error",
    };
    let sent: Value = serde_json::from_slice(request.body()).unwrap_or_default();
    (json["x_status"], json["x_code"], json["x_message"]) =
        (status.into(), code.into(), status.into());
    json["tracking_data"] = sent["tracking_data"].clone();
    Answer::signed_in_field(json, POS_FIELD, |body| {
        key.map(|key| signature(Fields::json(body).ok(), key)).unwrap_or_default()
    })
}
