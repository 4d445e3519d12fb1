use http::{HeaderMap, header::CONTENT_TYPE};

use super::{
    boundaries,
    scheme::{ONLINE_FIELD, SignedFields, is_signed},
};
use crate::{
    Error, Extra, Problem,
    callback::{Callback, Inbound, Keys, Reply, Verified, expect_equal, repeat_key},
    common::saved_text::trimmed,
    fields::{
        Format,
        model::{Object, open_enum},
    },
    money::Dollars,
};

/// Checks one merchant's checkout results.
///
/// ```
/// use paysign::callback::{Inbound, Reply};
/// use paysign::oxipay::{Completion, Market, Verifier};
///
/// fn handle(market: Market, verifier: &Verifier, inbound: &Inbound) -> Result<Reply, paysign::Error> {
///     let result = inbound.verify::<Completion>(verifier)?;
///     // The reference and the price come from the order that you stored under `result.reference`.
///     let is_paid = result.pays("order-7", "99.90".parse()?, market.currency());
///     // Store `is_paid` and `result.repeat_key()` in one transaction.
///     Ok(result.reply_with(is_paid))
/// }
/// ```
#[derive(Debug, Clone)]
pub struct Verifier {
    merchant_number: String,
    keys: Keys,
    tests_pay: bool,
}

impl Verifier {
    /// Takes the merchant number and the API key, or [`Keys`] during a rotation.
    pub fn new(merchant_number: &str, keys: impl Into<Keys>) -> Self {
        Self {
            merchant_number: trimmed(merchant_number).to_owned(),
            keys: keys.into(),
            tests_pay: false,
        }
    }

    /// Lets a result that is marked as a test pay an order. Not for production.
    #[must_use]
    pub fn accept_test_payments(mut self) -> Self {
        self.tests_pay = true;
        self
    }
}

/// The result of a checkout, approved or not.
///
/// It arrives twice, in either order: posted to the webhook URL, and as the query of the
/// browser's redirect. Both have one deduplication key.
#[doc(alias = "webhook")]
#[derive(Debug)]
#[non_exhaustive]
pub struct Completion {
    /// Your order's reference.
    pub reference: String,
    /// The amount.
    pub amount: Dollars,
    /// `AUD` or `NZD`.
    pub currency: String,
    /// How it ended. Only [`CheckoutResult::Completed`] is a payment.
    pub result: CheckoutResult,
    /// The provider's reference, which a refund needs.
    pub gateway_reference: Option<String>,
    /// The purchase number, which only some versions send.
    pub purchase_number: Option<String>,
    /// Whether it is marked as a test. `false` does not prove a live payment.
    pub test: Option<bool>,
    /// When it ended, as `YYYY-MM-DDTHH:MM:SSZ`.
    pub timestamp: Option<String>,
    /// Any other `x_` fields. They are signed too.
    pub extra: Extra,
    tests_pay: bool,
}

open_enum! {
    /// How a checkout ended.
    pub enum CheckoutResult {
        Completed = "completed",
        Failed = "failed",
        /// One official plugin puts the order on hold for this result.
        Error = "error",
    }
}

impl Completion {
    /// Compares the reference, amount and currency with your order.
    ///
    /// # Errors
    ///
    /// [`Error::OrderMismatch`] for the first that differs.
    pub fn check_order(
        &self,
        reference: &str,
        amount: Dollars,
        currency: &str,
    ) -> Result<(), Error> {
        expect_equal("x_reference", &*self.reference, reference)?;
        expect_equal("x_amount", self.amount, amount)?;
        expect_equal("x_currency", &*self.currency, &currency.trim().to_ascii_uppercase())
    }

    /// Whether it is completed, and for exactly this order. A test pays only with
    /// [`Verifier::accept_test_payments`].
    #[doc(alias = "is_paid")]
    pub fn pays(&self, reference: &str, amount: Dollars, currency: &str) -> bool {
        self.is_payment() && self.check_order(reference, amount, currency).is_ok()
    }

