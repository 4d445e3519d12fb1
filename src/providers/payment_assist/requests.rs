//! What is sent to Payment Assist.

use base64::{Engine, engine::general_purpose::STANDARD};

use crate::{
    client::params::{ANY_LENGTH, Params, setters},
    money::Pence,
};

/// The documented limit on every string.
const MAX: usize = 255;

pub(super) fn with_token(token: &str) -> Params {
    Params::new().required("token", token, MAX)
}

/// Who applies for the loan.
#[derive(Debug, Clone)]
pub struct Applicant(pub(super) Params);

impl Applicant {
    /// The four details that identify them.
    pub fn new(first_name: &str, surname: &str, addr1: &str, postcode: &str) -> Self {
        let params = Params::new()
            .required("f_name", first_name, MAX)
            .required("s_name", surname, MAX)
            .required("addr1", addr1, MAX)
            .required("postcode", postcode, MAX);
        Self(params)
    }
}

/// A request for a repayment schedule.
#[derive(Debug, Clone)]
pub struct PlanQuery {
    pub(super) params: Params,
}

impl PlanQuery {
    /// The schedule for `amount` under the account's default plan.
    pub fn new(amount: Pence) -> Self {
        Self { params: Params::new().positive("amount", amount.get()) }
    }

    setters! {
        /// Another of the account's plans.
        plan_id(u64) => int("plan_id");
        /// The plan's length. The docs have it; the newer SDKs do not.
        plan_length(u32) => int("plan_length");
    }
}

/// A new application.
#[derive(Debug, Clone)]
pub struct Begin {
    params: Params,
}

impl Begin {
    /// An application for `amount`, under an `order_id` that is unique.
    pub fn new(order_id: &str, amount: Pence, applicant: &Applicant) -> Self {
        let params = Params::new().required("order_id", order_id, MAX);
        Self { params: params.positive("amount", amount.get()).merge(&applicant.0) }
    }

    setters! {
        /// The customer's e-mail address. The docs require it; the newer SDKs only to send a link.
        email(&str) => text("email", MAX);
        /// The customer's mobile number.
        telephone(&str) => text("telephone", MAX);
        /// The address's second line.
        addr2(&str) => text("addr2", MAX);
        /// The address's third line.
        addr3(&str) => text("addr3", MAX);
        /// The town.
        town(&str) => text("town", MAX);
        /// The county.
        county(&str) => text("county", MAX);
        /// The date of birth, as `YYYY-MM-DD`.
        dob(&str) => date("dob", "YYYY-MM-DD", "must be YYYY-MM-DD");
        /// Where the browser goes after a success. Keep `token`, `status` and `signature` out of
        /// it.
        success_url(&str) => text("success_url", MAX);
        /// Where the browser goes after a failure.
        failure_url(&str) => text("failure_url", MAX);
        /// Where the final status is announced.
        webhook_url(&str) => text("webhook_url", MAX);
        /// The plan. An account with several needs this or `multi_plan`.
        plan_id(u64) => int("plan_id");
        /// Lets the customer pick the plan.
        multi_plan(bool) => bool("multi_plan");
        /// Has the link e-mailed to the customer.
        send_email(bool) => bool("send_email");
        /// Has the link texted to the customer.
        send_sms(bool) => bool("send_sms");
        /// Asks for a QR code. Its field's name is not documented: look in the response's `extra`.
        qr_code(bool) => bool("qr_code");
        /// `false` holds the application until you capture it.
        auto_capture(bool) => bool("auto_capture");
        /// How long the customer has. The default is a day.
        expiry_seconds(u64) => int("expiry");
        /// The vehicle's registration.
        reg_no(&str) => text("reg_no", MAX);
        /// What is being sold.
        description(&str) => text("description", MAX);
    }

    pub(super) fn params(&self) -> Params {
        let needs = [("send_email", "email"), ("send_sms", "telephone")];
        let needed = needs.into_iter().filter(|(flag, _)| self.params.get(flag) == Some("true"));
        needed.fold(self.params.clone(), |params, (_, contact)| params.require(contact))
    }
}

/// A change to an application.
#[derive(Debug, Clone)]
pub struct Update {
    pub(super) params: Params,
}

impl Update {
    /// An empty change to the application `token`. Add to it with the setters.
    pub fn new(token: &str) -> Self {
        Self { params: with_token(token) }
    }

    /// Lowers the amount of an open application.
    #[must_use]
    pub fn amount(mut self, amount: Pence) -> Self {
        self.params = self.params.positive("amount", amount.get());
        self
    }

    setters! {
        /// Renames the order of a completed application.
        order_id(&str) => text("order_id", MAX);
        /// Ends an open application this long from now. Zero ends it at once.
        expiry_seconds(u64) => int("expiry");
    }
}

/// The format of an invoice. Payment Assist does not check that the file fits it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileType {
    /// PDF.
    Pdf,
    /// HTML.
    Html,
    /// Plain text.
    Txt,
    /// Word.
    Doc,
    /// Excel.
    Xls,
}

pub(super) fn invoice(token: &str, file_type: FileType, file: &[u8]) -> Params {
    let file_type = match file_type {
        FileType::Pdf => "pdf",
        FileType::Html => "html",
        FileType::Txt => "txt",
        FileType::Doc => "doc",
        FileType::Xls => "xls",
    };
    let params = with_token(token).text("filetype", file_type, MAX);
    params.required("filedata", &STANDARD.encode(file), ANY_LENGTH)
}
