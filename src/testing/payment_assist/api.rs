//! The mock's state, and the calls that read and change it.

use std::{
    collections::{BTreeSet, HashMap},
    time::Duration,
};

use serde_json::{Value, json};

use super::{
    account,
    application::{MockApplication, Refusal},
};
use crate::{
    Clock,
    payment_assist::{
        PaymentAssist,
        Status::Pending,
        scheme::{SIGNATURE, SignedParameters},
    },
    testing::{
        MockResponse, PageUrls, Received, Records, RefusalCause, Respond, as_sentence, format_time,
    },
};

const INSTALMENTS: u32 = 4;
const APPLICANT: [&str; 4] = ["f_name", "s_name", "addr1", "postcode"];

pub(super) struct MockState {
    pub(super) accounts: Vec<PaymentAssist>,
    pub(super) routes: HashMap<String, Respond>,
    /// By token and order id.
    pub(super) applications: Records<MockApplication>,
    /// Each time at which an application was to expire, with its position. The earliest is first.
    pub(super) deadlines: BTreeSet<(Duration, usize)>,
    /// The applications that a call has taken to a final state since the last `tick`.
    pub(super) ended: Vec<usize>,
    pub(super) clock: Clock,
    pub(super) strict: bool,
}

impl MockState {
    pub(super) fn new() -> Self {
        Self {
            accounts: vec![account()],
            routes: HashMap::new(),
            applications: Records::default(),
            deadlines: BTreeSet::new(),
            ended: Vec::new(),
            clock: Clock::default(),
            strict: false,
        }
    }

    pub(super) fn now(&self) -> u64 {
        self.clock.unix_seconds()
    }

    pub(super) fn api_call(
        &mut self,
        request: &Received,
        decline: bool,
        pages: &PageUrls,
    ) -> MockResponse {
        let account = match self.authenticate(request) {
            Ok(account) => account,
            Err(cause) => {
                let msg = match &cause {
                    RefusalCause::UnknownAccount(_) => "Unknown api_key".to_owned(),
                    RefusalCause::NoAccount(why) => as_sentence(why),
                    _ => "Invalid signature".to_owned(),
                };
                return refused(Refusal(401, msg)).because(cause);
            }
        };
        if let Some(respond) = self.routes.get_mut(request.path()).filter(|_| !decline) {
            return envelope(200, respond(request));
        }
        match self.route(account, request, decline, pages) {
            Ok(data) => envelope(200, json!({"status": "ok", "msg": null, "data": data})),
            Err(refusal) => refused(refusal),
        }
    }

    fn authenticate(&self, request: &Received) -> Result<PaymentAssist, RefusalCause> {
        let api_key = request.text("api_key");
        let account = self.accounts.iter().rfind(|account| *account.api_key == api_key);
        let account = account.ok_or_else(|| RefusalCause::of_account(request, &["api_key"]))?;
        check(account, request).map(|()| account.clone())
    }

    fn route(
        &mut self,
        account: PaymentAssist,
        request: &Received,
        decline: bool,
        pages: &PageUrls,
    ) -> Result<Value, Refusal> {
        let strict = self.strict;
        if strict {
            request.check_readable(&["amount", "expiry", "plan_id"], &["auto_capture"])?;
        }
        match (request.route_method().as_str(), request.path()) {
            ("POST", "/preapproval") => {
                request.require(&APPLICANT)?;
                Ok(json!({"approved": !decline}))
            }
            ("POST", "/capture") => self.capture(&account, request, decline),
            ("POST", "/invoice") => self.named(&account, request)?.1.invoice(request, decline),
            _ if decline => Err(Refusal::new(400, "Declined on the test's order")),
            ("GET", "/status") => Ok(self.named(&account, request)?.1.json(strict)),
            ("POST", "/update") => self.update(&account, request),
            ("POST", "/plan") => Ok(quote(request.required_number("amount")?, self.now())),
            ("GET", "/account") => Ok(json!({
                "legal_name": "Mock Dealer Ltd", "display_name": "Mock Dealer",
                "plans": [{
                    "plan_id": 1, "name": "4-Payment", "instalments": INSTALMENTS, "deposit": true, "apr": 0,
                    "frequency": "monthly", "min_amount": null, "max_amount": 1_000_000,
                    "commission_rate": "8.50", "commission_fixed_fee": null,
                }],
            })),
            ("POST", "/begin") => self.begin(account, request, pages),
            _ => Err(Refusal::new(404, "Not found")),
        }
    }

