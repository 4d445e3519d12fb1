//! The checkout and the refund API.

use http::header::USER_AGENT;
use serde_json::{Value, json};

use super::signed::{check, signature, signed_in};
use crate::{
    Clock,
    common::urls::to_form,
    fields::{Fields, Format},
    money::{Cents, Dollars},
    oxipay::{
        Account,
        scheme::{HUMM_REFUND, ONLINE_FIELD, OXIPAY_REFUND, POS_FIELD},
    },
    testing::{
        Accounts, Delivery, FormRefusal, InvalidField, Ledger, MockResponse, Received, Records,
        RefusalCause, Respond, Stage, Summary, format_time,
    },
};

pub(super) const CHECKOUT: &str = "/Checkout";
const FIRST_PURCHASE: usize = 53_000_000;

pub(super) struct Online {
    pub(super) accounts: Vec<Account>,
    /// By reference and purchase number.
    pub(super) purchases: Records<Purchase>,
    pub(super) numbers_given: usize,
}

pub(super) struct Purchase {
    account: Account,
    reference: String,
    number: String,
    form: Received,
    /// Whether it was approved, and when that was decided.
    result: Option<(bool, String)>,
    cents_left: u64,
    refunds: usize,
    test: bool,
}

fn cents(request: &Received) -> Result<u64, InvalidField> {
    let amount = request.required("x_amount")?.parse::<Dollars>();
    let amount = amount
        .map_err(|_| InvalidField::unreadable("x_amount", "dollars and cents, such as 99.90"))?;
    Ok(amount.cents().get())
}

fn bare(status: u16) -> MockResponse {
    MockResponse::unsigned(status, Value::Null)
}

fn failed(code: &str) -> MockResponse {
    MockResponse::unsigned(400, json!({"Message": code}))
}

impl Online {
    /// The account that the field `merchant` names, if the field `signature` is right for it.
    fn authenticate(
        &self,
        request: &Received,
        merchant: &'static str,
        signature: &str,
    ) -> Result<Account, RefusalCause> {
        let number = request.text(merchant);
        let account = self.accounts.iter().rfind(|account| account.merchant_number == number);
        let account = account.ok_or_else(|| RefusalCause::of_account(request, &[merchant]))?;
        check(request, signature, &account.api_key).map(|()| account.clone())
    }

    pub(super) fn find(&self, reference: &str, accounts: Accounts<'_>) -> Vec<usize> {
        let is_it = |one: &Purchase| {
            one.reference == reference && accounts.include(&one.account.merchant_number)
        };
        self.purchases.positions(reference, is_it).collect()
    }

    pub(super) fn ledger(&self, accounts: Accounts<'_>) -> Ledger {
        let mut ledger = Ledger::default();
        for purchase in
            self.purchases.iter().filter(|one| accounts.include(&one.account.merchant_number))
        {
            ledger.payments_booked += usize::from(purchase.is_paid());
            ledger.refunds_booked += purchase.refunds;
        }
        ledger
    }

    pub(super) fn checkout(&mut self, form: &Received, strict: bool) -> Result<usize, FormRefusal> {
        let account = self.authenticate(form, "x_account_id", ONLINE_FIELD)?;
        // The docs require `x_shop_country` too, but humm's own Magento plugin does not send it.
        let required = [
            "x_currency",
            "x_reference",
            "x_shop_name",
            "x_url_callback",
            "x_url_complete",
            "x_url_cancel",
        ];
        let reference = form.text("x_reference");
        let is_same_order = |old: &Purchase| old.is_of(&account) && old.reference == reference;
        let earlier = self.purchases.positions(&reference, is_same_order).next();
        if earlier.and_then(|position| self.purchases.get(position)).is_some_and(Purchase::is_paid)
        {
            return Err(FormRefusal::Invalid(
                "The reference has been used, and has been paid.".into(),
            ));
        }
        form.require(&required)?;
        if strict {
            form.require(&["x_test"])?;
            form.check_readable(&[], &["x_test"])?;
        }
        let cents_left = cents(form)?;
        let number = (FIRST_PURCHASE + self.numbers_given).to_string();
        self.numbers_given += 1;
        let keys = [reference.clone(), number.clone()];
        let purchase = Purchase {
            account,
            reference,
            number,
            form: form.clone(),
            result: None,
            cents_left,
            refunds: 0,
            test: strict && form.flag("x_test") == Some(true),
        };
        // humm's plugins send a reference again after a decline or a reload. The new checkout takes
        // the old one's place, so that two tabs cannot pay one order twice.
        Ok(match earlier {
            Some(position) => self.purchases.replace(position, keys, purchase),
            None => self.purchases.push(keys, purchase),
        })
    }