    /// The response to the webhook, with your own verdict on the order: `Approved` or `Declined`.
    /// Nothing says that declining undoes a purchase, so refund it too.
    pub fn reply_with(&self, approved: bool) -> Reply {
        let verdict = if approved { "Approved" } else { "Declined" };
        let body = serde_json::json!({"x_reference": self.reference, "x_result": verdict});
        Reply::new(
            HeaderMap::from_iter([(CONTENT_TYPE, Format::Json.header())]),
            body.to_string().into(),
        )
    }

    /// Approves any completed payment, even one for another order or amount.
    #[deprecated(
        since = "0.1.3",
        note = "it approves without comparing the order; pass the result of `pays` to `reply_with`"
    )]
    pub fn reply(&self) -> Reply {
        self.reply_with(self.is_payment())
    }

    fn is_payment(&self) -> bool {
        self.result == CheckoutResult::Completed && (self.test != Some(true) || self.tests_pay)
    }

    fn check_shapes(&self) -> Result<(), Problem> {
        let is_currency =
            self.currency.len() == 3 && self.currency.bytes().all(|byte| byte.is_ascii_uppercase());
        let shapes = [
            ("x_currency", is_currency),
            ("x_reference", self.reference.len() <= 250 && self.reference.is_ascii()),
            ("x_result", is_one_value(self.result.as_str())),
            ("x_gateway_reference", self.gateway_reference.as_deref().is_none_or(is_one_value)),
            ("x_purchase_number", self.purchase_number.as_deref().is_none_or(is_one_value)),
            ("x_timestamp", self.timestamp.as_deref().is_none_or(looks_like_a_time)),
        ];
        match shapes.into_iter().find(|(_, fits)| !fits) {
            Some((name, _)) => Err(Problem::invalid(name, "does not have its documented form")),
            None => Ok(()),
        }
    }
}

/// A value that has swallowed the next field would make a new deduplication key.
fn is_one_value(text: &str) -> bool {
    !text.contains("x_")
}

fn looks_like_a_time(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit() || b"-:.+TZ ".contains(&byte))
}

impl Callback for Completion {
    type Verifier = Verifier;
    /// The parameters without `x_`: your own.
    type Unsigned = Extra;
    /// The merchant number.
    type Tenant = String;

    fn tenant(inbound: &Inbound) -> Result<String, Error> {
        Ok(Object(inbound.fields()?).take("x_account_id")?)
    }

    fn check(inbound: &Inbound, verifier: &Verifier) -> Result<Verified<Self>, Error> {
        let mut fields = Object(inbound.fields()?);
        let claimed: Option<String> = fields.take(ONLINE_FIELD)?;
        let signed = SignedFields::of(&fields.0)?;
        let key = verifier.keys.find(claimed, |claimed, _, key| signed.matches(key, claimed))?;
        boundaries::check_result(&signed)?;

        if fields.take::<String>("x_account_id")? != verifier.merchant_number {
            return Err(Error::WrongAccount { field: "x_account_id" });
        }
        let completion = Self {
            reference: fields.take("x_reference")?,
            amount: fields.take("x_amount")?,
            currency: fields.take("x_currency")?,
            result: fields.take("x_result")?,
            gateway_reference: fields.take("x_gateway_reference")?,
            purchase_number: fields.take("x_purchase_number")?,
            test: fields.take("x_test")?,
            timestamp: fields.take("x_timestamp")?,
            extra: Extra::of(
                fields
                    .0
                    .iter()
                    .filter(|(name, value)| is_signed(name.as_bytes()) && !value.is_blank()),
            ),
            tests_pay: verifier.tests_pay,
        };
        completion.check_shapes()?;
        let unsigned = Extra::of(fields.0.iter().filter(|(name, _)| !is_signed(name.as_bytes())));
        let parts = [
            &*verifier.merchant_number,
            &completion.reference,
            completion.result.as_str(),
            completion.gateway_reference.as_deref().unwrap_or_default(),
        ];
        let repeat_key = repeat_key("oxipay.result", &parts);
        Ok(Verified::new(completion, unsigned, key, repeat_key))
    }
}