    fn begin(
        &mut self,
        account: PaymentAssist,
        request: &Received,
        pages: &PageUrls,
    ) -> Result<Value, Refusal> {
        request.require(&[&["order_id", "amount"], &APPLICANT[..]].concat())?;
        let order_id = request.text("order_id");
        if self
            .applications
            .contains(&order_id, |old| old.is_of(&account) && old.order_id == order_id)
        {
            return Err(Refusal::new(400, "The order_id must be unique"));
        }
        let position = self.applications.next_position();
        // A strict mock's tokens differ from run to run, as real ones do.
        let run = if self.strict { fastrand::u32(..) } else { 0 };
        let token = format!("{run:08x}-0000-4000-8000-{position:012}");
        let json = json!({"token": token, "url": pages.url_of(position)});

        let keys = [token.clone(), order_id.clone()];
        let lifetime = Duration::from_secs(request.number("expiry").unwrap_or(86_400));
        let application = MockApplication {
            account,
            request: request.clone(),
            token,
            order_id,
            amount: request.required_number("amount")?,
            status: Pending,
            expires_at: self.clock.since_epoch().saturating_add(lifetime),
            last_accessed_at: self.clock.since_epoch(),
            has_invoice: false,
        };
        self.deadlines.insert((application.expires_at, position));
        self.applications.push(keys, application);
        Ok(json)
    }

    fn capture(
        &mut self,
        account: &PaymentAssist,
        request: &Received,
        decline: bool,
    ) -> Result<Value, Refusal> {
        let (position, application) = self.named(account, request)?;
        let json = application.capture(decline)?;
        if !application.is_open() {
            self.ended.push(position);
        }
        Ok(json)
    }

    fn update(&mut self, account: &PaymentAssist, request: &Received) -> Result<Value, Refusal> {
        let (now, strict) = (self.clock.since_epoch(), self.strict);
        let (position, application) = self.named(account, request)?;
        let was_open = application.is_open();
        let json = application.update(request, now, strict)?;
        let (order_id, expires_at) = (application.order_id.clone(), application.expires_at);
        if was_open && !application.is_open() {
            self.ended.push(position);
        }
        self.applications.add_key(position, order_id);
        self.deadlines.insert((expires_at, position));
        Ok(json)
    }

    /// The application whose token is in the request, and its position.
    fn named(
        &mut self,
        account: &PaymentAssist,
        request: &Received,
    ) -> Result<(usize, &mut MockApplication), Refusal> {
        let token = request.required("token")?;
        let is_it = |old: &MockApplication| old.is_of(account) && old.token == token;
        let found = self.applications.find_with_position(&token, is_it);
        found.ok_or_else(|| Refusal::new(404, "Application not found"))
    }
}

/// Checks that a request has the account's API key and the right signature.
pub(crate) fn check(account: &PaymentAssist, request: &Received) -> Result<(), RefusalCause> {
    if request.text("api_key") != *account.api_key {
        return Err(RefusalCause::of_account(request, &["api_key"]));
    }
    let digest = SignedParameters::of(&request.fields()?, |_| true)?.digest(&account.key);
    let claimed = request.text(SIGNATURE);
    RefusalCause::check(!claimed.is_empty(), digest.to_hex() == claimed, &account.secret)
}

fn refused(Refusal(status, msg): Refusal) -> MockResponse {
    envelope(status, json!({"status": "error", "msg": msg, "data": []}))
}

/// The Go SDK's integration test compares a refusal's bytes, so the order counts.
fn envelope(status: u16, json: Value) -> MockResponse {
    MockResponse::unsigned(status, json).starting_with(&["status", "msg", "data"])
}

fn quote(amount: u64, now: u64) -> Value {
    let (share, odd) = (amount / u64::from(INSTALMENTS), amount % u64::from(INSTALMENTS));
    let mut schedule = Vec::new();
    for month in 0..INSTALMENTS {
        let date = format_time(now.saturating_add(u64::from(month) * 30 * 86_400), "%Y-%m-%d");
        schedule
            .push(json!({"date": date, "amount": if month == 0 { share + odd } else { share }}));
    }
    json!({
        "plan": "4-Payment", "amount": amount, "interest": 0, "repayable": amount, "schedule": schedule,
        "summary": format!("{INSTALMENTS} monthly payments, with no interest"),
    })
}
