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
        Accounts, Ledger, MockResponse, Received, Records, RefusalCause, Respond, expect_valid,
    },
};

const FIRST_PURCHASE: usize = 52_000_000;
/// humm's least `x_finance_amount`, in cents.
const MINIMUM: u64 = 100;

pub(super) const APPROVED: &str = "SPRA01";
pub(super) const PENDING: &str = "SPND01";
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
        let (secret, named_by) = match operation {
            "CreateKey" => (Secret::new(request.text("x_device_token")).ok(), "x_device_token"),
            _ => (self.keys.get(&till).cloned(), "x_merchant_id and x_device_id"),
        };
        let Some(secret) = secret else {
            return reply(request, "EAUT01", json!({}), None)
                .because(RefusalCause::UnknownAccount(named_by));
        };
        let key = HmacKey::new(&secret);
        if let Err(cause) = check(request, POS_FIELD, &secret) {
            return reply(request, "ESIG01", json!({}), Some(&key)).because(cause);
        }
        let common = ["x_merchant_id", "x_device_id", "x_operator_id", "x_firmware_version"];
        // A strict mock remembers a declined sale.
        let keeps_decline = strict && operation == "ProcessAuthorisation" && respond.is_none();

        let outcome = match (operation, respond) {
            _ if !request.has_all(&common) => None,
            _ if declined && !keeps_decline => Some(bare(decline(operation))),
            (_, Some(respond)) => return signed_in(POS_FIELD, respond(request), Some(&key)),
            ("CreateKey", _) => Some(self.create_key(till, request)),
            ("ProcessAuthorisation", _) => self.authorise(request, declined, strict),
            ("SendReceipt", _) => self.receipt(request).map(bare),
            ("ProcessSalesAdjustment", _) => self.adjust(request).map(bare),
            ("ProcessSalesAdjustmentReversal", _) => Some(bare(self.reverse(request))),
            ("Invite", _) => {
                request.has_all(&["x_mobile", "x_purchase_amount"]).then(|| bare("SINV01"))
            }
            _ => return MockResponse::unsigned(404, Value::Null),
        };
        let (code, more) = outcome.unwrap_or_else(|| bare("EVAL01"));
        reply(request, code, more, Some(&key))
    }

    fn create_key(&mut self, till: (String, String), request: &Received) -> Outcome {
        if !self.spent_tokens.insert(request.text("x_device_token")) {
            return bare("FCRK02");
        }
        let key = format!("MockKey{:05}", self.spent_tokens.len());
        self.keys.insert(till, expect_valid(Secret::new(&key)));
        ("SCRK01", json!({"x_key": key}))
    }

    fn authorise(&mut self, request: &Received, declined: bool, strict: bool) -> Option<Outcome> {
        let selected = dummy::selected("ProcessAuthorisation", request);
        if let Some(code) = selected.filter(|code| *code != APPROVED) {
            return Some(bare(code));
        }
        let (reference, barcode) =
            (request.field(REFERENCE)?, request.field("x_pre_approval_code")?);
        let (signature, left) = (request.text(POS_FIELD), request.number("x_finance_amount")?);
        request.number("x_purchase_amount")?;
        let number = (FIRST_PURCHASE + self.sales.next_position()).to_string();
        let is_spent = strict && self.sales.contains(&barcode, |sale| sale.barcode == barcode);
        let sale = match self.sale(request, &reference) {
            Some((_, sale)) if sale.signature == signature => {
                match sale.code {
                    // The deposit fails after the buyer has confirmed.
                    PENDING if declined => sale.code = "FPRA02",
                    PENDING if !strict => sale.code = APPROVED,
                    _ => {}
                }
                sale
            }
            Some((_, sale)) if is_spent || sale.barcode == barcode => return Some(bare("FPRA22")),
            Some(_) => return Some(bare("FPRA07")),
            None if is_spent => return Some(bare("FPRA22")),
            None if strict && left < MINIMUM => return Some(bare("EVAL02")),
            None => {
                let code = match &*request.text("buyer_confirms") {
                    _ if declined => decline("ProcessAuthorisation"),
                    "true" => PENDING,
                    _ => APPROVED,
                };
                let keys = [number.clone(), reference.clone(), barcode.clone()];
                let (merchant, references) =
                    (request.text("x_merchant_id"), vec![number, reference]);
                let sale = Sale { merchant, references, barcode, signature, left, code };
                let position = self.sales.push(keys, sale);
                self.sales.get_mut(position)?
            }
        };
        Some(match sale.code {
            APPROVED => (APPROVED, json!({"x_purchase_number": sale.references.first()})),
            PENDING => (PENDING, json!({"retry_duration": if strict { 5 } else { 1 }})),
            code => bare(code),
        })
    }

    fn receipt(&mut self, request: &Received) -> Option<&'static str> {
        let receipt = request.field("x_receipt_number")?;
        let is_taken = self.sale(request, &receipt).is_some();
        Some(match self.sale(request, &request.field(REFERENCE)?) {
            None => "FSER01",
            Some(_) if is_taken => "FSER02",
            Some((position, sale)) => {
                sale.references.push(receipt.clone());
                self.sales.add_key(position, receipt);
                "SSER01"
            }
        })
    }

    fn adjust(&mut self, request: &Received) -> Option<&'static str> {
        let (reference, amount) = (request.field(REFERENCE)?, request.number("x_amount")?);
        let found = self.sale(request, &request.field("x_purchase_ref")?);
        let Some((index, _)) = found.filter(|(_, sale)| !sale.code.starts_with("FPRA")) else {
            return Some("FPSA01");
        };
        let earlier = self
            .adjustments
            .find_mut(&reference, |old| old.sale == index && old.reference == reference);
        let sale = self.sales.get_mut(index)?;
        Some(match (earlier, sale.left) {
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

    fn reverse(&mut self, request: &Received) -> &'static str {
        let signature = request.text("x_adjustment_signature");
        let Some(adjustment) =
            self.adjustments.find_mut(&signature, |old| old.signature == signature)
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
        let is_it = |sale: &Sale| sale.merchant == merchant && sale.is_named(reference);
        let position = self.sales.positions(reference, is_it).next()?;
        Some((position, self.sales.get_mut(position)?))
    }
}

fn bare(code: &'static str) -> Outcome {
    (code, json!({}))
}