    /// `respond` is the test's own handler for the path, if it has one.
    pub(super) fn call(
        &mut self,
        request: &Received,
        decline: bool,
        respond: Option<&mut Respond>,
    ) -> MockResponse {
        let is_refund = [HUMM_REFUND, OXIPAY_REFUND].contains(&request.path());
        let names_account = !is_refund && request.has_all(&["x_account_id"]);
        let merchant = if names_account { "x_account_id" } else { "x_merchant_number" };
        let field = if is_refund { POS_FIELD } else { ONLINE_FIELD };
        if !is_refund && respond.is_none() {
            return MockResponse::no_endpoint();
        } else if is_refund && !request.headers().contains_key(USER_AGENT) {
            return bare(403).because("the User-Agent header is missing");
        }
        let account = match self.authenticate(request, merchant, field) {
            Ok(account) => account,
            Err(cause @ (RefusalCause::UnknownAccount(_) | RefusalCause::NoAccount(_))) => {
                return failed("MERR0001").because(cause);
            }
            Err(cause) => return bare(401).because(cause),
        };
        match respond {
            None => self
                .refund(&account, request, decline)
                .unwrap_or_else(|field| failed("MERR0004").because(field)),
            Some(_) if decline => failed("MERR0003"),
            Some(respond) if is_refund => MockResponse::unsigned(200, respond(request)),
            Some(respond) => signed_in(field, respond(request), Some(&account.scheme.key)),
        }
    }

    fn refund(
        &mut self,
        account: &Account,
        request: &Received,
        decline: bool,
    ) -> Result<MockResponse, InvalidField> {
        let (amount, number) = (cents(request)?, request.required("x_purchase_number")?);
        let is_it = |old: &Purchase| old.is_of(account) && old.number == number && old.is_paid();
        let cause = match self.purchases.find_mut(&number, is_it) {
            _ if decline => return Ok(failed("MERR0003")),
            None => "no paid purchase has this x_purchase_number",
            Some(purchase) if amount > purchase.cents_left => {
                "x_amount is more than is left to refund"
            }
            Some(purchase) => {
                purchase.cents_left -= amount;
                purchase.refunds += 1;
                return Ok(bare(204));
            }
        };
        Ok(failed("MERR0003").because(cause))
    }
}

impl Purchase {
    fn is_of(&self, account: &Account) -> bool {
        self.account.merchant_number == account.merchant_number
    }

    fn is_paid(&self) -> bool {
        matches!(self.result, Some((true, _)))
    }

    pub(super) fn summary(&self) -> Summary {
        let dollars = cents(&self.form).ok().map(|cents| Dollars::from(Cents::new(cents)));
        let amount = dollars.map(|dollars| format!("{dollars} {}", self.form.text("x_currency")));
        let stage = match self.refunds {
            0 => Stage::of(self.result.as_ref().map(|(is_approved, _)| *is_approved)),
            _ => Stage::Returned,
        };
        Summary { order_id: self.reference.clone(), amount, stage }
    }

    /// Its `x_result`, once it has one.
    pub(super) fn state(&self) -> &'static str {
        match self.result {
            None => "pending",
            Some((true, _)) => "completed",
            Some((false, _)) => "failed",
        }
    }

    pub(super) fn decide(&mut self, approve: bool) {
        self.result =
            Some((approve, format_time(Clock::default().unix_seconds(), "%Y-%m-%dT%H:%M:%SZ")));
    }

    pub(super) fn callback(&self) -> Option<Delivery> {
        let (body, signature) = self.message()?;
        Some(Delivery::post(&self.form.text("x_url_callback"), Format::Form, body, None, signature))
    }

    pub(super) fn redirect(&self) -> Option<Delivery> {
        let (query, signature) = self.message()?;
        Some(Delivery::redirect(&self.form.text("x_url_complete"), query, signature))
    }

    /// The return of a buyer who gives up.
    pub(super) fn cancel(&self) -> Delivery {
        Delivery::unsigned_redirect(&self.form.text("x_url_cancel")).with_fragment()
    }

    fn message(&self) -> Option<(String, String)> {
        let (_, time) = self.result.as_ref()?;
        let echoed = ["x_account_id", "x_reference", "x_currency", "x_amount"];
        let mut pairs = echoed.map(|name| (name, self.form.text(name))).to_vec();
        pairs.extend([
            ("x_result", self.state().to_owned()),
            ("x_gateway_reference", self.number.clone()),
            ("x_purchase_number", self.number.clone()),
            ("x_test", if self.test { "True" } else { "False" }.to_owned()),
            ("x_timestamp", time.clone()),
        ]);
        let form = to_form(&pairs);
        let signature = signature(Fields::form(form.as_bytes()).ok(), &self.account.scheme.key);
        Some((format!("{form}&{ONLINE_FIELD}={signature}"), signature))
    }
}
