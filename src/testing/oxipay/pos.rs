//! The POS API, with state.

use std::collections::{HashMap, HashSet};

use serde_json::{Value, json};

use super::{
    dummy,
    signed::{check, decline, reply, signed_in},
};
use crate::{
    Secret,
    oxipay::{Terminal, models::REFERENCE, scheme::POS_FIELD},
    scheme::HmacKey,
    testing::{
        Accounts, InvalidField, Ledger, MockResponse, Received, Records, RefusalCause, Respond,
        Stage, Summary, expect_valid,
    },
};

const FIRST_PURCHASE: usize = 52_000_000;
/// humm's least `x_finance_amount`, in cents.
const MINIMUM: u64 = 100;

pub(super) const APPROVED: &str = "SPRA01";
const PENDING: &str = "SPND01";
pub(super) const CANCELLED: &str = "FCNL01";

/// A code, and the reply's other fields.
type Outcome = (&'static str, Value);

#[derive(Default)]
pub(super) struct Pos {
    /// By merchant and device.
    keys: HashMap<(String, String), Secret>,
    spent_tokens: HashSet<String>,
    /// By each of their references, and by barcode.
    pub(super) sales: Records<Sale>,
    /// By reference and signature.
    adjustments: Records<MockAdjustment>,
}

pub(super) struct Sale {
    merchant: String,
    /// The purchase number, the POS reference, then any receipt numbers.
    references: Vec<String>,
    barcode: String,
    signature: String,
    left: u64,
    /// Its state, which an identical resend reports.
    pub(super) code: &'static str,
}

impl Sale {
    pub(super) fn summary(&self) -> Summary {
        let order_id = self.references.get(1).cloned().unwrap_or_default();
        let stage = Stage::of((self.code != PENDING).then_some(self.code == APPROVED));
        Summary { order_id, amount: None, stage }
    }

    fn is_named(&self, reference: &str) -> bool {
        self.references.iter().any(|known| known == reference)
    }
}

struct MockAdjustment {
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
        self.keys.extend(terminal.key.map(|key| ((merchant, device), key)));
    }

    pub(super) fn reset(&mut self) {
        self.sales.clear();
        self.adjustments.clear();
    }

    pub(super) fn find(&self, reference: &str, accounts: Accounts<'_>) -> Vec<usize> {
        let is_it = |sale: &Sale| sale.is_named(reference) && accounts.include(&sale.merchant);
        self.sales.positions(reference, is_it).collect()
    }

    pub(super) fn ledger(&self, accounts: Accounts<'_>) -> Ledger {
        let is_booked = |sale: &&Sale| sale.code == APPROVED && accounts.include(&sale.merchant);
        // The adjustment that gives up a pending sale returns no money.
        let standing = self.adjustments.iter().filter(|adjustment| !adjustment.reversed);
        let refunded = standing.filter_map(|adjustment| self.sales.get(adjustment.sale));
        Ledger {
            payments_booked: self.sales.iter().filter(is_booked).count(),
            refunds_booked: refunded.filter(is_booked).count(),
            ..Ledger::default()
        }
    }

    /// `respond` is the test's own handler for the operation, if it has one.
    pub(super) fn call(
        &mut self,
        operation: &str,
        request: &Received,
        declined: bool,
        strict: bool,
        respond: Option<&mut Respond>,
    ) -> MockResponse {
        let till = (request.text("x_merchant_id"), request.text("x_device_id"));
        let (secret, named_by): (_, &[_]) = match operation {
            "CreateKey" => (Secret::new(request.text("x_device_token")).ok(), &["x_device_token"]),
            _ => (self.keys.get(&till).cloned(), &["x_merchant_id", "x_device_id"]),
        };
        let Some(secret) = secret else {
            return reply(request, "EAUT01", json!({}), None)
                .because(RefusalCause::of_account(request, named_by));
        };
        let key = HmacKey::new(&secret);
        if let Err(cause) = check(request, POS_FIELD, &secret) {
            return reply(request, "ESIG01", json!({}), Some(&key)).because(cause);
        }
        let common = ["x_merchant_id", "x_device_id", "x_operator_id", "x_firmware_version"];
        if let Err(field) = request.require(&common) {
            return invalid(request, field, &key);
        }
        // A strict mock remembers a declined sale.
        let keeps_decline = strict && operation == "ProcessAuthorisation" && respond.is_none();

        let outcome = match (operation, respond) {
            _ if declined && !keeps_decline => Ok(bare(decline(operation))),
            (_, Some(respond)) => return signed_in(POS_FIELD, respond(request), Some(&key)),
            ("CreateKey", _) => Ok(self.create_key(till, request)),
            ("ProcessAuthorisation", _) => self.authorise(request, declined, strict),
            ("SendReceipt", _) => self.receipt(request).map(bare),
            ("ProcessSalesAdjustment", _) => self.adjust(request).map(bare),
            ("ProcessSalesAdjustmentReversal", _) => self.reverse(request).map(bare),
            ("Invite", _) => {
                request.require(&["x_mobile", "x_purchase_amount"]).map(|()| bare("SINV01"))
            }
            _ => return MockResponse::no_endpoint(),
        };
        match outcome {
            Ok((code, more)) => reply(request, code, more, Some(&key)),
            Err(field) => invalid(request, field, &key),
        }
    }

    fn create_key(&mut self, till: (String, String), request: &Received) -> Outcome {
        if !self.spent_tokens.insert(request.text("x_device_token")) {
            return bare("FCRK02");
        }
        let key = format!("MockKey{:05}", self.spent_tokens.len());
        self.keys.insert(till, expect_valid(Secret::new(&key)));
        ("SCRK01", json!({"x_key": key}))
    }

    fn authorise(
        &mut self,
        request: &Received,
        declined: bool,
        strict: bool,
    ) -> Result<Outcome, InvalidField> {
        let selected = dummy::selected("ProcessAuthorisation", request);
        if let Some(code) = selected.filter(|code| *code != APPROVED) {
            return Ok(bare(code));
        }
        let (reference, barcode) =
            (request.required(REFERENCE)?, request.required("x_pre_approval_code")?);
        let (signature, left) =
            (request.text(POS_FIELD), request.required_number("x_finance_amount")?);
        request.required_number("x_purchase_amount")?;
        if strict {
            request.check_readable(&[], &["buyer_confirms"])?;
        }
        let number = (FIRST_PURCHASE + self.sales.next_position()).to_string();
        let is_spent = strict && self.sales.contains(&barcode, |sale| sale.barcode == barcode);
        let (code, number) = match find_sale(&mut self.sales, request, &reference) {
            Some((_, sale)) if sale.signature == signature => {
                match sale.code {
                    // The deposit fails after the buyer has confirmed.
                    PENDING if declined => sale.code = "FPRA02",
                    PENDING if !strict => sale.code = APPROVED,
                    _ => {}
                }
                (sale.code, sale.references.first().cloned())
            }
            Some((_, sale)) if is_spent || sale.barcode == barcode => return Ok(bare("FPRA22")),
            Some(_) => return Ok(bare("FPRA07")),
            None if is_spent => return Ok(bare("FPRA22")),
            None if strict && left < MINIMUM => return Ok(bare("EVAL02")),
            None => {
                let code = match request.flag("buyer_confirms") {
                    _ if declined => decline("ProcessAuthorisation"),
                    Some(true) => PENDING,
                    _ => APPROVED,
                };
                let keys = [number.clone(), reference.clone(), barcode.clone()];
                let (merchant, references) =
                    (request.text("x_merchant_id"), vec![number.clone(), reference]);
                let sale = Sale { merchant, references, barcode, signature, left, code };
                self.sales.push(keys, sale);
                (code, Some(number))
            }
        };
        Ok(match code {
            APPROVED => (APPROVED, json!({"x_purchase_number": number})),
            PENDING => (PENDING, json!({"retry_duration": if strict { 5 } else { 1 }})),
            code => bare(code),
        })
    }

    fn receipt(&mut self, request: &Received) -> Result<&'static str, InvalidField> {
        let receipt = request.required("x_receipt_number")?;
        let is_taken = find_sale(&mut self.sales, request, &receipt).is_some();
        Ok(match find_sale(&mut self.sales, request, &request.required(REFERENCE)?) {
            None => "FSER01",
            Some(_) if is_taken => "FSER02",
            Some((position, sale)) => {
                sale.references.push(receipt.clone());
                self.sales.add_key(position, receipt);
                "SSER01"
            }
        })
    }

    fn adjust(&mut self, request: &Received) -> Result<&'static str, InvalidField> {
        let (reference, amount) =
            (request.required(REFERENCE)?, request.required_number("x_amount")?);
        let found = find_sale(&mut self.sales, request, &request.required("x_purchase_ref")?);
        let Some((index, sale)) = found.filter(|(_, sale)| !sale.code.starts_with("FPRA")) else {
            return Ok("FPSA01");
        };
        let earlier = self
            .adjustments
            .find_mut(&reference, |old| old.sale == index && old.reference == reference);
        Ok(match (earlier, sale.left) {
            (Some(earlier), _) if earlier.amount == amount => "SPSA01",
            (Some(_), _) => "FPSA08",
            _ if amount == 0 => "FPSA09",
            (_, left) if left == 0 || sale.code == CANCELLED => "FPSA03",
            (_, left) if amount > left => "FPSA04",
            _ => {
                sale.left -= amount;
                if sale.left == 0 && sale.code == PENDING {
                    sale.code = CANCELLED;
                }
                let signature = request.text(POS_FIELD);
                let keys = [reference.clone(), signature.clone()];
                let adjustment =
                    MockAdjustment { sale: index, reference, signature, amount, reversed: false };
                self.adjustments.push(keys, adjustment);
                "SPSA01"
            }
        })
    }

    fn reverse(&mut self, request: &Received) -> Result<&'static str, InvalidField> {
        let signature = request.required("x_adjustment_signature")?;
        let Some(adjustment) =
            self.adjustments.find_mut(&signature, |old| old.signature == signature)
        else {
            return Ok("FPAR01");
        };
        let was_reversed = std::mem::replace(&mut adjustment.reversed, true);
        Ok(match self.sales.get_mut(adjustment.sale) {
            Some(sale) if !was_reversed => {
                sale.left += adjustment.amount;
                "SPAR01"
            }
            _ => "FPAR08",
        })
    }
}

/// The sale that the request's merchant knows by `reference`, and its position.
fn find_sale<'a>(
    sales: &'a mut Records<Sale>,
    request: &Received,
    reference: &str,
) -> Option<(usize, &'a mut Sale)> {
    let merchant = request.text("x_merchant_id");
    sales
        .find_with_position(reference, |sale| sale.merchant == merchant && sale.is_named(reference))
}

fn invalid(request: &Received, field: InvalidField, key: &HmacKey) -> MockResponse {
    reply(request, "EVAL01", json!({}), Some(key)).because(field)
}

fn bare(code: &'static str) -> Outcome {
    (code, json!({}))
}
